"""What is refused, and in what words."""

import pytest

from tests.equities.desk import FOK, HIDDEN, IOC, MARKET, POST_ONLY, START_NS

SUPER_AGGRESSIVE = {"handling": "super_aggressive"}


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize(
    ("price", "terms", "code", "words"),
    [
        (None, {}, "Z", "needs a limit price"),
        ("0", {}, "Z", "above zero"),
        ("-1", {}, "Z", "above zero"),
        ("1.0001", {}, "Z", "1.0001 is off tick"),
        ("10.005", {"peg": "midpoint"}, "Z", "off tick"),
        (None, {"order_type": "stop"}, "Z", "needs a stop price"),
        ("10", {"order_type": "stop_limit", "stop": "9.995"}, "Z", "stop price 9.995"),
        ("10", {"order_type": "pegged"}, "Z", "needs a peg"),
        ("10", {"peg_offset": 100}, "Z", "offset needs a pegged order"),
        ("10", {"display": "displayed_peg"}, "Z", "only a pegged order"),
        ("10", {"peg": "midpoint", "display": "displayed_peg"}, "Z", "midpoint peg cannot be displayed"),
        ("10", {"peg": "midpoint", "peg_offset": 100}, "Z", "cannot have an offset"),
        ("10", {"peg": "mdo", **IOC}, "Z", "MDO cannot be IOC or FOK"),
        ("10", {"peg": "mdo_qdp", **FOK}, "Z", "MDO cannot be IOC or FOK"),
        ("10", {"peg": "mdo", "cents": 1}, "Z", "discretionary amount"),
        ("10", {"cents": 1, **IOC}, "Z", "discretionary range cannot be combined with IOC"),
        ("10", {"cents": 1, **POST_ONLY}, "Z", "discretionary range cannot be combined with Post Only"),
        ("10", {"discretion": 50}, "Z", "discretion of 0.005"),
        ("10", POST_ONLY | IOC, "Z", "Post Only cannot be combined with IOC"),
        (None, POST_ONLY | MARKET, "Z", "Post Only cannot be combined with a market order"),
        (None, {"iso": True, **MARKET}, "Z", "ISO must be a limit order"),
        ("10", {"handling": "non_displayed_swap"}, "Z", "hidden orders only"),
        ("10", {"min_qty": 100}, "Z", "hidden or IOC"),
        ("10", {"min_qty": 300, **HIDDEN}, "M", "more than the order"),
        ("10", {"max_floor": 100, **HIDDEN}, "Z", "cannot be a reserve order"),
        ("10", {"display_range": 100}, "Z", "needs a reserve order"),
        ("10", {"time_in_force": "gtd"}, "Z", "needs an expire time"),
        ("10", {"time_in_force": "gtd", "expire_ns": START_NS}, "X", "has passed"),
        ("10", {"capacity": "customer"}, "Z", "for options"),
        ("10", {"auction_id": "1"}, "Z", "for options"),
        ("10", {"peg": "midpoint", **SUPER_AGGRESSIVE}, "R", "pegged order never routes"),
        ("10", {"handling": "post_away", **IOC}, "Z", "post away cannot be combined with IOC"),
        ("10", {"strategy": "DIRC"}, "R", "needs a destination"),
        ("10", {"strategy": "NÖPE"}, "R", "'N\\xd6PE' is unknown"),
        *[("10", {"strategy": name}, "R", f"{name} is retired") for name in ("ROBB", "ROCO", "RMPT", "RMPL")],
    ],
)
def test_refused(desk, side, price, terms, code, words):
    desk.order(side, "A", 200, price, **terms)
    assert (desk.story("A"), desk.ended("A")) == (["Rejected"], f"rejected {code}")
    assert words in desk.why("A")


@pytest.mark.parametrize("rules", ["psx", "bx"])
@pytest.mark.parametrize(
    "terms", [{"cents": 1}, {"peg": "mdo"}, {"handling": "non_displayed_swap", **HIDDEN}, SUPER_AGGRESSIVE]
)
def test_nasdaq_refuses_edga_instructions(x, rules, terms):
    x.open(rules)
    x.buy("A", 100, "10.00", **terms)
    assert x.ended("A") == "rejected Z"
    assert f"an EDGA instruction, and this symbol trades under {rules.upper()} rules" in x.why("A")


def test_a_displayed_peg_cannot_be_offset_inside_the_nbbo(x):
    x.buy("A", 100, peg="mdo", peg_offset=100)
    assert "cannot set the NBBO" in x.why("A")


def test_below_a_dollar_the_tick_is_a_hundredth_of_a_cent(x):
    x.buy("A", 100, "0.9999")
    assert x.book() == (["100@0.9999"], [])
