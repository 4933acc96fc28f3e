"""The service that runs one option class: mail in, events out, and the class's trading day.

Invariants: each piece of mail and each timer is carried through to its last effect, legging included, before the next.
No auction runs while the class is halted or outside regular hours.

Known limit: there is no opening auction, so orders are refused until regular hours begin.
"""

from datetime import date
from typing import Any

from subpenny.options import views
from subpenny.options.allocation import Overlays
from subpenny.options.amendments import Amendments
from subpenny.options.auctions import Auctions
from subpenny.options.blotter import EXPIRY, Blotter
from subpenny.options.entry import Entry
from subpenny.options.execution import Executor
from subpenny.options.flow import OrderFlow
from subpenny.options.listing import Listing
from subpenny.options.settings import OptionClassSettings
from subpenny.options.snapshot import load, store
from subpenny.options.stored import StoredClass
from subpenny.options.ticks import Ticks
from subpenny_gateway.messages.base import Mail
from subpenny_gateway.messages.commands import (
    CancelOrder,
    CancelOrders,
    DefineStrategy,
    NewComplexOrder,
    NewCross,
    NewOrder,
    ReplaceOrder,
    StatusRequest,
)
from subpenny_gateway.messages.events import CarriedOver, StatusDue
from subpenny_gateway.messages.instruments import TRADING_DAY, option_engine
from subpenny_gateway.messages.market import TradingStatus
from subpenny_gateway.messages.operations import DayClosed, EndOfDay, PhaseChanged, SetHalt
from subpenny_gateway.messages.packing import pack, unpack
from subpenny_gateway.messages.routing import AwayMarket, RouteDone, RouteFill
from subpenny_gateway.messages.service import MILLISECOND, NotFoundError, Service


