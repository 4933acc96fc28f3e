"""An accepted order's way: it trades, is auctioned, routes, rests or is cancelled.

Invariants: no simple order but an ISO trades through an away quote on entry, or comes to rest locking one. A series'
book is never locked. Once `settle` has run, no resting complex order can trade.

Known limit: complex orders ignore away quotes and never route.
"""

from typing import Final

from subpenny.options.allocation import customers_then_pro_rata
from subpenny.options.auctions import Auctions
from subpenny.options.blotter import Blotter
from subpenny.options.book import EMPTY, MARKET, Auction, Book, BookSide, Level, Order, Route, Strategy, side_of
from subpenny.options.execution import Executor
from subpenny.options.ladder import can_leg, depth_of, ladder
from subpenny.options.ticks import Ticks
from subpenny_gateway.messages.base import Mail
from subpenny_gateway.messages.events import Accepted, Restated
from subpenny_gateway.messages.instruments import ROUTER
from subpenny_gateway.messages.market import Mechanism
from subpenny_gateway.messages.prices import MAX_PRICE, price_text
from subpenny_gateway.messages.routing import RouteOrder

_WOULD_REMOVE: Final = "a post only order may not remove liquidity"
_CANNOT_FILL: Final = "a fill or kill order could not fill whole"
_CANNOT_REST: Final = "nothing more is within its price, and an immediate or market order does not rest"


