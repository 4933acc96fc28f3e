"""One side of the book, with the quotes and limits that bear on it. Prices are keys.

Every queue holds at least one place, in time priority, and `top`, `best` and `quote` are always current. Joining or
leaving a queue takes constant time. Opening or closing a price shifts a list of the prices that are ahead of it.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterator
from itertools import islice

from subpenny.equities.instructions import Instructions
from subpenny.equities.keys import ANY, NONE
from subpenny.equities.order import Order, Place, Reserve
from subpenny.equities.rules import TIERS
from subpenny.equities.watchlist import Watchlist


class Queue:
    """The places of one tier at one ranked price."""

    __slots__ = ("first", "key", "last", "shown", "tier")

    def __init__(self, key: int, tier: int, shown: int) -> None:
        self.key = key
        self.tier = tier
        self.shown = shown  # where its places are displayed, or NONE
        self.first: Place | None = None
        self.last: Place | None = None


PegKind = tuple[str, int | None, bool, bool]  # the peg, its offset, displayed? short?


class PegGroup:
    """Pegs that follow the same price. `instructions` are those of any one of them."""

    __slots__ = (
        "far",
        "followed",
        "instructions",
        "kind",
        "limit_changes",
        "members",
        "near",
        "short",
        "side",
        "target",
    )

    def __init__(self, kind: PegKind, side: BookSide, instructions: Instructions, short: bool) -> None:
        self.kind = kind
        self.side = side
        self.instructions = instructions
        self.short = short
        self.members = Watchlist()  # by limit
        self.followed = ANY  # what every member was last priced from; ANY when they may differ
        self.target = NONE  # their price in the market that the next three describe
        self.near = NONE
        self.far = NONE
        self.limit_changes = -1


class BookSide:
    contra: BookSide

    def __init__(self, sign: int, round_lot: int) -> None:
        self.sign = sign
        self.round_lot = round_lot
        self._queues: dict[int, Queue] = {}
        self._ranks: list[int] = []  # of the queues, best last
        self.top = NONE  # the best ranked price

        self.sizes: dict[int, int] = {}  # displayed shares by price
        self._pegged_sizes: dict[int, int] = {}  # the part of them that cannot set the NBBO
        self._shown: list[int] = []  # displayed prices, best last
        self._round_lots: list[int] = []  # those that can set the NBBO

        self.away = NONE  # the protected quote on this side
        self.away_size = 0
        self.away_changes = 0
        self.dark = NONE
        self.best = NONE  # this side of the NBBO
        self.quote: int | None = None  # the same as a price
        self.lock = ANY  # where this side locks the opposite away quote, while that is protected
        self.band = ANY  # the LULD band
        self.depleted_until_ns = 0  # the end of the QDP Active Period

        self.stops = Watchlist()  # by the negative of the stop price
        self.discretion = Watchlist()  # by the far end of the range
        self.mdos = Watchlist()  # by limit
        self.removing_mdos = Watchlist()  # by limit
        self.swappers = Watchlist()  # Non-Displayed Swap and Super Aggressive, by ranked price
        self.trade_now = Watchlist()  # by ranked price
        self.blocked = Watchlist()  # would have removed what they lock, but could not; by ranked price
        self.aggressive = Watchlist()  # by limit
        # Orders posted short of their price, by the negative of where they are. The key: displayed? short?
        self.held_back: dict[tuple[bool, bool], Watchlist] = {}
        self.pegs: dict[PegKind, PegGroup] = {}  # none is empty

    def add(self, order: Order, key: int, tier: int, shown: int, size: int) -> None:
        queue = self._queues.get(key * TIERS + tier) or self._open(key, tier, shown)
        last = order.ahead = queue.last
        if last is None:
            queue.first = order
        else:
            last.behind = order
        queue.last = order
        order.queue = queue
        order.size = size
        if order.limit == key:  # orders at one price share one int object
            order.limit = order.working = queue.key
        if shown != NONE:
            self._show(order, shown, size)

    def add_reserve(self, reserve: Reserve, key: int, tier: int) -> None:
        """By its order's time priority, which is not the latest when a replace has made it a reserve order."""
        queue = reserve.queue = self._queues.get(key * TIERS + tier) or self._open(key, tier, NONE)
        ahead, behind = queue.last, None
        while ahead is not None and ahead.owner().stamp > reserve.order.stamp:
            ahead, behind = ahead.ahead, ahead
        reserve.ahead, reserve.behind = ahead, behind
        if ahead is None:
            queue.first = reserve
        else:
            ahead.behind = reserve
        if behind is None:
            queue.last = reserve
        else:
            behind.ahead = reserve

    def remove(self, place: Place) -> None:
        queue = place.queue
        if queue is None:
            return
        ahead, behind = place.ahead, place.behind
        if ahead is None:
            queue.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            queue.last = ahead
        else:
            behind.ahead = ahead
        place.ahead = place.behind = None
        place.queue = None
        if queue.shown != NONE and isinstance(place, Order):
            self._show(place, queue.shown, -place.size)
        if queue.first is None:
            self._close(queue)

    def resize(self, place: Place, size: int) -> None:
        """Keeps its priority. A reserve order's displayed size may be zero until it is refilled."""
        queue = place.queue
        if queue is not None and queue.shown != NONE and isinstance(place, Order):
            self._show(place, queue.shown, size - place.size)
        place.size = size

    def queues(self, key: int) -> Iterator[Queue]:
        """Those ranked at this price or better, in priority. The book must not change meanwhile."""
        floor = key * TIERS
        for rank in reversed(self._ranks):
            if rank < floor:
                return
            yield self._queues[rank]

    def orders(self, key: int, skip_tier: int = -1) -> list[Order]:
        """Those ranked at this price or better, in priority."""
        found: list[Order] = []
        for queue in self.queues(key):
            place = None if queue.tier == skip_tier else queue.first
            while place is not None:
                if isinstance(place, Order):
                    found.append(place)
                place = place.behind
        return found

    def best_shown(self) -> int:
        """Odd lots and pegs count."""
        return self._shown[-1] if self._shown else NONE

    def depth(self, levels: int | None) -> list[tuple[int, int]]:
        return [(abs(key), self.sizes[key]) for key in islice(reversed(self._shown), levels)]

    def best_size(self) -> int:
        own = self.sizes.get(self.best, 0)
        return (own if own >= self.round_lot else 0) + (self.away_size if self.away == self.best else 0)

    def set_away(self, price: int | None, size: int, dark_price: int | None) -> None:
        away = self.sign * price if price else NONE
        if (away, size) != (self.away, self.away_size):
            self.away_changes += 1
        self.away, self.away_size = away, size
        self.dark = self.sign * dark_price if dark_price else NONE
        self._requote()

    def _open(self, key: int, tier: int, shown: int) -> Queue:
        rank = key * TIERS + tier
        queue = self._queues[rank] = Queue(key, tier, shown)
        insort(self._ranks, rank)
        if key > self.top:
            self.top = key
        return queue

    def _close(self, queue: Queue) -> None:
        rank, ranks = queue.key * TIERS + queue.tier, self._ranks
        del self._queues[rank]
        del ranks[bisect_left(ranks, rank)]
        if queue.key == self.top:
            self.top = ranks[-1] // TIERS if ranks else NONE

    def _show(self, order: Order, key: int, change: int) -> None:
        sizes = self.sizes
        before = sizes.get(key, 0)
        after = before + change
        if after:
            sizes[key] = after
            if not before:
                insort(self._shown, key)
        elif before:
            del sizes[key]
            del self._shown[bisect_left(self._shown, key)]
        if order.instructions.peg:
            pegged = self._pegged_sizes.pop(key, 0) + change
            if pegged:
                self._pegged_sizes[key] = pegged
            return
        enough = self.round_lot
        if self._pegged_sizes:
            enough += self._pegged_sizes.get(key, 0)
        if before < enough <= after:
            insort(self._round_lots, key)
            if key > self.best:
                self._requote()
        elif after < enough <= before:
            del self._round_lots[bisect_left(self._round_lots, key)]
            if key == self.best:
                self._requote()

    def _requote(self) -> None:
        lots = self._round_lots
        best = self.best = lots[-1] if lots and lots[-1] > self.away else self.away
        self.quote = None if best == NONE else abs(best)
