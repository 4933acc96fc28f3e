"""Pegs of one kind follow one price, which is worked out once for each state of the market.

A peg is in its group from when it is first priced until it ends, is replaced or has to wait, however often it moves.
"""

from subpenny.equities import pricing
from subpenny.equities.book import PegGroup
from subpenny.equities.keys import ANY, NONE
from subpenny.equities.order import Order
from subpenny.equities.stock import Stock


def price(stock: Stock, order: Order) -> int:
    """Where a peg belongs now. NONE when there is nothing to peg to."""
    group = order.more().group or _join(stock, order)
    target = _target(stock, group)
    if target != group.followed:
        group.followed = ANY
    return target if target < order.limit else order.limit


def rejoin(stock: Stock, order: Order) -> None:
    """For a peg that was restored or replaced where it stood, and moves later if it is out of place."""
    group = _join(stock, order)
    if order.working != min(order.limit, group.followed):
        group.followed = ANY


def out_of_place(stock: Stock) -> list[Order]:
    """The pegs that must now move. Those held at their limits by both the old and the new price are not visited."""
    moving: list[Order] = []
    for side in stock.sides:
        for group in side.pegs.values():
            before, target = group.followed, _target(stock, group)
            if before != target:
                group.followed = target
                members = group.members.reaching((NONE if before == ANY else min(before, target)) + 1)
                moving += [peg for peg in members if peg.working != (target if target < peg.limit else peg.limit)]
    return moving


def _join(stock: Stock, order: Order) -> PegGroup:
    side, instructions, short = order.side, order.instructions, order.marking == "short"
    kind = (instructions.peg, instructions.terms.peg_offset, instructions.displayed, short)
    group = side.pegs.get(kind)
    if group is None:
        group = side.pegs[kind] = PegGroup(kind, side, instructions, short)
        group.followed = _target(stock, group)
    group.members.add(order.limit, order)
    order.more().group = group
    stock.watches += 1
    return group


def _target(stock: Stock, group: PegGroup) -> int:
    side = group.side
    if group.near != side.best or group.far != side.contra.best or group.limit_changes != stock.limit_changes:
        group.near, group.far, group.limit_changes = side.best, side.contra.best, stock.limit_changes
        group.target = pricing.peg_target(stock, side, group.instructions, group.short)
    return group.target
