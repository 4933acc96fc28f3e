"""Whether two orders whose prices meet may trade, which of them removes liquidity, and the words for each.

`order` is the one being matched: usually incoming, sometimes a resting order that has become able to trade.
`other` rests on the book, and `key` is the price as `other` sees it.
"""

from typing import Final

from subpenny.equities.keys import NONE
from subpenny.equities.order import Order
from subpenny.equities.stock import Stock
from subpenny_gateway.messages.prices import CENT, DOLLAR

# The weightiest order that has been passed over, unwilling to trade, on the way to `other`.
PASSED_NOTHING: Final = 0
PASSED_HIDDEN: Final = 1
PASSED_DISPLAYED: Final = 2


class Basis:
    """The rule behind a trade. In a swap it is `other` that removes."""

    def __init__(self, remover_why: str, adder_why: str, swap: bool = False, in_range: bool = False) -> None:
        self.remover_why = remover_why
        self.adder_why = adder_why
        self.swap = swap
        self.in_range = in_range  # the adder traded away from its ranked price


ORDINARY: Final = Basis("it met a resting order", "an incoming order met it")
BEHIND_DISPLAYED: Final = Basis(
    "it met hidden interest that may not trade ahead of an order displayed on your side",
    "an order displayed on the other side locks it, so it traded behind that order's price",
)
UNBLOCKED: Final = Basis("what kept it from a resting order has gone", "a resting order became free to trade with it")
USED_DISCRETION: Final = Basis(
    "an order rested inside your discretionary range (EDGA 11.6(d))",
    "it rested inside another order's discretionary range, and that order removed (EDGA 11.6(d))",
)
_SWAP_IN_RANGE: Final = Basis(USED_DISCRETION.remover_why, USED_DISCRETION.adder_why, swap=True)
_POST_ONLY_IN_RANGE: Final = {
    sign: Basis(
        f"a Post Only {name} rested inside your discretionary range (EDGA 11.6(d))",
        USED_DISCRETION.adder_why,
        swap=True,
    )
    for sign, name in ((1, "buy"), (-1, "sell"))
}
_SWAP_AT_RANK: Final = Basis(
    "an order that only adds came to your ranked price, and an order with discretion removes it (EDGA 11.6(d))",
    "it came to the ranked price of an order with discretion, which removed (EDGA 11.6(d))",
    swap=True,
)
_IMMEDIATE_IN_RANGE: Final = Basis(
    "it could not post, and its price was inside a resting order's discretionary range (EDGA 11.6(d))",
    "an order that could not post was priced inside your discretionary range (EDGA 11.6(d))",
    in_range=True,
)
_IN_MDO_RANGE: Final = Basis(
    "its price was inside the range of a resting MDO, which only adds (EDGA 11.8(e)(5))",
    "an order was priced inside your MDO's range (EDGA 11.8(e)(5))",
    in_range=True,
)
_QDP_REMOVES: Final = Basis(
    "an MDO with QDP may remove, and an order rested within its range (EDGA 11.8(e)(5))",
    "it rested within the range of an MDO with QDP, which may remove (EDGA 11.8(e)(5))",
)
_NDS: Final = Basis(
    "an order that only adds locked your Non-Displayed Swap order (EDGA 11.6(n)(7))",
    "it locked a Non-Displayed Swap order, which removed (EDGA 11.6(n)(7))",
    swap=True,
)
_SUPER_AGGRESSIVE: Final = Basis(
    "an order that only adds locked your Super Aggressive order (SR-CboeEDGA-2024-042)",
    "it locked a Super Aggressive order, which removed (SR-CboeEDGA-2024-042)",
    swap=True,
)
_SUB_DOLLAR: Final = Basis("a Post Only order priced below $1.00 removes (EDGA 11.6(n)(4))", ORDINARY.adder_why)
_WORTH_THE_FEES: Final = Basis(
    "the price improvement covered the fee and the lost rebate, so Post Only removes (EDGA 11.6(n)(4))",
    ORDINARY.adder_why,
)
_IMPROVED: Final = Basis("Post Only removes for $0.01 or more of price improvement", ORDINARY.adder_why)
_BEATS_MIDPOINT: Final = Basis("Midpoint Peg Post-Only removes a price better than its own", ORDINARY.adder_why)


def at_rank(stock: Stock, order: Order, other: Order, key: int, passed: int) -> Basis | None:
    """For an `other` whose ranked price is within the reach of `order`."""
    instructions = order.instructions
    if instructions.adds_only:
        return _post_only_removes(stock, order, key) or _swap(order, other, key, passed)
    if instructions.qdp:
        return None if other.instructions.adds_only and other.arrival > order.arrival else _QDP_REMOVES
    if instructions.discretion and (order.queue is not None or order.working + key < 0):
        return USED_DISCRETION
    if order.queue is None:
        return ORDINARY
    if instructions.trade_now and _triggers_trade_now(stock, order, other):
        rule = stock.rules.trade_now
        return Basis(
            f"an order locked or crossed your Trade Now order, and any minimum quantity could be met ({rule})",
            f"it locked or crossed a Trade Now order, which removed ({rule})",
        )
    # A resting minimum needs an incoming order, and an order that came later has already declined to remove.
    return UNBLOCKED if order.stamp > other.stamp and not (instructions.min_qty or other.instructions.min_qty) else None


def in_range(stock: Stock, order: Order, other: Order, key: int) -> Basis | None:
    """For an `other` that has to use discretion to reach `order`."""
    instructions = order.instructions
    if other.arrival > order.arrival and order.queue is not None:
        return None
    if other.instructions.mdo:
        return None if instructions.adds_only and not _post_only_removes(stock, order, key) else _IN_MDO_RANGE
    if instructions.immediate:
        return _IMMEDIATE_IN_RANGE
    return _POST_ONLY_IN_RANGE[order.side.sign] if instructions.post_only else _SWAP_IN_RANGE


def _post_only_removes(stock: Stock, order: Order, key: int) -> Basis | None:
    if not order.instructions.post_only:
        return None
    improvement = order.working + key
    if stock.rules.economic_post_only:
        if abs(order.working) < DOLLAR:
            return _SUB_DOLLAR
        return _WORTH_THE_FEES if improvement >= stock.fees.break_even else None
    if order.instructions.midpoint:
        return _BEATS_MIDPOINT if improvement > 0 else None
    return _IMPROVED if improvement >= CENT else None


def _swap(order: Order, other: Order, key: int, passed: int) -> Basis | None:
    theirs = other.instructions
    if theirs.nds and passed != PASSED_DISPLAYED:
        return _NDS
    if order.working + key < 0:  # only inside an MDO's range
        return None
    if theirs.super_aggressive and not passed and (order.instructions.post_only or order.instructions.displayed):
        return _SUPER_AGGRESSIVE
    return _SWAP_AT_RANK if theirs.discretion else None


def _triggers_trade_now(stock: Stock, order: Order, other: Order) -> bool:
    ours, theirs = order.instructions, other.instructions
    if order.queue is None or other.queue is None or order.queue.shown == order.queue.key:
        return False  # it acts only at a price that it does not display
    if other.queue.shown != NONE and other.queue.shown + order.queue.key >= 0:
        return True
    if theirs.midpoint and theirs.post_only and stock.rules.midpoint_triggers_trade_now:
        return True
    return (ours.min_qty > 0 and not ours.min_each) or (theirs.min_qty > 0 and not theirs.min_each)
