"""Puts an order that is done trading on the book, and on the watchlists from which it may later move or trade."""

from subpenny.equities import notes, pegs, pricing, repricing, reserve
from subpenny.equities.keys import NONE, key_text, price_of
from subpenny.equities.order import Order
from subpenny.equities.rules import SLID
from subpenny.equities.stock import Stock
from subpenny.equities.watchlist import Watchlist
from subpenny_gateway.messages.events import Accepted


def post(stock: Stock, order: Order, fresh: bool, cause: str = "") -> None:
    """A `fresh` order is new, or as good as new. Any other is being moved, for the given `cause`."""
    side, instructions, key = order.side, order.instructions, order.working
    clear = key < side.lock and key <= side.band and key + side.contra.top < 0 and not stock.restricted
    why, obstacle = cause, ""
    if clear:
        rest(stock, order, key, key if instructions.displayed else NONE)
    else:
        spot = repricing.place(stock, order, fresh)
        if spot.refusal is not None:
            stock.cancel(order, spot.refusal, spot.why)
            return
        why = spot.why or cause
        obstacle = notes.why_not_taken(stock, order, spot.ranked) if fresh else ""
        rest(stock, order, spot.ranked, spot.shown)
    if why or instructions.peg:
        announce(stock, order, fresh, why or f"it is pegged at {key_text(key)}")
    if obstacle:
        stock.note(order, obstacle)
    if side.contra.mdos.top != NONE or instructions.mdo:
        notes.shortened_ranges(stock, order)


def rest(stock: Stock, order: Order, ranked: int, shown: int) -> None:
    """Puts an order at the back of its queue."""
    instructions = order.instructions
    if order.stamp != stock.stamps:
        order.stamp = stock.stamps = stock.stamps + 1
    tier = instructions.tier if shown == ranked or shown == NONE else SLID  # noqa: SIM109 - no tuple on the hot path
    if order.extras is None or not order.extras.max_floor:
        order.side.add(order, ranked, tier, shown, order.leaves)
    else:
        order.side.add(order, ranked, tier, shown, reserve.display_size(stock, order))
        reserve.show(stock, order, order.size)
    if instructions.watched or ranked != order.working or tier == SLID or ranked + order.side.contra.top >= 0:
        _enlist(stock, order)


def reinstate(stock: Stock, order: Order) -> None:
    """Watches again an order that was restored, or replaced where it stood. It rests, or is a peg without a price."""
    if order.instructions.peg:
        pegs.rejoin(stock, order)
    _enlist(stock, order)


def _enlist(stock: Stock, order: Order) -> None:
    """Puts a resting order on the watchlists that its instructions call for."""
    side, instructions, queue = order.side, order.instructions, order.queue
    if queue is None:
        return
    posted = queue.shown if instructions.displayed else queue.key
    if posted < order.working and not instructions.peg:
        kind = (instructions.displayed, order.marking == "short")
        stock.watch(order, side.held_back.setdefault(kind, Watchlist()), -posted)
    if queue.key + side.contra.top >= 0 and not (instructions.adds_only or instructions.min_qty):
        stock.watch(order, side.blocked, queue.key)
    if instructions.discretion:
        stock.watch(order, side.discretion, pricing.range_end(order))
    if instructions.mdo:
        stock.watch(order, side.mdos, order.limit)
        if not instructions.adds_only:
            stock.watch(order, side.removing_mdos, order.limit)
    if instructions.nds or instructions.super_aggressive:
        stock.watch(order, side.swappers, queue.key)
    if instructions.trade_now:
        stock.watch(order, side.trade_now, queue.key)
    if instructions.aggressive and instructions.routes_lit:
        stock.watch(order, side.aggressive, order.limit)


def announce(stock: Stock, order: Order, fresh: bool, why: str) -> None:
    """Tells the owner where the order rests: in its ack if nothing has happened since, or else by restating it."""
    last, queue = stock.reports[-1] if fresh and stock.reports else None, order.queue
    if isinstance(last, Accepted) and last.order_id == order.id:
        last.why = why
        if queue is not None:
            last.ranked, last.displayed = price_of(queue.key), price_of(queue.shown)
    else:
        stock.restate(order, "peg" if order.instructions.peg else "slide", why)


def refill(stock: Stock, order: Order) -> None:
    """Once less than a round lot is displayed, a reserve order shows a new size at the back of its queue."""
    queue, extras = order.queue, order.extras
    if queue is None or extras is None or extras.reserve is None:
        return
    if order.size < min(stock.round_lot, extras.max_floor):
        stock.lift(order)
        order.stamp = stock.stamps = stock.stamps + 1  # which also draws a new random size
        rest(stock, order, queue.key, queue.shown)
        stock.restate(order, "reload", f"its displayed size ran low, so it now shows {order.size} from its reserve")
