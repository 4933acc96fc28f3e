"""Turns allocations into trades.

Invariants: both sides of a trade and its print carry one trade id; the prints of a complex trade's legs extend that id.
All legs of a complex fill trade within one call, or none does.
"""

from typing import Final

from subpenny.options.allocation import Overlays, Share, customers_first, pro_rata, pro_rata_by_firm, total_of
from subpenny.options.blotter import Blotter
from subpenny.options.book import Auction, Order
from subpenny.options.ladder import Tier

_LEGGED: Final = "your order traded with the best prices in its legs' books, all legs at once"


class Executor:
    def __init__(self, blotter: Blotter, overlays: Overlays) -> None:
        self._blotter = blotter
        self._overlays = overlays

    def sweep(self, order: Order, reach: int) -> None:
        """A simple order takes the book, up to a cost of `reach`."""
        blotter, contra = self._blotter, order.contra
        entitling = order if contra.best >= contra.away else None
        while order.leaves and -contra.best <= reach:
            price = contra.sign * contra.best
            for resting, qty, why in self._overlays.allocate(contra.levels[contra.best], order.leaves, entitling):
                trade_id = blotter.next_trade_id()
                blotter.fill(order, trade_id, qty, price, "removed", _met(resting, why))
                blotter.fill(resting, trade_id, qty, price, "added", why)
                blotter.print_trade(order.book, trade_id, qty, price)
            entitling = None  # deeper levels were not the NBBO when the order arrived
        blotter.stirred.update(order.book.watchers)

    def take(self, order: Order, tiers: list[Tier], auction: Auction | None = None) -> None:
        """By price, then Priority Customers, then pro rata."""
        for tier in tiers:
            if tier.legging:
                self._leg(order, tier, min(order.leaves, tier.size), _LEGGED, auction)
                continue
            shares, others = customers_first(tier.orders, order.leaves)
            left = order.leaves - total_of(shares)
            shares += pro_rata(others, left) if auction is None else pro_rata_by_firm(others, left, auction.qty)
            self.trade(order, tier, shares, auction)

    def share_legs(self, tier: Tier, shares: list[Share]) -> None:
        """Several resting complex orders take one legging tier between them."""
        for order, units, why in shares:
            self._leg(order, tier, units, f"{_LEGGED}; among the complex orders at its price, {why}", None)

    def trade(self, order: Order, tier: Tier, shares: list[Share], auction: Auction | None) -> None:
        blotter, book, price, leg_prices = self._blotter, order.book, order.sign * tier.cost, tier.leg_prices
        for contra, qty, why in shares:
            trade_id, met = blotter.next_trade_id(), _met(contra, why)
            if auction is None:
                blotter.fill(order, trade_id, qty, price, "removed", met, leg_prices)
                blotter.fill(contra, trade_id, qty, price, "added", why, leg_prices)
            else:
                auction.traded_qty += qty
                blotter.fill(order, trade_id, qty, price, "auction", f"in {auction.name} {met}", leg_prices)
                blotter.fill(contra, trade_id, qty, price, "auction", f"in {auction.name}, {why}", leg_prices)
            blotter.print_trade(book, trade_id, qty, price)
            for at, (series, ratio) in enumerate(book.legs):
                blotter.print_trade(series, f"{trade_id}.{at + 1}", qty * abs(ratio), leg_prices[at])
        blotter.stirred.update(book.watchers)

    def _leg(self, order: Order, tier: Tier, units: int, why: str, auction: Auction | None) -> None:
        blotter, price = self._blotter, order.sign * tier.cost
        trade_id = blotter.next_trade_id()
        blotter.fill(order, trade_id, units, price, "removed" if auction is None else "auction", why, tier.leg_prices)
        blotter.print_trade(order.book, trade_id, units, price)
        if auction is not None:
            auction.traded_qty += units
        prints = 0
        for (series, ratio), leg_price in zip(order.book.legs, tier.leg_prices, strict=True):
            side = series.side(-order.sign * ratio)
            level, entitling = side.levels[side.best], order if side.best >= side.away else None
            for resting, qty, how in self._overlays.allocate(level, units * abs(ratio), entitling, abs(ratio)):
                prints += 1
                blotter.fill(
                    resting, f"{trade_id}.{prints}", qty, leg_price, "added", f"against a complex order, {how}"
                )
                blotter.print_trade(series, f"{trade_id}.{prints}", qty, leg_price)
            blotter.stirred.update(series.watchers)


def _met(contra: Order, why: str) -> str:
    """The contra order's share, as told to the order that was allocated."""
    if contra.place == "book":
        return "your order met a resting order: " + why
    return f"your order met {'a response' if contra.place == 'response' else 'the contra side of its cross'}: {why}"
