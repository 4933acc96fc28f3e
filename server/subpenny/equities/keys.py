"""Inside the engine a price is a *key*: the price for a buy, its negative for a sell.

A higher key is more aggressive on either side, so each rule is written once. The other side sees a key as its
negative, and two opposite keys meet when their sum is zero or more.
"""

from typing import Final

from subpenny_gateway.messages.prices import CENT, DOLLAR, price_text

ANY: Final = 1 << 50  # no limit
NONE: Final = -ANY  # no price


def on_tick(key: int) -> int:
    """The nearest tick that is no more aggressive: $0.01 from $1.00, $0.0001 below."""
    return key if -DOLLAR < key < DOLLAR else key - key % CENT


def tick_back(key: int) -> int:
    return on_tick(key - 1)


def tick_ahead(key: int) -> int:
    return -tick_back(-key)


def half_tick_back(key: int) -> int:
    return (key + tick_back(key)) // 2


def price_of(key: int) -> int | None:
    return abs(key) if NONE < key < ANY else None


def key_text(key: int) -> str:
    return price_text(abs(key))
