"""Complex instruments, trades between complex orders, and legging."""

import pytest

from subpenny_gateway.messages.commands import DefineStrategy
from subpenny_gateway.messages.market import Trade
from tests.options.harness import CALL, CUSTOMER, HIGH, MAKER, PUT, SPREAD, TICKET, Pit, legs, px

NO_COA = {"expose": False}
NO_LEGGING = {"expose": False, "handling": "complex_book_only"}
REVERSE = legs((HIGH, 1), (CALL, -1))


def calls(count):
    return legs(*[(f"XYZ301220C{strike:05}000", 1) for strike in range(1, count + 1)])


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (calls(1), "2 to 16"),
        (calls(17), "2 to 16"),
        (legs((CALL, 1), (HIGH, -4)), "within 1:3"),
        (legs((CALL, 2), (HIGH, -4)), "send 1:2, with the size multiplied and the price divided by 2"),
        (legs((CALL, 2), (HIGH, -8)), "within 1:3"),
        (legs((CALL, 100), (HIGH, -99)), "at most 99"),
        (legs((CALL, 1), (CALL, -1)), "only one leg"),
        (legs((CALL, 1), ("ABC301220C00050000", -1)), "not a series of the class"),
        ("XYZ-C7", "not a complex instrument"),
    ],
)
def test_bad_legs(pit, written, cause):
    assert cause in pit.order("A", "buy", 1, "1.00", written).why
    assert pit.story("A").startswith("Rejected")
    assert pit.engine.view("books", {}) == []


def test_a_strategy_is_one_instrument_however_it_is_written(pit):
    pit.quote_spread()
    pit.send(DefineStrategy(ticket=TICKET, root="XYZ", legs=SPREAD))
    defined = pit.reports[-1]
    assert (defined.symbol, defined.legs) == ("XYZ-C1", ((CALL, "buy", 1), (HIGH, "sell", 1)))
    for order_id, side, price, written in (
        ("A", "buy", "1.00", "XYZ-C1"),
        ("B", "buy", "1.00", SPREAD[::-1]),
        ("C", "sell", "-1.00", REVERSE),
    ):
        assert pit.order(order_id, side, 1, price, written, **NO_COA).instrument == "XYZ-C1"
    assert pit.book("XYZ-C1") == (["3@1.00"], [])
    (view,) = pit.engine.view("books", {"symbol": "XYZ-C1"})
    assert (view.nbb, view.nbo, view.nbo_size) == (px("0.80"), px("1.20"), 10)


@pytest.mark.parametrize("factor", [1, 2, 200, -3])
def test_a_definition_is_reduced_to_lowest_terms(pit, factor):
    pit.order("A", "buy", 1, "1.00", legs((CALL, 2), (HIGH, -3)), **NO_COA)
    pit.send(DefineStrategy(ticket=TICKET, root="XYZ", legs=legs((CALL, 2 * factor), (HIGH, -3 * factor))))
    assert (pit.reports[-1].symbol, pit.reports[-1].legs) == ("XYZ-C1", ((CALL, "buy", 2), (HIGH, "sell", 3)))


def test_a_refused_strategy_says_why(pit):
    pit.send(DefineStrategy(ticket=TICKET, root="XYZ", legs=calls(1)))
    assert (pit.reports[-1].symbol, "2 to 16" in pit.reports[-1].why) == ("", True)


def test_each_side_sees_a_trade_as_it_wrote_it(pit):
    pit.quote_spread()
    pit.order("A", "buy", 5, "1.00", SPREAD, **NO_COA)
    pit.order("B", "buy", 3, "-0.90", REVERSE, **NO_COA)
    assert (pit.fills("A"), pit.leg_fills("A")) == (["3@1.00"], ["L1 buy 3@2.10", "L2 sell 3@1.10"])
    assert (pit.fills("B"), pit.leg_fills("B")) == (["3@-1.00"], ["L1 buy 3@1.10", "L2 sell 3@2.10"])
    assert [event.symbol for event in pit.market if isinstance(event, Trade)] == ["XYZ-C1", CALL, HIGH]
    pit.order("C", "buy", 1, "-1.10", REVERSE, **NO_COA)
    pit.replace("C", "-1.05")
    assert (pit.events("C")[-1].price, pit.book("XYZ-C1")) == (px("-1.05"), (["2@1.00"], ["1@1.05"]))


