"""Reserve, stops, minimum quantity, self-trade prevention and pegs, which all rule sets share."""

import pytest

from subpenny_gateway.messages import events
from tests.equities.desk import HIDDEN, IOC, ROUTE


def test_reserve_refills_below_a_round_lot_with_new_priority(x):
    x.buy("R", 1000, "10.00", max_floor=200)
    x.buy("B", 100, "10.00")
    x.sell("S1", 100, "10.00")
    assert (x.book(), x.story("R")) == ((["200@10.00"], []), ["Accepted", "Filled"])
    x.sell("S2", 1, "10.00")
    assert (x.book(), x.events("R")[-1].reason) == ((["300@10.00"], []), "reload")
    x.sell("S3", 100, "10.00")
    assert x.adders() == ["R", "R", "B"]


def test_random_refills_stay_in_their_range(x):
    x.buy("R", 100_000, "10.00", max_floor=500, display_range=200)
    sizes = set()
    for number in range(60):
        size = int(x.book()[0][0].split("@")[0])
        sizes.add(size)
        x.sell(f"S{number}", size, "10.00")
    assert sizes == {300, 400, 500, 600, 700}


def test_a_stop_is_elected_by_a_trade_and_not_by_a_quote(x):
    x.buy("stop", 100, order_type="stop", stop="10.02")
    x.buy("limit", 100, "10.03", order_type="stop_limit", stop="10.04")
    x.buy("gone", 100, order_type="stop", stop="10.02")
    x.cancel("gone")
    for price in ("10.01", "10.02", "10.04"):
        x.sell(price, 100, price)
    x.buy("B1", 100, "10.01")
    assert (x.fills("stop"), x.book()[0]) == ([], [])
    x.buy("B2", 100, "10.02")
    assert (x.fills("stop"), x.fills("gone"), x.book()) == (["100@10.04 R"], [], (["100@10.03"], []))


def test_a_new_stop_price_takes_effect(x):
    x.buy("stop", 100, order_type="stop", stop="10.50")
    x.replace("stop", stop="10.00")
    x.sell("S", 200, "10.00")
    x.buy("B", 100, "10.00")
    assert x.fills("stop") == ["100@10.00 R"]


def test_a_minimum_is_met_in_aggregate_or_by_each_order(x):
    x.sell("S1", 100, "10.00")
    x.sell("S2", 100, "10.00")
    x.buy("each", 200, "10.00", IOC, min_qty=200, min_qty_each=True)
    x.buy("more", 300, "10.00", IOC, min_qty=300)
    x.buy("sum", 300, "10.00", IOC, min_qty=200)
    assert (x.fills("each"), x.fills("more"), x.fills("sum")) == ([], [], ["100@10.00 R"] * 2)


def test_a_minimum_for_each_stops_at_the_first_small_order(x):
    for name, qty in (("S1", 200), ("S2", 100), ("S3", 200)):
        x.sell(name, qty, "10.00")
    x.buy("B", 500, "10.00", IOC, min_qty=200, min_qty_each=True)
    assert x.adders() == ["S1"]


def test_a_resting_minimum_needs_one_large_order_and_shrinks(x):
    x.buy("B", 300, "10.00", HIDDEN, min_qty=200)
    x.sell("small1", 100, "10.00", HIDDEN)
    x.sell("small2", 100, "10.00", HIDDEN)
    assert x.fills("B") == []
    x.sell("large", 200, "10.00")
    x.sell("last", 100, "10.00")
    assert (x.fills("large"), x.fills("last")) == (["200@10.00 R"], ["100@10.00 R"])


@pytest.mark.parametrize(
    ("mode", "incoming", "old", "new", "book"),
    [
        ("newest", 100, None, "canceled V", (["300@10.00"], [])),
        ("oldest", 100, "canceled V", None, ([], ["100@10.00"])),
        ("both", 100, "canceled V", "canceled V", ([], [])),
        ("smallest", 100, None, "canceled V", (["300@10.00"], [])),
        ("smallest", 300, "canceled V", "canceled V", ([], [])),
        ("smallest", 400, "canceled V", None, ([], ["400@10.00"])),
        ("decrement", 100, None, "canceled V", (["200@10.00"], [])),
        ("decrement", 300, "canceled V", "canceled V", ([], [])),
        ("decrement_leaves", 400, "canceled V", None, ([], ["100@10.00"])),
    ],
)
def test_the_incoming_self_trade_mode_decides(x, mode, incoming, old, new, book):
    x.buy("old", 300, "10.00", firm="F", self_trade_mode="both")
    x.sell("new", incoming, "10.00", firm="F", self_trade_mode=mode)
    assert (x.ended("old"), x.ended("new"), x.book(), x.adders()) == (old, new, book, [])


