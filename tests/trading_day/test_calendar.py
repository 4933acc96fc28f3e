"""Expected dates are those of the NYSE's holiday rules. Times are in UTC, so that daylight saving shows."""

from datetime import date, datetime, time

import pytest

from subpenny.trading_day.calendar import Always, UnitedStates
from subpenny.trading_day.service import trading_date_at
from subpenny_gateway.messages.service import NEVER, SECOND


def utc(text):
    return int(datetime.fromisoformat(f"{text}Z").timestamp()) * SECOND


def phases_from(text, count):
    found, now_ns = [], utc(text)
    for _ in range(count):
        phase, ends_ns = UnitedStates().phase(now_ns)
        assert UnitedStates().phase(ends_ns - 1) == (phase, ends_ns)
        found.append((phase, now_ns := ends_ns))
    return found


def test_the_phases_of_a_winter_day():
    assert phases_from("2026-01-05T05:00", 6) == [
        ("closed", utc("2026-01-05T12:00")),
        ("early", utc("2026-01-05T13:00")),
        ("pre_market", utc("2026-01-05T14:30")),
        ("regular", utc("2026-01-05T21:00")),
        ("post_market", utc("2026-01-06T01:00")),
        ("closed", utc("2026-01-06T12:00")),
    ]


@pytest.mark.parametrize(
    ("closed", "opens"),
    [
        ("2026-03-07T01:00", "2026-03-09T11:00"),  # daylight saving begins
        ("2026-10-31T00:00", "2026-11-02T12:00"),  # and ends
        ("2026-01-17T01:00", "2026-01-20T12:00"),  # Martin Luther King Jr. Day
        ("2026-04-03T00:00", "2026-04-06T11:00"),  # Good Friday
        ("2026-06-19T00:00", "2026-06-22T11:00"),  # Juneteenth
        ("2026-07-03T00:00", "2026-07-06T11:00"),  # 4 July is a Saturday
        ("2027-01-01T01:00", "2027-01-04T12:00"),  # New Year's Day
        ("2026-10-10T00:00", "2026-10-12T11:00"),  # Columbus Day is a trading day
        ("2027-12-31T01:00", "2027-12-31T12:00"),  # so is the Friday before a Saturday's New Year
    ],
)
def test_weekends_and_holidays(closed, opens):
    assert phases_from(closed, 1) == [("closed", utc(opens))]
    assert trading_date_at(UnitedStates(), utc(closed)) == date.fromisoformat(opens[:10])


@pytest.mark.parametrize(("day", "hour"), [("2026-11-27", 18), ("2026-12-24", 18), ("2025-07-03", 17)])
def test_half_days_close_at_one_and_end_at_five(day, hour):
    ends_ns = utc(f"{day}T{hour + 4}:00")
    assert phases_from(f"{day}T15:00", 2) == [("regular", utc(f"{day}T{hour}:00")), ("post_market", ends_ns)]
    assert UnitedStates().close_ns(date.fromisoformat(day)) == ends_ns


def test_always_is_regular_on_a_holiday_and_never_closes():
    assert Always(None).phase(utc("2026-12-25T03:00")) == ("regular", NEVER)
    assert Always(None).close_ns(date(2026, 12, 25)) == NEVER


@pytest.mark.parametrize(
    ("end_of_day", "now", "day", "closes"),
    [
        (time(17), "2026-03-07T21:59", "2026-03-07", "2026-03-07T22:00"),
        (time(17), "2026-03-07T22:00", "2026-03-08", "2026-03-08T21:00"),  # a day of 23 hours
        (time(0), "2026-01-05T15:00", "2026-01-05", "2026-01-06T05:00"),
        (time(0), "2026-01-06T05:00", "2026-01-06", "2026-01-07T05:00"),
    ],
)
def test_end_of_day(end_of_day, now, day, closes):
    calendar = Always(end_of_day)
    assert trading_date_at(calendar, utc(now)) == date.fromisoformat(day)
    assert calendar.close_ns(date.fromisoformat(day)) == utc(closes)
