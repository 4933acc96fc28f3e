"""When the exchange trades."""

from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Final, Protocol
from zoneinfo import ZoneInfo

from subpenny_gateway.messages.operations import Phase
from subpenny_gateway.messages.service import NEVER, SECOND

NEW_YORK: Final = ZoneInfo("America/New_York")
_DAY: Final = timedelta(days=1)


def new_york_date(now_ns: int) -> date:
    return datetime.fromtimestamp(now_ns // SECOND, NEW_YORK).date()


def new_york_ns(day: date, at: time) -> int:
    return int(datetime.combine(day, at, NEW_YORK).timestamp()) * SECOND


class Calendar(Protocol):
    def phase(self, now_ns: int) -> tuple[Phase, int]:
        """The phase, and when it ends."""

    def close_ns(self, day: date) -> int:
        """When a trading day ends by itself."""

    def first_day_from(self, day: date) -> date: ...


class Always:
    """Regular hours, day and night."""

    def __init__(self, end_of_day: time | None) -> None:
        self._end_of_day = end_of_day

    def phase(self, now_ns: int) -> tuple[Phase, int]:
        return "regular", NEVER

    def close_ns(self, day: date) -> int:
        if self._end_of_day is None:
            return NEVER
        return new_york_ns(day + _DAY if self._end_of_day == time() else day, self._end_of_day)  # midnight ends a day

    def first_day_from(self, day: date) -> date:
        return day


class UnitedStates:
    """New York hours, with the stock exchanges' holidays and 13:00 closes."""

    def phase(self, now_ns: int) -> tuple[Phase, int]:
        day = self.first_day_from(new_york_date(now_ns))
        for phase, ends in _phases(day):
            if now_ns < new_york_ns(day, ends):
                return phase, new_york_ns(day, ends)
        day = self.first_day_from(day + _DAY)
        return "closed", new_york_ns(day, _phases(day)[0][1])

    def close_ns(self, day: date) -> int:
        return new_york_ns(day, _phases(day)[-1][1])

    def first_day_from(self, day: date) -> date:
        while day.weekday() >= 5 or day in _special_days("public", day.year):
            day += _DAY
        return day


def _phases(day: date) -> tuple[tuple[Phase, time], ...]:
    """Each phase with its end."""
    close, post_close = (13, 17) if day in _special_days("half_day", day.year) else (16, 20)
    return (
        ("closed", time(7)),
        ("early", time(8)),
        ("pre_market", time(9, 30)),
        ("regular", time(close)),
        ("post_market", time(post_close)),
    )


@cache
def _special_days(category: str, year: int) -> frozenset[date]:
    import holidays  # slow to import, and only this schedule needs it

    return frozenset(holidays.financial_holidays("NYSE", years=year, categories=category))
