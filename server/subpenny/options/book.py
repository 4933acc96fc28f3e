"""Orders, and the books and auctions that hold them.

Buys and sells share all code through `sign`: +1 buys the instrument, -1 sells it. A *rank* is sign times price, so
higher is more aggressive on both sides. Contra interest of rank r *costs* an order -r, and is within its limit when
-r <= limit.

Invariants: a level is never empty, its size is the sum of its orders' leaves, and it holds them oldest first.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from datetime import date
from typing import Final, Literal

from subpenny_gateway.messages.commands import CancelOrder, ReplaceOrder
from subpenny_gateway.messages.events import Code
from subpenny_gateway.messages.market import Mechanism
from subpenny_gateway.messages.terms import Terms

EMPTY: Final = -(1 << 60)  # the rank of no quote: it costs more than any limit
MARKET: Final = 1 << 59  # the limit of a market order

BuySell = Literal["buy", "sell"]
Place = Literal["incoming", "book", "exposed", "response", "cross", "away", "held", "done"]
WrittenLegs = tuple[tuple[str, int], ...]  # the client's name for each leg, and its position in the instrument


def sign_of(side: str) -> int:
    return 1 if side == "buy" else -1


def side_of(sign: int) -> BuySell:
    return "buy" if sign > 0 else "sell"


class Order:
    """A live order. `sign`, `limit` and `rank` are in the instrument's terms."""

    def __init__(self, order_id: str, book: Book, sign: int, qty: int, limit: int, terms: Terms) -> None:
        self.order_id = order_id
        self.book = book
        self.sign = sign
        self.qty = qty
        self.leaves = qty
        self.limit = limit
        self.rank = limit  # behind the limit while an away quote is in the way
        self.terms = terms
        self.customer = terms.capacity == "customer"
        self.own = book.bids if sign > 0 else book.asks
        self.contra = book.asks if sign > 0 else book.bids
        self.place: Place = "incoming"
        self.sequence = 0  # time priority
        self.flip = 1  # -1 when the client wrote the reverse of the instrument's legs
        self.legs: WrittenLegs = ()
        self.auction: Auction | None = None
        self.route: Route | None = None

    @property
    def immediate(self) -> bool:
        return self.limit == MARKET or self.terms.time_in_force in ("ioc", "fok")

    @property
    def written_sign(self) -> int:
        """The side as the client wrote it. Times a rank, it gives the price as the client writes it."""
        return self.sign * self.flip


class Route:
    """What waits for an order's contracts to come back."""

    def __init__(self, away: int) -> None:
        self.away = away  # the quote that it went for
        self.filled = False
        self.request: CancelOrder | ReplaceOrder | None = None
        self.ending: tuple[Code, str] | None = None  # a mass cancel or an expiry


class Level:
    def __init__(self) -> None:
        self.size = 0
        self.orders: dict[str, Order] = {}
        self.customers: dict[str, Order] = {}  # the Priority Customers among `orders`


class BookSide:
    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.levels: dict[int, Level] = {}
        self.ranks: list[int] = []  # best last
        self.best = EMPTY
        self.away = EMPTY
        self.away_size = 0
        self.national: int | None = None  # the price of the better of `best` and `away`

    def add(self, order: Order) -> None:
        rank = order.rank
        level = self.levels.get(rank)
        if level is None:
            level = self.levels[rank] = Level()
            insort(self.ranks, rank)
            if rank > self.best:
                self._requote()
        level.size += order.leaves
        level.orders[order.order_id] = order
        if order.customer:
            level.customers[order.order_id] = order

    def remove(self, order: Order) -> None:
        rank = order.rank
        level = self.levels[rank]
        level.size -= order.leaves
        del level.orders[order.order_id]
        if order.customer:
            del level.customers[order.order_id]
        if not level.orders:
            del self.levels[rank]
            del self.ranks[bisect_left(self.ranks, rank)]
            if rank == self.best:
                self._requote()

    def quote_away(self, price: int | None, size: int) -> None:
        self.away = EMPTY if price is None else self.sign * price
        self.away_size = size
        self._requote()

    def _requote(self) -> None:
        self.best = self.ranks[-1] if self.ranks else EMPTY
        rank = self.best if self.best > self.away else self.away
        self.national = None if rank == EMPTY else self.sign * rank

    def customer_at(self, rank: int) -> bool:
        return rank in self.levels and bool(self.levels[rank].customers)

    def ranks_within(self, reach: int) -> list[int]:
        """The ranks that cost a contra order no more than `reach`, best first."""
        return self.ranks[bisect_left(self.ranks, -reach) :][::-1]


class Book:
    """What a series and a complex instrument have in common."""

    def __init__(self, symbol: str, expiration: date) -> None:
        self.symbol = symbol
        self.expiration = expiration
        self.bids = BookSide(1)
        self.asks = BookSide(-1)
        self.legs: tuple[tuple[Book, int], ...] = ()  # each series, and its ratio: negative if a buyer sells it
        self.auctions: list[Auction] = []
        self.watchers: dict[int, Strategy] = {}  # complex instruments with a leg here and something at stake
        self.adjusted: dict[str, Order] = {}  # orders that rest behind their limit
        self.delisted = ""  # why it takes no new orders
        self.last_price: int | None = None
        self.volume = 0

    def side(self, sign: int) -> BookSide:
        return self.bids if sign > 0 else self.asks

    def market(self) -> tuple[int | None, int | None]:
        """The NBBO."""
        return self.bids.national, self.asks.national


class Strategy(Book):
    """A complex instrument. It keeps its legs as they were first written."""

    def __init__(self, symbol: str, number: int, legs: tuple[tuple[Book, int], ...]) -> None:
        super().__init__(symbol, min(series.expiration for series, _ in legs))
        self.number = number
        self.legs = legs

    def synthetic(self, sign: int) -> int:
        """The rank of the synthetic bid or offer: the net of the legs' best prices on this exchange."""
        total = 0
        for series, ratio in self.legs:
            best = series.side(sign * ratio).best
            if best == EMPTY:
                return EMPTY
            total += abs(ratio) * best
        return total

    def market(self) -> tuple[int | None, int | None]:
        """The synthetic market."""
        bid, ask = self.synthetic(1), self.synthetic(-1)
        return None if bid == EMPTY else bid, None if ask == EMPTY else -ask

    def watch_legs(self) -> None:
        for series, _ in self.legs:
            series.watchers[self.number] = self

    def unwatch_legs(self) -> None:
        for series, _ in self.legs:
            series.watchers.pop(self.number, None)


def describe_legs(book: Book) -> tuple[tuple[str, BuySell, int], ...]:
    return tuple((series.symbol, side_of(ratio), abs(ratio)) for series, ratio in book.legs)


class Auction:
    """An order on show. `rank` is the stop price of a cross, or the price at which a SUM or COA exposes it."""

    def __init__(self, auction_id: str, number: int, mechanism: Mechanism, order: Order, rank: int) -> None:
        self.auction_id = auction_id
        self.number = number
        self.mechanism: Mechanism = mechanism
        self.order = order
        self.rank = rank
        self.qty = order.leaves
        self.traded_qty = 0
        self.started_ns = 0
        self.ends_ns = 0
        self.responses: dict[str, Order] = {}  # oldest first
        self.contras: list[Order] = []  # the initiating or solicited orders of a cross
        self.match_from = rank  # the lowest cost at which the initiator trades: below `rank` with auto-match
        self.last_priority = False
        self.first_away = order.own.away  # the away quote on the order's side as the auction began

    @property
    def name(self) -> str:
        return f"{self.mechanism.upper()} {self.auction_id}"
