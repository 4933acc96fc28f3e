"""The away venues: their quotes, their faults, and the market that they make together.

A quote is one price a side. A side that is there has a size above zero. A venue in an outage keeps its quotes but
shows none. Only lit quotes are protected, and a dark venue trades only at or inside them.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct, field

from subpenny.router.messages import SetQuote
from subpenny.router.pricing import BUY, SELL, Direction, within
from subpenny.router.settings import VenueSettings
from subpenny_gateway.messages.instruments import option_root
from subpenny_gateway.messages.prices import to_dollars
from subpenny_gateway.messages.routing import AwayMarket


class QuoteSide(Struct):
    price: int
    size: int
    fill_price: Decimal | None = None


class Faults(Struct):
    """What will go wrong with a venue's next routed execution."""

    overfill: int = 0
    late_fill_ms: int = 0
    bust_after_ms: int = 0


class VenueState(Struct):
    # By symbol, then by the direction of the order that would take it: BUY finds the ask.
    quotes: dict[str, dict[Direction, QuoteSide]] = field(default_factory=dict)
    faults: Faults = field(default_factory=Faults)
    down_until_ns: int | None = None


class Venue:
    def __init__(self, settings: VenueSettings) -> None:
        self.settings = settings
        self.name = settings.name
        self.lit = settings.kind == "lit"
        self.state = VenueState()

    @property
    def up(self) -> bool:
        return self.state.down_until_ns is None

    def set_quote(self, quote: SetQuote) -> None:
        given = {
            BUY: (quote.ask, quote.ask_size, quote.buy_fill_price),
            SELL: (quote.bid, quote.bid_size, quote.sell_fill_price),
        }
        sides = {
            direction: QuoteSide(price, size, fill_price)
            for direction, (price, size, fill_price) in given.items()
            if price is not None and size > 0
        }
        if sides:
            self.state.quotes[quote.symbol] = sides
        else:
            self.state.quotes.pop(quote.symbol, None)

    def facing(self, symbol: str, direction: Direction) -> QuoteSide | None:
        """The side of the quote that an order in this direction would take."""
        sides = self.state.quotes.get(symbol)
        return sides.get(direction) if sides and self.up else None

    def use_up(self, symbol: str, direction: Direction, qty: int) -> None:
        sides = self.state.quotes[symbol]
        sides[direction].size -= qty
        if not sides[direction].size:
            del sides[direction]
        if not sides:
            del self.state.quotes[symbol]

    def execution_price(self, symbol: str, direction: Direction, quoted: int) -> Decimal:
        """Where a routed order executes against a quote at `quoted`."""
        fill_price = self.state.quotes[symbol][direction].fill_price
        if fill_price is not None:
            return fill_price
        improved = to_dollars(quoted) - direction * self.settings.price_improvement
        return improved if improved > 0 and option_root(symbol) is None else to_dollars(quoted)

    def take_faults(self) -> Faults:
        faults, self.state.faults = self.state.faults, Faults()
        return faults


class Interest(NamedTuple):
    """What an order could take at one venue now."""

    venue: Venue
    price: int
    size: int


class Venues:
    """Every venue, in the order of the config file, which breaks ties."""

    def __init__(self, settings: Iterable[VenueSettings]) -> None:
        self.by_name = {each.name: Venue(each) for each in settings}
        self.all = list(self.by_name.values())
        self.lit = [venue for venue in self.all if venue.lit]
        self.dark = [venue for venue in self.all if not venue.lit]

    def protected(self, symbol: str, direction: Direction, apart_from: Sequence[Venue] = ()) -> int | None:
        """The best protected price for an order in this direction."""
        sides = (venue.facing(symbol, direction) for venue in self.lit if venue not in apart_from)
        return min((side.price for side in sides if side), key=lambda price: direction * price, default=None)

    def interest(self, among: Iterable[Venue], symbol: str, direction: Direction) -> list[Interest]:
        """Best price first, and otherwise in the order given."""
        found = []
        for venue in among:
            if side := venue.facing(symbol, direction):
                price = side.price if venue.lit else self._dark_price(symbol, direction, side.price)
                if price is not None:
                    found.append(Interest(venue, price, side.size))
        return sorted(found, key=lambda interest: direction * interest.price)

    def _dark_price(self, symbol: str, direction: Direction, price: int) -> int | None:
        """A dark offer under the protected bid trades at that bid, and one over the protected offer not at all."""
        near = self.protected(symbol, -direction)
        if near is not None and within(direction, price, near):
            price = near
        return price if within(direction, price, self.protected(symbol, direction)) else None

    def market(self, symbol: str) -> AwayMarket:
        bid, bid_size = self._top(self.lit, symbol, SELL)
        ask, ask_size = self._top(self.lit, symbol, BUY)
        dark_bid, _ = self._top(self.dark, symbol, SELL)
        dark_ask, _ = self._top(self.dark, symbol, BUY)
        return AwayMarket(symbol, bid, bid_size, ask, ask_size, dark_bid, dark_ask)

    def _top(self, among: list[Venue], symbol: str, direction: Direction) -> tuple[int | None, int]:
        found = self.interest(among, symbol, direction)
        if not found:
            return None, 0
        return found[0].price, sum(each.size for each in found if each.price == found[0].price)
