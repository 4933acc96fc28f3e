"""The passing of time and the operator's hand: phases, halts, expiry and the end of the day."""

from subpenny.equities import routing, upkeep, working
from subpenny.equities.keys import NONE
from subpenny.equities.order import Order, by_arrival
from subpenny.equities.stock import Stock
from subpenny.equities.stored import Ending
from subpenny_gateway.messages.events import CarriedOver


def change_phase(stock: Stock, phase: int) -> None:
    """Orders whose session is over expire, except that a good-till-date order waits for the next one."""
    if phase == stock.phase:
        return
    stock.phase = phase
    stock.set_limits()
    for order in list(stock.orders.values()):
        instructions, route = order.instructions, order.route()
        if instructions.first_phase <= phase <= instructions.last_phase:
            _yield_at_the_open(stock, order)
        elif phase > instructions.last_phase and not instructions.expire_ns:
            routing.end(stock, order, Ending("X", "the last session in which it could trade has ended"))
        elif route is not None:
            routing.recall(stock, order, route)
        elif order.id not in stock.waiting:
            stock.lift(order)
            working.start(stock, order)
    _wake(stock)


def _yield_at_the_open(stock: Stock, order: Order) -> None:
    """An order that is displayed at or through an away quote when that becomes protected enters again as new."""
    queue, instructions = order.queue, order.instructions
    if queue is not None and queue.shown >= order.side.lock and not (instructions.iso or instructions.peg):
        stock.lift(order)
        stock.waiting[order.id] = order
        stock.note(order, "it locked or crossed an away quote when regular hours began, so it is handled as new")


def set_halt(stock: Stock, halted: bool) -> None:
    """Orders stay on the book through a halt. Those resting away are called back."""
    stock.halted = halted
    if not halted:
        _wake(stock)
        return
    for order in stock.orders.values():
        route = order.route()
        if route is not None:
            routing.recall(stock, order, route)


def _wake(stock: Stock) -> None:
    """There is no opening auction: waiting orders enter one by one, oldest first."""
    for order in sorted(stock.waiting.values(), key=by_arrival):
        if stock.may_trade(order):
            upkeep.settle(stock)
            del stock.waiting[order.id]
            working.start(stock, order)


def end_day(stock: Stock) -> None:
    ending = Ending("X", "the trading day ended")
    for order in list(stock.orders.values()):
        if order.instructions.expire_ns > stock.now_ns:
            why = "it is good until its expire time"
            stock.reports.append(CarriedOver(order.id, stock.now_ns, stock.bids.quote, stock.asks.quote, why))
        else:
            routing.end(stock, order, ending)
    stock.volume = 0


def expire(stock: Stock) -> None:
    while stock.expiries.next_ns <= stock.now_ns:
        routing.end(stock, stock.expiries.pop(), Ending("X", "its expire time came"))


def next_timer_ns(stock: Stock) -> int:
    """The next expiry, or the end of a QDP Active Period, which may free an order to trade."""
    due_ns = stock.expiries.next_ns
    for side in stock.sides:
        if side.depleted_until_ns > stock.now_ns and side.mdos.top != NONE:
            due_ns = min(due_ns, side.depleted_until_ns)
    return due_ns
