"""SR-Phlx-2024-22 and SR-BX-2024-013: Trade Now, Post Only and Midpoint Peg Post-Only."""

import pytest

from tests.equities.desk import HIDDEN, POST_ONLY

TRADE_NOW = {"trade_now": True, **HIDDEN}


@pytest.fixture(params=["psx", "bx"])
def rules(request):
    return request.param


@pytest.fixture
def x(x, rules):
    x.open(rules)
    return x


def test_the_filings_example_of_its_own_minimum(x):
    x.sell("1", 100, "10.00")
    x.buy("2", 200, "10.00", TRADE_NOW, min_qty=200)
    assert x.fills("2") == []
    x.sell("3", 100, "10.00", HIDDEN)
    assert (x.fills("2"), x.adders()) == (["100@10.00 R"] * 2, ["1", "3"])


def test_the_filings_example_of_the_other_orders_minimum(x):
    x.sell("1", 300, "10.00", HIDDEN, min_qty=200)
    x.buy("2", 100, "10.00", TRADE_NOW)
    assert x.fills("2") == []
    x.buy("3", 200, "10.00")
    assert (x.fills("3"), x.fills("2")) == (["200@10.00 R"], ["100@10.00 R"])


@pytest.mark.parametrize("terms", [HIDDEN, TRADE_NOW | {"min_qty_each": True}])
def test_late_activation_needs_trade_now_and_an_aggregate_minimum(x, terms):
    x.sell("1", 100, "10.00")
    x.buy("2", 200, "10.00", terms, min_qty=200)
    x.sell("3", 100, "10.00", HIDDEN)
    assert (x.adders(), x.ended("2")) == ([], None)


def test_trade_now_removes_a_locking_order_and_keeps_its_priority(x):
    x.buy("before", 100, "10.00", HIDDEN)
    x.buy("T", 200, "10.00", TRADE_NOW)
    x.buy("after", 100, "10.00", HIDDEN)
    x.sell("post", 100, "10.00", POST_ONLY)
    assert x.fills("T") == ["100@10.00 R"]
    x.sell("S", 300, "10.00")
    assert x.adders() == ["post", "before", "T", "after"]


def test_trade_now_removes_a_crossing_order_before_its_peg_moves(x):
    x.away("10.00", "10.03")
    x.buy("T", 100, peg="midpoint", trade_now=True)
    x.sell("S", 100, "10.01", POST_ONLY)
    assert x.fills("T") == ["100@10.01 R"]


def test_trade_now_acts_at_the_ranked_price_of_a_slid_order(x):
    x.away("10.00", "10.05")
    x.buy("T", 100, "10.05", trade_now=True)
    x.sell("S", 100, "10.05", POST_ONLY)
    assert x.fills("T") == ["100@10.05 R"]


def test_only_on_psx_does_a_midpoint_post_only_trigger_it(x, rules):
    x.away("10.00", "10.04")
    x.buy("T", 100, "10.02", TRADE_NOW)
    x.sell("S", 100, None, POST_ONLY, peg="midpoint")
    assert x.fills("T") == (["100@10.02 R"] if rules == "psx" else [])


@pytest.mark.parametrize(("terms", "name"), [({}, "Post Only"), ({"peg": "midpoint"}, "Midpoint Peg Post-Only")])
def test_trade_now_does_not_apply_to_orders_that_only_add(x, terms, name):
    x.away("10.00", "10.04")
    x.buy("B", 100, "10.02", POST_ONLY, trade_now=True, **terms)
    assert x.ended("B") == "rejected Z"
    assert f"Trade Now does not apply to a {name} order" in x.why("B")


def test_trade_now_means_nothing_on_edga(x):
    x.open("edga")
    x.buy("T", 100, "10.00", TRADE_NOW)
    x.sell("S", 100, "10.00", POST_ONLY)
    assert (x.story("T"), x.book()) == (["Accepted"], ([], ["100@10.00"]))


def test_post_only_steps_back_from_a_displayed_order_or_removes_for_a_cent(x):
    x.sell("S", 100, "10.05")
    x.buy("locks", 100, "10.05", POST_ONLY)
    x.buy("crosses", 100, "10.06", POST_ONLY)
    assert (x.posted("locks"), x.fills("crosses")) == (("10.04", "10.04"), ["100@10.05 R"])


def test_post_only_locks_a_hidden_order_which_still_trades_at_its_price(x):
    x.sell("S", 100, "10.05", HIDDEN)
    x.buy("post", 100, "10.05", POST_ONLY)
    x.buy("B", 100, "10.05")
    assert (x.book(), x.fills("B")) == ((["100@10.05"], []), ["100@10.05 R"])


def test_midpoint_post_only_removes_only_better_prices(x):
    x.away("10.00", "10.04")
    x.sell("same", 100, "10.02", HIDDEN)
    x.sell("better", 100, "10.01", HIDDEN)
    x.buy("B", 200, None, POST_ONLY, peg="midpoint")
    assert (x.fills("B"), x.posted("B"), x.ended("B")) == (["100@10.01 R"], ("10.02", None), None)


@pytest.mark.parametrize(
    ("bid", "ask", "words"), [("10.00", None, "NBBO"), ("10.02", "10.01", "NBBO"), ("0.50", "0.60", "above $1.00")]
)
def test_midpoint_post_only_is_refused(x, bid, ask, words):
    x.away(bid, ask)
    x.buy("B", 100, None, POST_ONLY, peg="midpoint")
    assert x.story("B") == ["Rejected"]
    assert words in x.why("B")


@pytest.mark.parametrize(
    ("bid", "change", "answer"),
    [
        ("1.00", {"price": "1.00"}, "RequestRejected"),
        ("1.00", {"price": "1.01"}, "Replaced"),
        (None, {"price": "1.04"}, "RequestRejected"),
        (None, {"qty": 300}, "RequestRejected"),
        (None, {"qty": 100}, "Replaced"),
    ],
)
def test_a_replace_that_makes_a_midpoint_post_only_new_meets_the_checks_of_entry(desk, rules, bid, change, answer):
    desk.open(rules)
    desk.away("1.00", "1.10")
    desk.buy("B", 200, "1.05", POST_ONLY, peg="midpoint")
    desk.away(bid, "1.10")
    desk.replace("B", **change)
    assert answer in desk.story("B")
