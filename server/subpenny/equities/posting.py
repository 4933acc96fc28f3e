"""Where an order that is done trading rests: at its price, slid, adjusted, or not at all."""

from subpenny.equities import pricing, reserve
from subpenny.equities.book import PegGroup
from subpenny.equities.keys import ANY, NONE, key_text, on_tick, price_of, tick_back
from subpenny.equities.order import Order
from subpenny.equities.rules import SLID
from subpenny.equities.stock import Stock
from subpenny.equities.watchlist import Watchlist
from subpenny_gateway.messages.events import Accepted, Code


def post(stock: Stock, order: Order, fresh: bool, cause: str = "") -> None:
    """A `fresh` order is new, or as good as new. Any other is being moved, for the given `cause`."""
    side, instructions, key = order.side, order.instructions, order.working
    clear = key < side.lock and key <= side.band and key + side.contra.top < 0 and not stock.restricted
    if clear and fresh and not instructions.peg:
        rest(stock, order, key, key if instructions.displayed else NONE)
    else:
        _post_within_limits(stock, order, fresh, cause)
    if side.contra.mdos.top != NONE or instructions.mdo:
        _note_shortened_ranges(stock, order)


def rest(stock: Stock, order: Order, ranked: int, shown: int) -> None:
    """Puts an order at the back of its queue."""
    instructions = order.instructions
    if order.stamp != stock.stamps:
        order.stamp = stock.stamps = stock.stamps + 1
    tier = instructions.tier if shown == ranked or shown == NONE else SLID  # noqa: SIM109 - no tuple on the hot path
    if order.extras is None:
        order.side.add(order, ranked, tier, shown, order.leaves)
    else:
        order.side.add(order, ranked, tier, shown, reserve.display_size(stock, order))
        reserve.show(stock, order, order.size)
    if instructions.watched or ranked != order.working or tier == SLID:
        enlist(stock, order)


def enlist(stock: Stock, order: Order) -> None:
    """Puts a resting order, or a peg without a price, on the watchlists that its instructions call for."""
    side, instructions, queue = order.side, order.instructions, order.queue
    short = order.marking == "short"
    if instructions.peg:
        kind = (instructions.peg, instructions.terms.peg_offset, instructions.displayed, short)
        target = pricing.peg_target(stock, order)
        group = side.pegs.setdefault(kind, PegGroup(target))
        if group.target != target or order.working != min(order.limit, target):
            group.target = ANY
        stock.watch(order, group.members, order.limit)
    if queue is None:
        return
    posted = queue.shown if instructions.displayed else queue.key
    if posted < order.working and not instructions.peg:
        stock.watch(order, side.held_back.setdefault((instructions.displayed, short), Watchlist()), -posted)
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


def announce(stock: Stock, order: Order, why: str) -> None:
    """Tells the owner where the order rests: in its ack if nothing has happened since, or else by restating it."""
    last, queue = stock.reports[-1] if stock.reports else None, order.queue
    if isinstance(last, Accepted) and last.order_id == order.id and order.stamp == order.arrival and not last.why:
        last.why = why
        if queue is not None:
            last.ranked, last.displayed = price_of(queue.key), price_of(queue.shown)
    else:
        stock.restate(order, "peg" if order.instructions.peg else "slide", why)


def legal_obstacle(order: Order, legal: int) -> tuple[Code, str]:
    if legal >= order.side.band:
        return "u", f"its price is beyond the LULD band at {key_text(legal)}"
    return "S", "a restricted short sale must be priced above the NBB (Regulation SHO Rule 201)"


def _post_within_limits(stock: Stock, order: Order, fresh: bool, cause: str) -> None:
    side, instructions = order.side, order.instructions
    ranked = order.working
    why = cause or (f"it is pegged at {key_text(ranked)}" if instructions.peg else "")

    legal = pricing.legal_limit(stock, side, order.marking == "short")
    if ranked > legal:
        code, why = legal_obstacle(order, legal)
        if instructions.cancel_back:
            return stock.cancel(order, code, why)
        ranked = on_tick(legal)

    lock = ANY if instructions.iso else side.lock
    own_contra = side.contra.best_shown()
    if instructions.post_only and stock.rules.economic_post_only and min(ranked, lock) + own_contra >= 0:
        if fresh or not instructions.peg:
            why = f"Post Only would lock or cross the order displayed at {key_text(own_contra)} (EDGA 11.6(n)(4))"
            return stock.cancel(order, "W", why)
    elif instructions.displayed and min(ranked, lock) + own_contra >= 0:
        why = f"it may not remove the order displayed at {key_text(own_contra)}, so it rests one tick behind"
        if instructions.cancel_back:
            return stock.cancel(order, "W", f"it may not remove the order displayed at {key_text(own_contra)}")
    if instructions.displayed and min(ranked, lock) + own_contra >= 0:
        ranked = tick_back(-own_contra)
        if not instructions.peg:
            order.working = ranked

    shown = ranked if instructions.displayed else NONE
    if ranked > lock or shown == lock:
        why = f"it would {'cross' if ranked > lock else 'lock'} the away quote at {key_text(lock)}"
        if instructions.cancel_back or (instructions.cancel_if_crossing and ranked > lock):
            return stock.cancel(order, "L", why)
        ranked, shown, remedy = _behind_away_quote(order, lock)
        why = f"{why}, so {remedy}"
        if fresh and instructions.moves_once and not instructions.peg:
            order.working = on_tick(lock)
    if ranked == 0 or shown == 0:
        return stock.cancel(order, "L", "there is no price behind the offer of 0.0001 at which it could rest")
    rest(stock, order, ranked, shown)
    return announce(stock, order, why) if why else None


def _behind_away_quote(order: Order, lock: int) -> tuple[int, int, str]:
    """The ranked price, the displayed price, and the same in words."""
    if not order.instructions.displayed:
        return on_tick(lock), NONE, "it is ranked at the locking price"
    if order.instructions.price_adjust:
        return tick_back(lock), tick_back(lock), "it is ranked and displayed one tick back (price adjust)"
    return on_tick(lock), tick_back(lock), "it is ranked there and displayed one tick back (slide)"


def _note_shortened_ranges(stock: Stock, order: Order) -> None:
    """An MDO's range is worked out when it is needed; this only tells the story."""
    side, contra, queue = order.side, order.side.contra, order.queue
    if queue is None:
        return
    pairs = [(order, contra.top)] if order.instructions.mdo else []
    if queue.first is order and queue.key == side.top and pricing.midpoint(contra) + queue.key > 0:
        pairs += [(mdo, queue.key) for mdo in contra.mdos.reaching(1 - queue.key)]
    for mdo, key in pairs:
        if mdo.working <= -key < pricing.reach(stock, mdo):
            stock.note(mdo, f"its range ends at {key_text(key)} while an order rests there (EDGA 11.8(e)(5))")
