"""New orders: checked against their prices, sizes and the state of the market, then acknowledged and worked."""

from subpenny.equities import hours, pricing, working
from subpenny.equities.book import BookSide
from subpenny.equities.conflicts import Refusal
from subpenny.equities.instructions import Instructions, instructions_for
from subpenny.equities.keys import ANY, NONE
from subpenny.equities.order import Order
from subpenny.equities.stock import Stock
from subpenny_gateway.messages.commands import NewOrder
from subpenny_gateway.messages.events import Accepted, Rejected
from subpenny_gateway.messages.prices import CENT, DOLLAR, MAX_PRICE, price_text


def enter(stock: Stock, new: NewOrder) -> None:
    order_id, marking, qty, price, max_floor = new.order_id, new.side, new.qty, new.price, new.max_floor
    instructions = stock.known_instructions.get(new.terms.key) or instructions_for(new.terms, stock.rules)
    side = stock.bids if marking == "buy" else stock.asks
    routine = instructions.ordinary and not max_floor and stock.phase == hours.REGULAR and not stock.halted
    if not (routine and price is not None and 0 < price < MAX_PRICE and not price % CENT) or order_id in stock.orders:
        refusal = _refusal(stock, new, instructions, side)
        if refusal is not None:
            code, why = refusal
            stock.reports.append(Rejected(order_id, stock.now_ns, stock.bids.quote, stock.asks.quote, why, code))
            return
    stock.stamps += 1
    limit = ANY if price is None or instructions.market else side.sign * price
    order = stock.orders[order_id] = Order(order_id, side, marking, instructions, qty, limit, stock.stamps)
    stock.reports.append(Accepted(order_id, stock.now_ns, stock.bids.quote, stock.asks.quote, ""))
    if routine:
        working.work(stock, order, True, True)
        return
    if max_floor:
        order.more().max_floor = max_floor
    if instructions.stop:
        order.more().stop_price = new.stop_price
    if instructions.expire_ns:
        stock.expiries.add(order)
    working.start(stock, order)


def _refusal(stock: Stock, new: NewOrder, instructions: Instructions, side: BookSide) -> Refusal | None:
    if new.order_id in stock.orders:
        return "D", "an order with this id is live"
    if instructions.min_qty > new.qty:
        return "M", f"the minimum quantity of {instructions.min_qty} is more than the order's {new.qty} shares"
    return (
        instructions.refusal
        or bad_values(instructions, new.price, new.stop_price, new.max_floor)
        or _bad_time(stock, instructions)
        or bad_peg(stock, instructions, side, new.price)
    )


def bad_values(instructions: Instructions, price: int | None, stop_price: int | None, max_floor: int) -> Refusal | None:
    """A market order's price is ignored, and so is the stop price of an order that is not a stop."""
    why = ""
    if not instructions.market and (price is not None or not instructions.peg):
        why = _bad_price("limit price", price)
    if instructions.stop:
        why = why or _bad_price("stop price", stop_price)
    if instructions.discretion % CENT and price is not None and price >= DOLLAR:
        why = why or f"discretion of {price_text(instructions.discretion)} is not a multiple of the $0.01 tick"
    why = why or _bad_reserve(instructions, max_floor)
    return ("Z", why) if why else None


def _bad_price(name: str, price: int | None) -> str:
    if price is None:
        return f"it needs a {name}"
    if price <= 0:
        return f"the {name} must be above zero, not {price_text(price)}"
    if price >= MAX_PRICE:
        return f"the {name} must be below {price_text(MAX_PRICE)}"
    if price >= DOLLAR and price % CENT:
        return f"the {name} {price_text(price)} is off tick: from $1.00 the tick is $0.01"
    return ""


def _bad_reserve(instructions: Instructions, max_floor: int) -> str:
    if max_floor and not instructions.displayed:
        return "a hidden order cannot be a reserve order, which displays part of its size"
    spread = instructions.terms.display_range
    if spread and spread >= max_floor:
        return "a random refill range needs a reserve order whose displayed size is larger than the range"
    return ""


def _bad_time(stock: Stock, instructions: Instructions) -> Refusal | None:
    if stock.phase == hours.CLOSED:
        return "A", "the market is closed"
    if stock.halted:
        return "H", f"trading in {stock.symbol} is halted"
    if instructions.expire_ns and instructions.expire_ns <= stock.now_ns:
        return "X", "its expire time has passed"
    waits = instructions.stop or instructions.terms.time_in_force == "rho"
    if instructions.market and stock.phase != hours.REGULAR and not waits:
        return "Z", "a market order trades in regular hours only"
    if stock.phase > instructions.last_phase:
        return "J", "it could trade only until the close, and this is the post-market session"
    return None


def bad_peg(stock: Stock, instructions: Instructions, side: BookSide, price: int | None) -> Refusal | None:
    if instructions.displayed and side.sign * (instructions.terms.peg_offset or 0) > 0:
        return "Z", "a displayed peg cannot set the NBBO, so its offset must not be towards the other side"
    if instructions.midpoint and instructions.post_only and not stock.rules.economic_post_only:
        middle = pricing.midpoint(side)
        if middle == NONE:
            crossed = side.best + side.contra.best > 0
            return "x" if crossed else "Z", "a Midpoint Peg Post-Only order needs a two-sided NBBO that is not crossed"
        if abs(middle if price is None else min(middle, side.sign * price)) <= DOLLAR:
            return "Z", "a Midpoint Peg Post-Only order must be priced above $1.00"
    return None