def test_customers_then_pro_rata_in_pennies_with_no_leg_markets(pit):
    pit.order("A", "sell", 10, "3.01", calls(16), **NO_COA)
    pit.order("B", "sell", 30, "3.01", calls(16), **NO_COA)
    pit.order("C", "sell", 2, "3.01", calls(16), **NO_COA, **CUSTOMER)
    pit.order("D", "buy", 10, "3.01", calls(16), **NO_COA)
    assert pit.filled("A", "B", "C") == [2, 6, 2]


def test_no_leg_trades_at_zero(pit):
    straddle = legs((CALL, 1), (PUT, 1))
    pit.order("A", "sell", 1, "0.01", straddle, **NO_COA)
    pit.order("B", "buy", 1, "0.01", straddle, **NO_COA)
    assert pit.fills("A") == []
    pit.order("C", "buy", 1, "0.05", straddle, **NO_COA)
    assert pit.leg_fills("C") == ["L1 buy 1@0.01", "L2 buy 1@0.01"]


@pytest.mark.parametrize(
    ("side", "price", "fills", "leg_fills"),
    [
        ("buy", "0.20", ["5@0.20"], ["L1 buy 5@2.20", "L2 sell 10@1.00"]),
        ("sell", "-0.50", ["5@-0.40"], ["L1 sell 5@2.00", "L2 buy 10@1.20"]),
    ],
)
def test_legging_keeps_the_ratio(pit, side, price, fills, leg_fills):
    pit.quote_spread(size=11)
    pit.order("A", side, 8, price, legs((CALL, 1), (HIGH, -2)), **NO_COA)
    assert (pit.fills("A"), pit.leg_fills("A")) == (fills, leg_fills)
    assert ["1@1.00" if side == "buy" else "1@1.20"] in pit.book(HIGH)


@pytest.mark.parametrize(("count", "terms", "filled"), [(4, NO_COA, 1), (5, NO_COA, 0), (2, NO_LEGGING, 0)])
def test_who_may_leg(pit, count, terms, filled):
    for leg in calls(count):
        pit.quote(None, "1.00", leg.symbol)
    pit.order("A", "buy", 1, "5.00", calls(count), **terms)
    assert pit.filled("A") == [filled]


def test_a_resting_order_legs_when_the_legs_line_up(pit):
    pit.order("D", "buy", 5, "1.10", SPREAD, **NO_LEGGING)
    pit.order("A", "buy", 5, "1.00", SPREAD, **NO_COA)
    pit.order("B", "sell", 5, "2.00", CALL)
    pit.restart()
    assert pit.filled("A", "B") == [0, 0]
    pit.order("C", "buy", 3, "1.05", HIGH)
    assert (pit.fills("A"), pit.fills("B"), pit.fills("C")) == (["3@0.95"], ["3@2.00"], ["3@1.05"])


@pytest.mark.parametrize(("side", "price", "written"), [("buy", "1.10", SPREAD), ("sell", "-1.10", REVERSE)])
@pytest.mark.parametrize(("offered", "expected"), [(2, [0, 0, 2, 0]), (11, [2, 6, 3, 0]), (50, [10, 30, 3, 0])])
def test_orders_at_one_price_share_the_legs(pit, side, price, written, offered, expected):
    pit.quote_spread(size=100)
    for order_id, qty, terms in (
        ("A", 10, NO_COA),
        ("B", 30, NO_COA),
        ("C", 3, NO_COA | CUSTOMER),
        ("D", 9, NO_LEGGING),
    ):
        pit.order(order_id, side, qty, price, written, **terms)
    pit.order("E", "sell", offered, "2.10", CALL)
    assert pit.filled("A", "B", "C", "D") == expected


def test_each_price_of_the_legs_is_shared(pit):
    pit.quote("1.05", None, HIGH, size=4)
    pit.quote("1.00", None, HIGH, size=8)
    pit.order("A", "buy", 10, "1.10", SPREAD, **NO_COA)
    pit.order("B", "buy", 30, "1.10", SPREAD, **NO_COA)
    pit.order("E", "sell", 50, "2.10", CALL)
    assert (pit.fills("A"), pit.fills("B")) == (["1@1.05", "2@1.10"], ["3@1.05", "6@1.10"])