@pytest.mark.parametrize(("mode", "qty"), [("decrement", 200), ("decrement_leaves", None)])
def test_only_a_full_decrement_changes_the_order_quantity(x, mode, qty):
    x.buy("old", 300, "10.00", firm="F", self_trade_mode=mode)
    x.sell("new", 100, "10.00", firm="F", self_trade_mode=mode)
    restated = x.events("old")[-1]
    assert (restated.reason, restated.leaves, restated.qty) == ("size", 200, qty)


@pytest.mark.parametrize(
    "difference",
    [{"self_trade_mode": None}, {"firm": "G"}, {"self_trade_group": "2"}, {"self_trade_level": "mpid", "mpid": "M"}],
)
def test_orders_that_are_not_the_same_trader_trade(x, difference):
    same = {"firm": "F", "self_trade_mode": "both", "self_trade_group": "1"}
    x.buy("old", 100, "10.00", same)
    x.sell("new", 100, "10.00", same | difference)
    assert x.adders() == ["old"]


@pytest.mark.parametrize(
    ("terms", "before", "after"),
    [
        ({"peg": "primary"}, ("10.00", None), ("10.02", None)),
        ({"peg": "primary", "peg_offset": -100, "display": "displayed_peg"}, ("9.99", "9.99"), ("10.01", "10.01")),
        ({"peg": "market", "peg_offset": -100}, ("10.04", None), ("10.05", None)),
        ({"peg": "midpoint"}, ("10.025", None), ("10.05", None)),
        ({"peg": "midpoint_alternate"}, ("10.01", None), ("10.03", None)),
        ({"peg": "mdo"}, ("10.00", "10.00"), ("10.02", "10.02")),
        ({"peg": "mdo_qdp"}, ("9.99", None), ("10.01", None)),
    ],
)
def test_pegs_follow_the_nbbo_up_to_their_limit_and_never_route(x, terms, before, after):
    x.away("10.00", "10.05")
    x.buy("P", 100, "10.05", ROUTE, **terms)
    assert x.posted("P") == before
    x.away("10.02", "10.10")
    assert (x.posted("P"), x.events("P")[-1].reason, x.routes()) == (after, "peg", [])


def test_a_peg_held_at_its_limit_is_left_alone(x):
    x.away("10.00", "10.10")
    x.buy("P", 100, "10.02", peg="midpoint")
    x.away("10.01", "10.11")
    x.sell("S", 100, "10.02")
    assert (x.story("P"), x.fills("P")) == (["Accepted", "Filled"], ["100@10.02 A"])


def test_a_displayed_peg_does_not_hold_up_the_nbb(x):
    x.away("10.00", "10.10")
    x.buy("P", 100, peg="mdo")
    x.buy("B", 100, "10.03")
    assert x.book()[0] == ["200@10.03"]
    x.cancel("B")
    assert (x.book()[0], x.nbbo()) == (["100@10.00"], ("10.00", "10.10"))


def test_a_peg_that_moves_onto_an_order_removes_it(x):
    x.away("10.00", "10.04")
    x.buy("P", 100, peg="midpoint")
    x.sell("S", 100, "10.03", HIDDEN)
    x.away("10.02", "10.06")
    assert x.fills("P") == ["100@10.03 R"]


def test_a_midpoint_finer_than_the_tick_rounds_to_the_passive_side(x):
    x.away("0.5000", "0.5003")
    x.buy("B", 100, peg="midpoint")
    x.sell("S", 100, peg="midpoint")
    assert (x.posted("B"), x.posted("S"), x.adders()) == (("0.5001", None), ("0.5002", None), [])


def test_midpoint_pegs_wait_for_an_nbbo_and_keep_their_order(x):
    x.away("10.00", "10.04")
    x.buy("first", 100, "10.03", peg="midpoint")
    x.away("10.00", None)
    x.buy("second", 100, peg="midpoint")
    x.sell("early", 100, "10.00", IOC)
    assert (x.fills("early"), x.posted("first")) == ([], (None, None))
    x.away("10.00", "10.06")
    x.sell("S", 200, "10.01")
    assert (x.adders(), x.fills("S")) == (["first", "second"], ["100@10.03 R"] * 2)


@pytest.mark.parametrize(
    ("peg", "bid", "trades"), [("midpoint", "10.02", 1), ("midpoint_unlocked", "10.02", 0), ("midpoint", "10.03", 0)]
)
def test_midpoint_pegs_in_a_locked_or_crossed_nbbo(x, peg, bid, trades):
    x.away(bid, "10.02")
    x.buy("B", 100, peg=peg)
    x.sell("S", 100, "10.00", IOC, iso=True)
    assert len(x.events("B", events.Filled)) == trades
