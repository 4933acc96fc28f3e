"""The trading day as a client lives it, on a wall clock that the test moves."""

from datetime import datetime

import pytest

from subpenny.router.messages import SetQuote
from subpenny.trading_day.calendar import NEW_YORK
from subpenny_gateway.messages.instruments import ROUTER, TRADING_DAY
from subpenny_gateway.messages.operations import CloseDay, Stall
from subpenny_gateway.messages.service import SECOND
from tests.gateway.rig import SERIES
from tests.runtime.lives import Lives
from tests.support.venues import MARKET

US = '[clock]\nschedule = "us"\n'


class Days(Lives):
    def at(self, text):
        self.wall_ns = int(datetime.fromisoformat(text).replace(tzinfo=NEW_YORK).timestamp()) * SECOND
        if self.exchange is not None:
            self.exchange.set_time()
            self.settle()
        return self

    def today(self):
        day = self.ask(TRADING_DAY, "day")
        return day["trading_date"], day["phase"]


@pytest.fixture
def days(tmp_path):
    days = Days(tmp_path)
    yield days
    days.kill()


def test_orders_end_with_their_sessions_and_the_day_ends_by_itself(days):
    client = days.at("2026-01-02T15:00").start(US).log_on()
    client.order("day", 1, 100, "10.00")
    client.order("late", 1, 100, "9.00", "59=5")
    days.at("2026-01-02T15:59:59")
    client.expect_all()
    assert days.at("2026-01-02T16:00").today() == ("2026-01-02", "post_market")
    client.expect_all("11=day|150=4")
    assert days.at("2026-01-02T20:00").today() == ("2026-01-05", "closed")
    client.expect_all("11=late|150=4")
    assert days.names("reports") == ["2026-01-02.csv", "2026-01-02.json"]
    client.order("weekend", 1, 100, "10.00", expected="150=8")


def test_downtime_over_several_closes_ends_one_day(days):
    client = days.at("2026-01-02T15:00").start(US).log_on()
    client.order("day", 1, 100, "10.00")
    client.order("gtc", 1, 5, "1.00", f"{SERIES}|59=1")
    days.kill()
    assert days.at("2026-01-07T10:00").start(US).today() == ("2026-01-07", "regular")
    assert days.names("reports") == ["2026-01-02.csv", "2026-01-02.json"]
    client = days.log_on()
    client.ask("2", "7=4|16=4", "11=day|150=4")
    client.ask("F", "11=x|41=gtc", "150=4")
    assert days.at("2026-01-07T20:00").today() == ("2026-01-08", "closed")


def test_a_day_that_was_ended_early_is_not_ended_again(days):
    days.at("2026-01-05T11:00").start(US).end_day()
    assert days.at("2026-01-05T20:00").today() == ("2026-01-06", "closed")
    assert days.at("2026-01-06T20:00").today() == ("2026-01-07", "closed")


def test_end_of_day_on_the_always_schedule(days):
    client = days.at("2026-01-03T16:59").start("[clock]\nend_of_day = 17:00:00\n").log_on()
    client.order("day", 1, 100, "10.00")
    assert days.at("2026-01-03T17:00").today() == ("2026-01-04", "regular")
    client.expect_all("11=day|150=4")
    client.order("day", 1, 100, "10.00")
    assert days.at("2026-01-04T17:00").today() == ("2026-01-05", "regular")


def test_with_no_end_of_day_orders_live_on(days):
    days.at("2026-01-02T15:00").start("").log_on().order("day", 1, 100, "10.00")
    assert days.at("2026-02-02T03:00").today() == ("2026-01-02", "regular")
    assert days.bids() == [(100_000, 100)]
    days.end_day()
    assert days.today() == ("2026-02-02", "regular")


def test_a_new_schedule_takes_over_at_the_restart(days):
    days.at("2026-01-05T17:00").start("").log_on().order("day", 1, 100, "10.00")
    assert days.start(US).today() == ("2026-01-05", "post_market")
    assert days.bids() == []


def test_the_close_ends_stalls_and_settles_routes(days):
    days.at("2026-01-05T11:00").start("", MARKET + "latency_ms = 500\n")
    days.tell(SetQuote("TC1", "ABC", ask=100_000, ask_size=60), ROUTER)
    client = days.log_on()
    client.order("routed", 1, 100, "10.00")
    days.tell(Stall(60 * SECOND), "equity:ABC")
    days.end_day()
    client.expect_all("150=1|32=60|375=TC1", "150=4|14=60")
    assert days.today() == ("2026-01-06", "regular")


def test_each_day_that_ends_within_one_commit_gets_its_report(days):
    node = days.at("2026-01-05T11:00").start("").exchange.node
    for _ in range(2):
        days.exchange.post(TRADING_DAY, CloseDay())
        while awake := [mailbox for mailbox in node.mailboxes.values() if mailbox.awake]:
            node.run(awake[0], days.clock.now_ns, 1)
    days.settle()
    assert days.names("reports") == [f"2026-01-0{day}.{kind}" for day in (5, 6) for kind in ("csv", "json")]


def test_a_far_timer_that_is_set_again_and_again_takes_no_room_and_still_fires(days):
    client = days.at("2026-01-05T11:00").start("").log_on()
    client.order("far", 1, 100, "9.00", "59=6|126=20260105-20:00:00")
    for number in range(100):
        client.order(f"near{number}", 1, 100, "10.00", "59=6|126=20260105-19:00:00")
        client.ask("F", f"11=x{number}|41=near{number}", "150=4")
    assert len(days.exchange.node._alarms) <= 20
    days.at("2026-01-05T15:00")
    client.expect_all("11=far|150=4")
