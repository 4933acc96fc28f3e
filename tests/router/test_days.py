"""End of day, the report, and restarts."""

import csv
import io

import pytest

from subpenny.router.report import report_csv
from subpenny.router.service import DAYS_KEPT
from subpenny_gateway.messages.instruments import ROUTER, TRADING_DAY
from subpenny_gateway.messages.operations import DayClosed
from subpenny_gateway.messages.routing import AwayMarket, RouteFill
from subpenny_gateway.messages.service import NEVER, NotFoundError
from tests.router.harness import CALL, Desk


def test_the_day_ends_flat_however_wide_the_market(desk):
    x = desk()
    x.quote("TC1", "8.00", "10.00", size=500)
    x.fault(overfill=50)
    x.route(100, "10.00")
    day = x.end_day()
    assert (x.books(day=day), x.books()) == ((0, "0", "-100"), (0, "0", "0"))
    assert x.mail[-1] == (TRADING_DAY, DayClosed(ROUTER))
    assert x.offered() == "400@10.00"


def test_what_cannot_be_closed_is_carried_at_its_cost(desk):
    x = desk()
    x.quote("TC1", None, "10.00")
    x.quote("TC2", "9.00", None, size=20)
    x.fault(overfill=50)
    x.route(100, "10.00")
    day = x.end_day()
    assert x.router.view("report", {"date": day})["carried"] == [
        {"kind": "carried", "symbol": "ABC", "qty": 30 * x.sign, "away_price": "10"}
    ]
    assert (x.books(), x.row()["needs_manual"]) == ((30, "0", "0"), True)
    x.quote("TC2", "9.90", "9.91")
    assert (x.books(day=day), x.books()) == ((30, "0", "-20"), (0, "0", "-3"))


def test_the_end_of_day_settles_all_that_is_away(desk):
    x = desk({"latency_ms": 5})
    x.quote("TC1", "9.00", "10.00", size=500)
    x.fault(bust_after_ms=60_000)
    x.route(100, "10.00")
    x.route(100, "9.50", "B", post_away=True)
    day = x.end_day()
    assert (x.answers(), x.answers("B")) == (["100@10.00 TC1", "done"], ["done"])
    report = x.router.view("report", {"date": day})
    assert [row["kind"] for row in report["faults"] + report["liquidations"]] == ["bust", "end_of_day"]
    assert (x.books(day=day)[0], x.router.timer_ns) == (0, NEVER)


def test_an_outage_outlasts_the_day():
    x = Desk()
    x.quote("TC1", None, "10.00")
    x.fault(outage_ms=10)
    x.end_day()
    assert x.offered() is None
    x.advance(10)
    assert x.offered() == "100@10.00"


def test_a_series_is_quoted_through_its_last_day():
    x = Desk()
    x.quote("TC1", "1.00", "1.10", symbol=CALL)
    x.end_day()
    assert x.offered() == "100@1.10"
    x.end_day()
    assert x.sent(AwayMarket)[-1] == AwayMarket(CALL)


def test_a_few_days_are_kept_and_trade_ids_never_repeat():
    x = Desk()
    x.quote("TC1", None, "10.00")
    days = []
    for _ in range(DAYS_KEPT + 1):
        x.route(1, "10.00")
        days.append(x.end_day())
    assert len({fill.trade_id for fill in x.sent(RouteFill)}) == len(days)
    assert len(x.router.view("report", {"date": days[1]})["fills"]) == 1
    with pytest.raises(NotFoundError, match=days[0]):
        x.router.view("ledger", {"date": days[0]})


def test_the_csv_keeps_text_inert_and_numbers_plain():
    x = Desk({"name": '=A1,"x"'})
    x.quote('=A1,"x"', None, "0.5006", fill="0.50058", symbol="@ABC")
    x.route(100, "0.5008", "-1+1", symbol="@ABC")
    assert list(csv.DictReader(io.StringIO(report_csv(x.router.view("report", {}))))) == [
        {
            "date": "2030-12-19",
            "time": "1970-01-01T00:00:00.000000Z",
            "kind": "fill",
            "symbol": "'@ABC",
            "venue": '\'=A1,"x"',
            "order_id": "'-1+1",
            "trade_id": "away-20301219-1",
            "side": "buy",
            "qty": "100",
            "away_price": "0.50058",
            "member_price": "0.5005",
            "difference": "-0.00008",
            "pnl": "-0.008",
        }
    ]


def test_a_restart_without_a_venue_answers_its_routes_and_keeps_the_position(desk):
    x = desk({"latency_ms": 5})
    x.quote("TC1", None, "10.00", size=500)
    x.fault(overfill=50)
    x.route(100, "10.00")
    x.advance(5)
    x.route(100, "10.00", "B")
    x.route(100, "9.00", "C", post_away=True)
    x.restart({"name": "OTHER"})
    x.advance(5)
    assert (x.answers("B"), x.answers("C"), x.offered(), x.books()[0]) == (["done"], ["done"], None, 50)


def test_a_restart_applies_a_new_width(desk):
    x = desk()
    x.quote("TC1", "9.00", "10.00", size=500)
    x.fault(overfill=50)
    x.route(100, "10.00")
    x.restart(max_width_percent=20)
    x.advance(0)
    assert x.books() == (0, "0", "-50")


def test_a_change_of_rounding_never_breaks_the_limit():
    x = Desk(mirrored=True)
    x.quote("TC1", None, "10.00", fill="10.00005")
    x.fault(late_fill_ms=5)
    x.route(100, "10.00")
    x.restart(rounding="truncate")
    x.advance(5)
    assert x.answers() == ["100@10.00 TC1", "done"]
