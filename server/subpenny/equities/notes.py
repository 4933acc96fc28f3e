"""Why a trade that an order's owner may have expected did not happen. Nothing here changes the book."""

from subpenny.equities import pricing
from subpenny.equities.keys import key_text
from subpenny.equities.order import Order, by_arrival
from subpenny.equities.stock import Stock


def why_not_taken(stock: Stock, order: Order, key: int) -> str:
    """Why an order that could pay `key` left the best order on the other side alone. Empty if it was out of reach."""
    side, instructions, contra = order.side, order.instructions, order.side.contra
    queue = next(contra.queues(-key), None)
    if queue is None or queue.first is None:
        return ""
    other, price = queue.first.owner(), key_text(queue.key)
    if instructions.mdo and instructions.adds_only:
        return f"it only adds, so it did not remove the order at {price} (EDGA 11.8(e)(5))"
    if other.minimum() > order.leaves:
        return f"the order at {price} has a minimum quantity that is larger than this one"
    if instructions.min_qty:
        return f"its minimum quantity of {order.minimum()} could not be met"
    if stock.rules.half_tick and side.best_shown() + queue.key >= 0:
        return f"the hidden order at {price} may not trade while an order is displayed at {key_text(side.best_shown())}"
    if instructions.post_only:
        rule = " (EDGA 11.6(n)(4))" if stock.rules.economic_post_only else ""
        return f"removing the order at {price} would give Post Only too little price improvement{rule}"
    return ""


def shortened_ranges(stock: Stock, order: Order) -> None:
    """An MDO's range is worked out when it is needed; this only tells the story."""
    side, contra, queue = order.side, order.side.contra, order.queue
    if queue is None:
        return
    pairs = [(order, contra.top)] if order.instructions.mdo else []
    if queue.first is order and queue.key == side.top and pricing.midpoint(contra) + queue.key > 0:
        pairs += [(mdo, queue.key) for mdo in sorted(contra.mdos.reaching(1 - queue.key), key=by_arrival)]
    for mdo, key in pairs:
        if mdo.working <= -key < pricing.reach(stock, mdo):
            stock.note(mdo, f"its range ends at {key_text(key)} while an order rests there (EDGA 11.8(e)(5))")


def withheld_discretion(stock: Stock, order: Order) -> None:
    """Tells both sides when an order comes inside the range of an MDO during its QDP Active Period."""
    contra, key = order.side.contra, -pricing.reach(stock, order)
    if key > pricing.midpoint(contra):
        return
    idle = [mdo for mdo in contra.mdos.reaching(key) if mdo.instructions.qdp and mdo.working < key]
    why = "used no discretion in a QDP Active Period (EDGA 11.8(e)(10))"
    for mdo in sorted(idle, key=by_arrival):
        stock.note(mdo, f"an order came inside its range at {key_text(key)}, but it {why}")
    if idle:
        stock.note(order, f"its price was inside the range of an MDO, which {why}")
