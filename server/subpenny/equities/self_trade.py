"""Self-trade prevention. Both orders need a modifier; the newer one's mode and level decide."""

from subpenny.equities import reserve
from subpenny.equities.order import Order
from subpenny.equities.stock import Stock


def _newer(order: Order, other: Order) -> Order:
    return order if order.queue is None or order.stamp > other.stamp else other


def applies(order: Order, other: Order) -> bool:
    ours, theirs = order.instructions.terms, other.instructions.terms
    if ours.self_trade_mode is None or theirs.self_trade_mode is None:
        return False
    if ours.self_trade_group and theirs.self_trade_group and ours.self_trade_group != theirs.self_trade_group:
        return False
    if _newer(order, other).instructions.terms.self_trade_level == "mpid":
        return (ours.mpid or ours.firm) == (theirs.mpid or theirs.firm)
    return ours.firm == theirs.firm


def cuts(order: Order, leaves: int, other: Order) -> tuple[int, int]:
    """The shares that `order`, with `leaves` left, and `other` lose."""
    newer = _newer(order, other)
    mode = newer.instructions.terms.self_trade_mode
    if mode == "both":
        return leaves, other.leaves
    if mode in ("newest", "oldest"):
        return (leaves, 0) if (newer is order) == (mode == "newest") else (0, other.leaves)
    smaller = min(leaves, other.leaves)
    if mode == "smallest":
        return (leaves if leaves == smaller else 0), (other.leaves if other.leaves == smaller else 0)
    return smaller, smaller


def prevent(stock: Stock, order: Order, other: Order) -> None:
    mode = _newer(order, other).instructions.terms.self_trade_mode or ""
    why = f"it would have traded with another order of yours (self-trade prevention: {mode.replace('_', ' ')})"
    ours, theirs = cuts(order, order.leaves, other)
    for loser, cut in ((other, theirs), (order, ours)):
        if cut == loser.leaves:
            stock.cancel(loser, "V", why)
        elif cut:
            loser.leaves -= cut
            if mode == "decrement":
                loser.qty -= cut
            reserve.show(stock, loser, loser.size)
            stock.restate(loser, "size", why, loser.qty if mode == "decrement" else None)
