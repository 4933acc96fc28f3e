"""Tells the engines each phase, and ends the day in order.

The engines close first, so that no route starts after the router has settled. The router then flattens, and only
then do the gateways forget the day's finished orders.
"""

from datetime import date, timedelta
from typing import Any

import msgspec

from subpenny.trading_day.calendar import Calendar, new_york_date
from subpenny_gateway.messages.base import Mail
from subpenny_gateway.messages.instruments import ROUTER
from subpenny_gateway.messages.operations import (
    AnnounceDay,
    CloseDay,
    DayClosed,
    EndOfDay,
    Phase,
    PhaseChanged,
    Stall,
)
from subpenny_gateway.messages.packing import pack, unpack
from subpenny_gateway.messages.service import NEVER, Service


class _State(msgspec.Struct):
    trading_date: date
    phase: Phase
    timer_ns: int = NEVER
    closing: EndOfDay | None = None
    awaited: list[str] = []


def trading_date_at(calendar: Calendar, now_ns: int) -> date:
    day = calendar.first_day_from(new_york_date(now_ns))
    return day if now_ns < calendar.close_ns(day) else calendar.first_day_from(day + timedelta(days=1))


class TradingDay(Service):
    def __init__(self, calendar: Calendar, engines: list[str], gateways: list[str], now_ns: int) -> None:
        super().__init__()
        self.state = _State(trading_date_at(calendar, now_ns), calendar.phase(now_ns)[0])
        self._calendar = calendar
        self._engines = engines
        self._gateways = gateways

    def handle(self, mail: Mail, now_ns: int, arrived_ns: int) -> None:
        state = self.state
        match mail:
            case AnnounceDay():
                self.sends.append((ROUTER, mail))
                self._announce(now_ns)
                self._go_on_closing([address for address in state.awaited if address in (ROUTER, *self._engines)])
            case CloseDay() if state.closing is None:
                self._close(now_ns)
            case DayClosed(address) if address in state.awaited:
                state.awaited.remove(address)
                if address == ROUTER:
                    self._open_next()
                else:
                    self._go_on_closing(state.awaited)

    def fire(self, now_ns: int) -> None:
        if self.state.closing is None and now_ns >= self._calendar.close_ns(self.state.trading_date):
            self._close(now_ns)
        self._announce(now_ns)

    def view(self, name: str, args: dict[str, Any]) -> object:
        state = self.state
        return {"trading_date": state.trading_date.isoformat(), "phase": state.phase, "closing": bool(state.closing)}

    def snapshot(self) -> bytes:
        return pack(msgspec.structs.replace(self.state, timer_ns=self.timer_ns))

    def restore(self, snapshot: bytes) -> None:
        self.state = unpack(snapshot, _State)
        self.timer_ns = self.state.timer_ns

    def _announce(self, now_ns: int) -> None:
        state = self.state
        state.phase, ends_ns = self._calendar.phase(now_ns)
        day = state.closing.next_date if state.closing else state.trading_date
        self.timer_ns = min(ends_ns, NEVER if state.closing else self._calendar.close_ns(day))
        self.sends.extend((engine, PhaseChanged(state.phase, day)) for engine in self._engines)

    def _close(self, now_ns: int) -> None:
        state = self.state
        following = self._calendar.first_day_from(state.trading_date + timedelta(days=1))
        state.closing = EndOfDay(state.trading_date, max(following, trading_date_at(self._calendar, now_ns)))
        for engine in self._engines:
            self.sends += (engine, Stall(0)), (engine, state.closing)
        self._go_on_closing(list(self._engines))

    def _go_on_closing(self, awaited: list[str]) -> None:
        state = self.state
        state.awaited = awaited
        if state.closing is not None and not awaited:
            state.awaited = [ROUTER]
            self.sends.append((ROUTER, state.closing))

    def _open_next(self) -> None:
        state = self.state
        assert state.closing is not None
        self.sends.extend((gateway, state.closing) for gateway in self._gateways)
        state.trading_date, state.closing = state.closing.next_date, None
        self.timer_ns = min(self.timer_ns, self._calendar.close_ns(state.trading_date))
