"""Reserve orders: how much is displayed, and where the rest waits."""

from random import Random

from subpenny.equities.order import Order, Reserve
from subpenny.equities.rules import RESERVE
from subpenny.equities.stock import Stock


def display_size(stock: Stock, order: Order) -> int:
    """A random size moves in round lots. It depends only on the seed and the order's time, so a replay agrees."""
    floor = 0 if order.extras is None else order.extras.max_floor
    if not floor:
        return order.leaves
    lots = order.instructions.terms.display_range // stock.round_lot
    if lots:
        fewest = -min(lots, (floor - 1) // stock.round_lot)
        floor += stock.round_lot * Random(f"{stock.seed}:{stock.symbol}:{order.stamp}").randint(fewest, lots)
    return min(floor, order.leaves)


def show(stock: Stock, order: Order, size: int) -> None:
    """Divides a resting order's leaves between its own place and its reserve, with no loss of priority."""
    side, queue = order.side, order.queue
    if queue is None:
        return
    size = min(size, order.leaves)
    side.resize(order, size)
    rest = order.leaves - size
    extras = order.extras
    if extras is not None and extras.reserve is not None:
        extras.reserve.size = rest
        if not rest:
            side.remove(extras.reserve)
            extras.reserve = None
    elif rest:
        reserve = order.more().reserve = Reserve(order, rest)
        side.add_reserve(reserve, queue.key, stock.rules.hidden_tier(RESERVE))
