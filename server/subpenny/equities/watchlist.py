"""Orders sorted by the key at which something happens to them, so that a change visits only those it touches."""

from bisect import bisect_left, insort

from sortedcontainers import SortedList

from subpenny.equities.keys import NONE
from subpenny.equities.order import Order
from subpenny_gateway.messages.service import NEVER


class Watchlist:
    __slots__ = ("_keys", "_orders", "top")

    def __init__(self) -> None:
        self._orders: dict[int, dict[Order, None]] = {}  # by key; none is empty
        self._keys: list[int] = []  # highest last
        self.top = NONE  # the highest key

    def add(self, key: int, order: Order) -> None:
        orders = self._orders.get(key)
        if orders is None:
            self._orders[key] = {order: None}
            insort(self._keys, key)
            self.top = self._keys[-1]
        else:
            orders[order] = None

    def remove(self, key: int, order: Order) -> None:
        orders, keys = self._orders[key], self._keys
        del orders[order]
        if not orders:
            del self._orders[key]
            del keys[bisect_left(keys, key)]
            self.top = keys[-1] if keys else NONE

    def reaching(self, key: int) -> list[Order]:
        """Those with this key or a higher one. Their order differs after a restart, so callers sort them."""
        found: list[Order] = []
        if key <= self.top:
            for each in self._keys[bisect_left(self._keys, key) :]:
                found += self._orders[each]
        return found


class Expiries:
    """Good-till-date orders by their expire times."""

    __slots__ = ("_entries", "next_ns")

    def __init__(self) -> None:
        self._entries: SortedList[tuple[int, int, Order]] = SortedList()
        self.next_ns = NEVER

    def add(self, order: Order) -> None:
        self._entries.add((order.instructions.expire_ns, order.arrival, order))
        self.next_ns = min(self.next_ns, order.instructions.expire_ns)

    def discard(self, order: Order) -> None:
        self._entries.discard((order.instructions.expire_ns, order.arrival, order))
        self.next_ns = min(NEVER, self._entries[0][0]) if self._entries else NEVER

    def pop(self) -> Order:
        order = self._entries[0][2]
        self.discard(order)
        return order