class OrderFlow:
    def __init__(
        self,
        address: str,
        sends: list[tuple[str, Mail]],
        ticks: Ticks,
        blotter: Blotter,
        executor: Executor,
        auctions: Auctions,
    ) -> None:
        self._address = address
        self._sends = sends
        self._ticks = ticks
        self._blotter = blotter
        self._executor = executor
        self._auctions = auctions
        self.trading = False

    def work(self, order: Order, expose: bool, route: bool = True, ack: Accepted | None = None) -> None:
        """Handles an order as new. `expose` and `route` allow an auction and a route; `ack` learns of the outcome."""
        order.rank = order.limit
        if not self.trading:
            self._hold(order)
        elif order.legs:
            self._work_complex(order, expose, ack)
        else:
            away_cost = -EMPTY if order.terms.iso else -order.contra.away
            reach = order.limit if order.limit < away_cost else away_cost
            if -order.contra.best <= reach:
                self._take_series(order, reach)
            if not order.leaves:
                return
            if away_cost <= order.limit:
                self._meet_away_quote(order, expose, route, ack)
            else:
                self._rest(order)

    def _hold(self, order: Order) -> None:
        if order.immediate:
            self._blotter.cancel(order, "H", "trading has stopped, and an immediate or market order does not wait")
        else:
            order.place = "held"
            self._blotter.stamp(order)
            self._blotter.note(order, "it waits off the book until trading resumes")

    def _take_series(self, order: Order, reach: int) -> None:
        contra = order.contra
        if order.terms.handling == "post_only":
            self._blotter.cancel(order, "W", _WOULD_REMOVE)
        elif order.terms.time_in_force == "fok" and order.leaves > sum(
            [contra.levels[rank].size for rank in contra.ranks_within(reach)]
        ):
            self._blotter.cancel(order, "N", _CANNOT_FILL)
        else:
            self._executor.sweep(order, reach)

    def _meet_away_quote(self, order: Order, expose: bool, route: bool, ack: Accepted | None) -> None:
        terms, away_cost = order.terms, -order.contra.away
        routable = terms.handling == "route" and terms.time_in_force != "fok"
        if expose and (routable if terms.expose is None else terms.expose):
            self._expose("sum", order, away_cost, ack)
        elif route and routable:
            self._route(order)
        elif order.immediate and -order.contra.best <= order.limit:
            self._blotter.cancel(order, "T", f"it would trade through {_away_quote(order)}")
        elif order.immediate:
            self._blotter.cancel(order, "N", f"it cannot reach {_away_quote(order)}, and does not rest")
        elif terms.display == "cancel_back" or not self._ticks.behind(away_cost):
            self._blotter.cancel(order, "L", f"it would lock or cross {_away_quote(order)}")
        else:
            order.rank = self._ticks.behind(away_cost)
            self._report_price(order, f"it rests one tick behind {_away_quote(order)}", ack)
            self._rest(order)

    def _report_price(self, order: Order, why: str, ack: Accepted | None) -> None:
        price = order.sign * order.rank
        if ack is not None and order.leaves == order.qty:
            ack.why, ack.ranked, ack.displayed = why, price, price
        else:
            bid, ask = order.book.market()
            restated = Restated(
                order.order_id, self._blotter.now_ns, bid, ask, why, "slide", order.leaves, price, price
            )
            self._blotter.reports.append(restated)

    def _route(self, order: Order) -> None:
        terms = order.terms
        # The router must not pay more than our own book asks.
        reach = min(order.limit, -order.contra.best, MAX_PRICE if order.sign > 0 else -1)
        order.place, order.route = "away", Route(order.contra.away)
        self._blotter.note(order, f"{order.leaves} routed to {_away_quote(order)}")
        mail = RouteOrder(
            self._address, order.order_id, order.book.symbol, side_of(order.sign), order.leaves, order.sign * reach,
            terms.strategy, terms.destination, True, terms.all_prices_at_once,
        )  # fmt: skip
        self._sends.append((ROUTER, mail))

    def _expose(self, mechanism: Mechanism, order: Order, rank: int, ack: Accepted | None) -> None:
        auction = self._auctions.start(mechanism, order, rank)
        self._blotter.note(
            order, f"{order.leaves} exposed at {price_text(order.written_sign * rank)} in {auction.name}"
        )
        if ack is not None:
            ack.auction_id = auction.auction_id

    def _work_complex(self, order: Order, expose: bool, ack: Accepted | None) -> None:
        if expose and _wants_coa(order):
            rank = order.limit if order.limit != MARKET else -best_rank(order.book, -order.sign)
            if rank != -EMPTY and rank > order.own.best and rank >= best_rank(order.book, order.sign):
                if not order.immediate:
                    self._end_early([auction for auction in self._auctions.overtaken_by(order) if auction.contras])
                self._expose("coa", order, rank, ack)
                return
        self._take_complex(order)
        if order.leaves:
            self._rest(order)

    def _take_complex(self, order: Order) -> None:
        tiers = ladder(order, order.limit)
        if tiers and order.terms.handling == "post_only":
            self._blotter.cancel(order, "W", _WOULD_REMOVE)
        elif order.terms.time_in_force == "fok" and depth_of(tiers) < order.leaves:
            self._blotter.cancel(order, "N", _CANNOT_FILL)
        else:
            self._executor.take(order, tiers)

    def _rest(self, order: Order) -> None:
        blotter, book = self._blotter, order.book
        if order.immediate:
            blotter.cancel(order, "N", _CANNOT_FILL if order.terms.time_in_force == "fok" else _CANNOT_REST)
            return
        if book.auctions or book.watchers:
            self._end_early(self._auctions.overtaken_by(order))
        blotter.stamp(order)
        blotter.rest(order)
        if book.auctions:
            for auction in list(book.auctions):
                self._auctions.step_up(auction)

    def _end_early(self, auctions: list[Auction]) -> None:
        for auction in auctions:
            self.conclude(auction, "an order was about to rest ahead of it, or in its way")

    def conclude(self, auction: Auction, why: str) -> None:
        if auction.auction_id in self._auctions.running:  # ending one auction can end another
            self._auctions.conclude(auction, why)
            if auction.order.leaves:
                self.work(auction.order, False)

    def follow_away_market(self, book: Book) -> None:
        """Moves orders that an away quote held back toward their limits, as far as it now allows."""
        for order in list(book.adjusted.values()):
            away_cost = -order.contra.away
            rank = order.limit if order.limit < away_cost else self._ticks.behind(away_cost)
            if order.place == "book" and rank > order.rank:
                self._blotter.lift(order)
                if rank == order.limit:
                    order.rank = rank
                    self._report_price(order, "no away quote holds it behind its limit any more", None)
                self.work(order, False, False)

    def resume(self, books: list[Book]) -> None:
        """Catches up with what changed while trading was stopped."""
        for book in books:
            self.follow_away_market(book)
            self._blotter.stirred.update(book.watchers)
        held = [order for order in self._blotter.orders.values() if order.place == "held"]
        for order in sorted(held, key=lambda order: order.sequence):
            order.place = "incoming"
            self.work(order, False)

    def settle(self) -> None:
        """Lets resting complex orders trade whose legs have lined up, oldest instrument first."""
        stirred = self._blotter.stirred
        while stirred and self.trading:
            for number in sorted(stirred):
                strategy = stirred.pop(number)
                if not (strategy.bids.ranks or strategy.asks.ranks or strategy.auctions):
                    strategy.unwatch_legs()
                    continue
                # Of two resting orders that can now trade, the newer one removes.
                for side in sorted((strategy.bids, strategy.asks), key=_newest_at_best, reverse=True):
                    self._retry(strategy, side)
        stirred.clear()

    def _retry(self, strategy: Strategy, side: BookSide) -> None:
        book_tried = False
        for rank in side.ranks_within(best_rank(strategy, -side.sign)):
            level = side.levels[rank]
            self._share_legs(level)
            for order in sorted(level.orders.values(), key=lambda order: not order.customer):
                if can_leg(order) or not book_tried:
                    self._take_complex(order)
                    if order.leaves and can_leg(order):
                        return  # nothing is left for those behind it
                    book_tried = book_tried or order.leaves > 0

    def _share_legs(self, level: Level) -> None:
        """Complex orders at one price share what the legs offer as they would share an incoming order."""
        orders = [order for order in level.orders.values() if can_leg(order) and order.terms.handling != "post_only"]
        while len(orders) > 1:
            tiers = ladder(orders[0], orders[0].limit)
            if not tiers or not tiers[0].legging:
                return
            self._executor.share_legs(tiers[0], customers_then_pro_rata(orders, tiers[0].size))
            orders = [order for order in orders if order.leaves]


def best_rank(book: Book, sign: int) -> int:
    """One side of the NBBO; for a complex instrument, the better of its book and its synthetic market."""
    side = book.side(sign)
    return max(side.best, book.synthetic(sign) if isinstance(book, Strategy) else side.away)


def _wants_coa(order: Order) -> bool:
    terms = order.terms
    if terms.expose is not None:
        return terms.expose
    return terms.time_in_force not in ("ioc", "fok") and terms.handling != "post_only"


def _newest_at_best(side: BookSide) -> int:
    return next(reversed(side.levels[side.best].orders.values())).sequence if side.ranks else 0


def _away_quote(order: Order) -> str:
    return f"the away {'offer' if order.sign > 0 else 'bid'} of {price_text(abs(order.contra.away))}"