@pytest.mark.parametrize(
    ("qty", "preferred", "away_offer", "expected"),
    [
        (5, "P", None, [5, 1, 4]),  # 40% of 10 contracts
        (5, "", None, [5, 4, 1]),  # five packages are no small order
        (2, "", None, [0, 4, 0]),
        (5, "P", "2.19", [8, 1, 1]),
    ],
)
def test_a_leg_is_allocated_as_a_simple_order(qty, preferred, away_offer, expected):
    pit = Pit(dpm="D")
    pit.quote("1.00", None, HIGH)
    for order_id, size in (("B", 80), ("D", 10), ("P", 10)):
        pit.order(order_id, "sell", size, "2.20", CALL, **MAKER)
    pit.away(None, away_offer)
    pit.order("A", "buy", qty, "3.40", legs((CALL, 2), (HIGH, -1)), preferred_firm=preferred, **NO_COA)
    assert pit.filled("B", "D", "P") == expected


@pytest.mark.parametrize(("qty", "fills"), [(17, ["2@1.10", "10@1.20", "5@1.25"]), (18, [])])
def test_fill_or_kill_counts_the_complex_book_and_the_legs(pit, qty, fills):
    pit.quote_spread()
    pit.quote(None, "2.25", CALL, 20)
    pit.order("E", "buy", 5, "1.00", HIGH)
    pit.order("B", "sell", 2, "1.10", SPREAD, **NO_COA)
    pit.order("A", "buy", qty, "1.25", SPREAD, time_in_force="fok")
    assert pit.fills("A") == fills


@pytest.mark.parametrize(("capacity", "expected"), [("firm", [5, 0]), ("customer", [0, 5])])
def test_at_the_synthetic_price_a_customer_in_a_leg_goes_first(pit, capacity, expected):
    pit.quote("2.00", None, CALL)
    pit.quote("1.00", "1.20", HIGH)
    pit.order("C", "sell", 5, "2.20", CALL, capacity=capacity)
    pit.order("B", "sell", 5, "1.20", SPREAD, **NO_COA)
    pit.order("A", "buy", 5, "1.20", SPREAD, **NO_COA)
    assert pit.filled("B", "C") == expected


def test_orders_that_a_customer_keeps_apart_trade_when_it_leaves(pit):
    pit.quote_spread()
    pit.order("C", "sell", 5, "2.20", CALL, **CUSTOMER)
    pit.order("B", "sell", 5, "1.20", SPREAD, **NO_LEGGING)
    pit.order("A", "buy", 5, "1.20", SPREAD, **NO_LEGGING)
    assert pit.fills("A") == []
    pit.cancel("C")
    assert (pit.fills("A"), pit.events("A")[-1].liquidity) == (["5@1.20"], "removed")


def test_an_order_priced_through_the_legs_trades_at_their_edge(pit):
    pit.quote_spread()
    pit.order("B", "sell", 5, "0.50", SPREAD, **NO_LEGGING)
    pit.order("A", "buy", 5, "1.00", SPREAD, **NO_COA)
    assert pit.fills("A") == ["5@0.80"]


def test_a_net_that_the_ratios_cannot_make_moves_to_the_next_that_they_can(pit):
    two_by_three = legs((CALL, 2), (PUT, 3))
    pit.order("A", "sell", 1, "0.06", two_by_three, **NO_COA)
    pit.order("B", "buy", 1, "0.09", two_by_three, **NO_COA)
    assert (pit.fills("B"), pit.leg_fills("B")) == (["1@0.07"], ["L1 buy 2@0.02", "L2 buy 3@0.01"])


def test_post_only_never_legs(pit):
    pit.quote_spread()
    pit.order("A", "buy", 5, "1.20", SPREAD, handling="post_only")
    pit.order("B", "buy", 5, "1.19", SPREAD, handling="post_only")
    assert (pit.story("A"), pit.story("B")) == ("Accepted Canceled:W", "Accepted")
