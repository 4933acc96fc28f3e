"""SR-CboeEDGA-2024-015."""

from decimal import Decimal, Inexact, localcontext

import pytest

from subpenny.router.messages import SetQuote
from subpenny_gateway.messages.routing import RouteFill, RouteOrder
from tests.router.harness import CALL, Desk, price


def fill_at(side, quoted, away, **settings):
    x = Desk(**settings)
    x.send(SetQuote("TC1", "ABC", price(quoted), 100, price(quoted), 100, Decimal(away), Decimal(away)))
    x.send(RouteOrder("engine", "A", "ABC", side, 100, price(quoted)))
    return x


@pytest.mark.parametrize(
    ("side", "quoted", "away", "member", "pnl", "words"),
    [
        pytest.param("buy", "0.5006", "0.50058", "0.5005", "-0.008", "rounded down", id="example 1"),
        pytest.param("sell", "0.5006", "0.50068", "0.5007", "-0.002", "rounded up", id="example 2"),
        pytest.param("buy", "0.0001", "0.00008", "0.0001", "0.002", "minimum price", id="example 3"),
        ("short", "0.5006", "0.50061", "0.5007", "-0.009", "rounded up"),
        ("short_exempt", "0.9999", "0.99991", "1.00", "-0.009", "rounded up"),
        ("buy", "10.00", "9.99995", "9.9999", "-0.005", "as is done below $1.00"),
    ],
)
def test_a_fractional_penny_is_rounded_for_the_member(side, quoted, away, member, pnl, words):
    x = fill_at(side, quoted, away)
    assert x.answers() == [f"100@{member} TC1", "done"]
    assert x.books() == (0, pnl, "0")
    why = x.sent(RouteFill)[0].why
    assert all(part in why for part in (away, words, "(EDGA 11.11(j))"))


@pytest.mark.parametrize(
    ("side", "quoted", "away", "member", "pnl"),
    [
        ("buy", "0.5004", "0.50037", "0.5003", "-0.007"),
        ("sell", "0.5003", "0.50037", "0.5003", "0.007"),
        ("buy", "0.0001", "0.00008", "0.0001", "0.002"),
    ],
)
def test_truncation_drops_digits_but_never_gives_zero(side, quoted, away, member, pnl):
    x = fill_at(side, quoted, away, rounding="Truncate")
    assert x.answers() == [f"100@{member} TC1", "done"]
    assert x.books() == (0, pnl, "0")


def test_a_price_on_the_grid_is_passed_on_as_it_is():
    x = fill_at("buy", "0.5006", "0.500500")
    assert x.sent(RouteFill)[0].why == "routed to TC1, which filled it at 0.5005"
    assert x.books() == (0, "0", "0")


def test_each_fill_is_rounded_alone(desk):
    x = desk({"price_improvement": "0.00002"}, {"price_improvement": "0.00018"})
    x.quote("TC1", None, "10.00")
    x.quote("TC2", None, "10.00")
    x.route(200, "10.00")
    assert x.answers() == ["100@9.9999 TC1", "100@9.9998 TC2", "done"]
    assert x.books() == (0, "-0.01", "0")


def test_improvement_never_takes_a_price_to_zero():
    x = Desk({"price_improvement": "0.0001"})
    x.quote("TC1", None, "0.0001")
    x.route(100, "0.0001")
    assert (x.answers(), x.books()) == (["100@0.0001 TC1", "done"], (0, "0", "0"))


@pytest.mark.parametrize(
    ("fill", "member", "pnl"), [("10.01", "10.01", "0"), ("10.01005", "10.01", "-0.005"), ("10.02", "10.00", "0")]
)
def test_a_fill_price_applies_only_within_the_limit(desk, fill, member, pnl):
    x = desk()
    x.quote("TC1", None, "10.00", fill=fill)
    x.route(100, "10.01")
    assert (x.answers(), x.books()) == ([f"100@{member} TC1", "done"], (0, pnl, "0"))


def test_the_ledger_is_exact_whatever_the_decimal_context():
    x = Desk()
    x.quote("TC1", None, "0.5006", size=999_999, fill="0.5005" + "9" * 36)
    with localcontext(prec=3, traps=[Inexact]):
        x.send(RouteOrder("engine", "A", "ABC", "buy", 999_999, 5006))
        assert x.books()[1] == "-99.999" + "8" + "9" * 30 + "000001"  # 999,999 x (0.0001 - 1e-40)
        assert x.router.view("report", {})["fills"][0]["difference"] == "-0.0000" + "9" * 36
    assert x.answers() == ["999999@0.5005 TC1", "done"]


def test_an_option_goes_to_its_class_engine_and_counts_100_times(desk):
    x = desk({"price_improvement": "0.00002"})
    x.quote("TC1", "9.90", "10.00", symbol=CALL)
    x.fault(overfill=2)
    x.route(5, "10.00", symbol=CALL)
    assert x.mail[0][0] == "option:XYZ"
    assert (x.answers(), x.books(CALL)) == (["5@10.00 TC1", "done"], (0, "0", "-20"))
