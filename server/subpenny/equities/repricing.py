"""Where an order may rest when something is in the way of its price. Each obstacle moves it back or refuses it."""

from subpenny.equities import pricing
from subpenny.equities.keys import ANY, NONE, key_text, on_tick, tick_back
from subpenny.equities.order import Order
from subpenny.equities.stock import Stock
from subpenny_gateway.messages.events import Code


class Spot:
    def __init__(self, order: Order) -> None:
        self.ranked = order.working
        self.shown = order.working if order.instructions.displayed else NONE
        self.why = ""  # the last obstacle
        self.refusal: Code | None = None

    def move(self, key: int, why: str) -> None:
        self.ranked, self.why = key, why
        if self.shown != NONE:
            self.shown = key

    def refuse(self, code: Code, why: str) -> None:
        if self.refusal is None:
            self.refusal, self.why = code, why


def place(stock: Stock, order: Order, fresh: bool) -> Spot:
    """An order that is to move only once has its working price cut here."""
    spot = Spot(order)
    lock = ANY if order.instructions.iso else order.side.lock
    _keep_legal(stock, order, spot)
    if spot.refusal is None and min(spot.ranked, lock) + order.side.contra.best_shown() >= 0:
        _yield_to_displayed(stock, order, spot, fresh)
    if spot.refusal is None and (spot.ranked > lock or spot.shown == lock):
        _yield_to_away(order, spot, fresh)
    if 0 in (spot.ranked, spot.shown):
        spot.refuse("L", "there is no price behind the offer of 0.0001 at which it could rest")
    return spot


def legal_obstacle(order: Order, legal: int) -> tuple[Code, str]:
    if legal >= order.side.band:
        return "u", f"its price is beyond the LULD band at {key_text(legal)}"
    return "S", "a short sale must be priced above the NBB while the short-sale restriction is on"


def _keep_legal(stock: Stock, order: Order, spot: Spot) -> None:
    legal = pricing.legal_limit(stock, order.side, order.marking == "short")
    if spot.ranked > legal:
        code, why = legal_obstacle(order, legal)
        if order.instructions.cancel_back:
            spot.refuse(code, why)
        else:
            spot.move(on_tick(legal), why)


def _yield_to_displayed(stock: Stock, order: Order, spot: Spot, fresh: bool) -> None:
    """The order locks or crosses one displayed here, and did not remove it. A peg is not cancelled for moving."""
    instructions, contra = order.instructions, order.side.contra.best_shown()
    why = f"it may not remove the order displayed at {key_text(contra)}"
    if instructions.post_only and stock.rules.economic_post_only and (fresh or not instructions.peg):
        spot.refuse("W", f"Post Only would lock or cross the order displayed at {key_text(contra)} (EDGA 11.6(n)(4))")
    elif instructions.displayed and instructions.cancel_back:
        spot.refuse("W", why)
    elif instructions.displayed:
        spot.move(tick_back(-contra), f"{why}, so it rests one tick behind")
        if not instructions.peg:
            order.working = spot.ranked


def _yield_to_away(order: Order, spot: Spot, fresh: bool) -> None:
    instructions, lock = order.instructions, order.side.lock
    crossing = spot.ranked > lock
    why = f"it would {'cross' if crossing else 'lock'} the away quote at {key_text(lock)}"
    if instructions.cancel_back or (instructions.cancel_if_crossing and crossing):
        spot.refuse("L", why)
    elif not instructions.displayed:
        spot.move(on_tick(lock), f"{why}, so it is ranked at the locking price")
    elif instructions.price_adjust:
        spot.move(tick_back(lock), f"{why}, so it is ranked and displayed one tick back (price adjust)")
    else:
        spot.move(on_tick(lock), f"{why}, so it is ranked there and displayed one tick back (slide)")
        spot.shown = tick_back(lock)
    if fresh and instructions.moves_once and not instructions.peg:
        order.working = on_tick(lock)
