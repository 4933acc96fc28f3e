"""Displayed depth, and how one state of it differs from another.

Both feeds know books only through the engines' public view, which has no hidden orders and no reserve size.
"""

from typing import Literal, NamedTuple

Levels = list[tuple[int, int]]  # price and displayed size, best first
Action = Literal["new", "change", "delete"]


class Change(NamedTuple):
    action: Action
    price: int
    size: int  # all that now shows at the price


class Depth(NamedTuple):
    bids: Levels
    asks: Levels


def changes(before: Levels, after: Levels) -> list[Change]:
    """What turns one side of a book into its later state. Deletes come first, so it never grows past its depth."""
    if before == after:
        return []
    old, new = dict(before), dict(after)
    return [Change("delete", price, 0) for price in old if price not in new] + [
        Change("change" if price in old else "new", price, size) for price, size in after if old.get(price) != size
    ]
