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


def refill(stock: Stock, order: Order) -> None:
    """Once less than a round lot is displayed, the order shows a new size at the back of its queue."""
    side, queue, extras = order.side, order.queue, order.extras
    if queue is None or extras is None or extras.reserve is None:
        return
    if order.size >= min(stock.round_lot, extras.max_floor):
        return
    side.remove(extras.reserve)
    extras.reserve = None
    side.remove(order)
    order.stamp = stock.stamps = stock.stamps + 1
    side.add(order, queue.key, queue.tier, queue.shown, display_size(stock, order))
    show(stock, order, order.size)
    stock.restate(order, "reload", f"less than a round lot was left on display, so it shows {order.size} from reserve")
