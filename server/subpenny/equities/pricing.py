"""How far an order may go: the away quote, the LULD band, the short-sale price test, pegs and ranges. All are keys."""

from typing import Final

from subpenny.equities.book import BookSide
from subpenny.equities.instructions import Instructions
from subpenny.equities.keys import ANY, NONE, on_tick, tick_ahead, tick_back
from subpenny.equities.order import Order
from subpenny.equities.stock import Stock
from subpenny_gateway.messages.prices import CENT

_COLLAR: Final = 50 * CENT
_COLLAR_PERCENT: Final = 5


def legal_limit(stock: Stock, side: BookSide, short: bool) -> int:
    """What binds even an ISO: the band, and for a restricted short sale any price above the NBB."""
    if short and stock.restricted and stock.bids.best != NONE:
        return min(side.band, -stock.bids.best - 1)
    return side.band


def cap(stock: Stock, order: Order) -> int:
    """The most aggressive price at which the market lets an order trade here."""
    legal = legal_limit(stock, order.side, order.marking == "short")
    return legal if order.instructions.iso or legal < order.side.lock else order.side.lock


def posting_limit(stock: Stock, side: BookSide, displayed: bool, short: bool) -> int:
    """The most aggressive price at which an order may be displayed, or be ranked if it is hidden."""
    return on_tick(min(legal_limit(stock, side, short), side.lock - 1 if displayed else side.lock))


def midpoint(side: BookSide) -> int:
    """Rounded to the passive side. NONE when the NBBO is one-sided or crossed."""
    near, far = side.best, side.contra.best
    return NONE if near == NONE or far == NONE or near + far > 0 else (near - far) // 2


def collar(side: BookSide) -> int:
    """Where a market order stops. With no NBBO it is measured from the best price to be had, if there is one."""
    contra = side.contra
    start = -(contra.best if contra.best != NONE else max(contra.top, contra.dark))
    if start == ANY:
        return NONE
    return _positive(side, on_tick(start + max(_COLLAR, abs(start) * _COLLAR_PERCENT // 100)))


def peg_target(stock: Stock, side: BookSide, instructions: Instructions, short: bool) -> int:
    """The price of every peg of one kind, before their own limits. NONE when there is nothing to peg to."""
    target = _midpoint_target(side, instructions.peg) if instructions.midpoint else _quote_target(side, instructions)
    if target == NONE:
        return NONE
    if not instructions.midpoint or target > min(legal_limit(stock, side, short), side.lock):
        target = min(target, posting_limit(stock, side, instructions.displayed, short))
    return NONE if side.sign > 0 and target <= 0 else _positive(side, target)


def _midpoint_target(side: BookSide, peg: str) -> int:
    middle = midpoint(side)
    if middle == NONE or (peg == "midpoint_unlocked" and side.best + side.contra.best == 0):
        return NONE
    return min(middle, tick_ahead(side.best)) if peg == "midpoint_alternate" else middle


def _quote_target(side: BookSide, instructions: Instructions) -> int:
    quote = -side.contra.best if instructions.peg == "market" else side.best
    if not NONE < quote < ANY:
        return NONE
    offset = instructions.terms.peg_offset
    if offset is None:
        return tick_back(quote) if instructions.qdp else on_tick(quote)
    return on_tick(quote + side.sign * offset)


def range_end(order: Order) -> int:
    """The far end of a discretionary range. A peg's limit bounds its range too."""
    instructions = order.instructions
    if instructions.peg:
        return _positive(order.side, min(order.limit, order.working + instructions.discretion))
    return _positive(order.side, order.limit + instructions.discretion)


def reach(stock: Stock, order: Order) -> int:
    """The most aggressive price at which an order can trade here now, with whatever discretion it has."""
    instructions, key = order.instructions, order.working
    if instructions.discretion:
        key = range_end(order)
    elif instructions.mdo and not (instructions.qdp and order.side.depleted_until_ns > stock.now_ns):
        key = max(key, min(order.limit, midpoint(order.side)))
    return min(key, cap(stock, order))


def _positive(side: BookSide, key: int) -> int:
    """A sell goes no lower than $0.0001."""
    return key if side.sign > 0 else min(key, -1)