class OptionEngine(Service):
    def __init__(self, settings: OptionClassSettings) -> None:
        super().__init__()
        self.address = option_engine(settings.root)
        self.grace_ns = settings.auction_grace_ms * MILLISECOND
        self._status = TradingStatus(settings.root, 0, "closed", False)
        ticks = Ticks(settings.ticks)
        self._listing = Listing(settings)
        self._blotter = blotter = Blotter(settings, self.reports, self.market)
        executor = Executor(blotter, Overlays(settings.overlays, settings.dpm))
        self._auctions = auctions = Auctions(settings, blotter, executor)
        self._flow = flow = OrderFlow(self.address, self.sends, ticks, blotter, executor, auctions)
        self._entry = Entry(ticks, self._listing, blotter, auctions, flow)
        self._amendments = Amendments(ticks, blotter, auctions, flow)

    @property
    def open_orders(self) -> int:
        return len(self._blotter.orders)

    def handle(self, mail: Mail, now_ns: int, arrived_ns: int) -> None:
        blotter = self._blotter
        blotter.now_ns = now_ns
        # A failing isinstance on a pydantic class is slow, so the busiest mail is told by its exact type.
        if type(mail) is NewOrder:
            self._entry.simple(mail, arrived_ns)
        elif type(mail) is CancelOrder or type(mail) is ReplaceOrder:
            self._amendments.request(mail)
        else:
            self._handle_other(mail, arrived_ns)
        if blotter.stirred:
            self._flow.settle()
        self.timer_ns = blotter.timer_ns

    def _handle_other(self, mail: Mail, arrived_ns: int) -> None:
        match mail:
            case AwayMarket():
                self._quote_away(mail)
            case RouteFill():
                self._amendments.route_filled(mail)
            case RouteDone():
                self._amendments.route_done(mail)
            case NewComplexOrder():
                self._entry.complex(mail, arrived_ns)
            case NewCross():
                self._entry.cross(mail)
            case DefineStrategy():
                self._entry.define(mail)
            case CancelOrders():
                self._amendments.cancel_batch(mail)
            case StatusRequest():
                self.reports.append(StatusDue(mail.order_id, self._blotter.now_ns, None, None, "", mail.ticket))
            case SetHalt():
                self._halt(mail.halted)
            case PhaseChanged():
                self._change_phase(mail)
            case EndOfDay():
                self._end_day(mail.next_date)

    def fire(self, now_ns: int) -> None:
        blotter = self._blotter
        if not blotter.timers:
            return
        blotter.now_ns = now_ns
        _, number, name = timer = blotter.timers[0]
        if number == EXPIRY:
            blotter.clear_timer(timer)
            self._amendments.end(blotter.orders[name], "X", "its expiry time has come")
        else:
            self._flow.conclude(self._auctions.running[name], "its response period was over")
        self._flow.settle()
        self.timer_ns = blotter.timer_ns

    def _quote_away(self, away: AwayMarket) -> None:
        series = self._listing.parse(away.symbol)
        if series is None:
            return
        book = self._listing.open_series(series)  # even past max_series: a lost quote could be traded through
        book.bids.quote_away(away.bid, away.bid_size)
        book.asks.quote_away(away.ask, away.ask_size)
        if self._flow.trading:
            self._flow.follow_away_market(book)

    def _halt(self, halted: bool) -> None:
        if halted:
            self._auctions.halt()
        self._announce(self._status.phase, halted)

    def _change_phase(self, change: PhaseChanged) -> None:
        if self._status.phase == "regular" and change.phase != "regular":
            self._close()
        if change.trading_date != self._listing.trading_date:
            self._roll(change.trading_date)
        self._announce(change.phase, self._status.halted)

    def _announce(self, phase: str, halted: bool) -> None:
        if (phase, halted) != (self._status.phase, self._status.halted):
            self._set_status(TradingStatus(self._status.symbol, self._blotter.now_ns, phase, halted))
            self.market.append(self._status)
            if self._flow.trading:
                self._flow.resume(self._listing.books())

    def _set_status(self, status: TradingStatus) -> None:
        self._status = status
        self._entry.halted = status.halted
        self._flow.trading = status.phase == "regular" and not status.halted

    def _close(self) -> None:
        for auction in list(self._auctions.running.values()):
            self._flow.conclude(auction, "the market closed")
        self._flow.settle()
        for order in list(self._blotter.orders.values()):
            if order.terms.time_in_force not in ("gtc", "gtd"):
                self._amendments.end(order, "X", "a day order expires at the close")

    def _roll(self, trading_date: date) -> None:
        orders = self._blotter.orders
        for order in list(orders.values()):
            if order.leaves and order.book.expiration < trading_date:
                self._amendments.end(order, "X", f"its series expired on {order.book.expiration}")
        self._listing.roll(trading_date, {order.book.symbol for order in orders.values()})

    def _end_day(self, next_date: date) -> None:
        self._close()
        self._roll(next_date)
        for order in self._blotter.orders.values():
            if order.route is None or order.route.ending is None:
                bid, ask = self._blotter.seen_by(order)
                why = f"a good-till order keeps its place for {next_date}"
                self.reports.append(CarriedOver(order.order_id, self._blotter.now_ns, bid, ask, why))
        for book in self._listing.books():
            book.volume = 0
        self.sends.append((TRADING_DAY, DayClosed(self.address)))

    def view(self, name: str, args: dict[str, Any]) -> object:
        if name == "books":
            return views.books_view(self._listing, self._status, args)
        if name == "auctions":
            return views.auctions_view(self._auctions)
        raise NotFoundError(f"an option class has no view named {name}")

    def snapshot(self) -> bytes:
        return pack(store(self._status, self._listing, self._blotter, self._auctions))

    def restore(self, snapshot: bytes) -> None:
        stored = unpack(snapshot, StoredClass)
        load(stored, self._listing, self._blotter, self._auctions)
        self._set_status(TradingStatus(self._status.symbol, stored.status_ns, stored.phase, stored.halted))
        self.timer_ns = self._blotter.timer_ns
