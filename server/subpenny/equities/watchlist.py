"""Orders sorted by the key at which something happens to them, so that a change visits only those it touches."""

from sortedcontainers import SortedList

from subpenny.equities.keys import NONE
from subpenny.equities.order import Order
from subpenny_gateway.messages.service import NEVER


class Watchlist:
    __slots__ = ("_entries", "top")

    def __init__(self) -> None:
        self._entries: SortedList[tuple[int, int, Order]] | None = None  # most lists are never used
        self.top = NONE  # the highest key

    def add(self, key: int, order: Order) -> None:
        if self._entries is None:
            self._entries = SortedList()
        self._entries.add((key, -order.arrival, order))
        self.top = max(self.top, key)

    def remove(self, key: int, order: Order) -> None:
        entries = self._entries
        if entries is not None:
            entries.remove((key, -order.arrival, order))
            if key == self.top:
                self.top = entries[-1][0] if entries else NONE

    def first(self) -> Order | None:
        """The oldest of those with the highest key."""
        return self._entries[-1][2] if self._entries else None

    def reaching(self, key: int) -> list[Order]:
        """Those with this key or a higher one, highest first."""
        if self._entries is None or self.top < key:
            return []
        start = self._entries.bisect_left((key,))  # type: ignore[arg-type]  # a prefix sorts before its tuples
        return [entry[2] for entry in self._entries.islice(start, reverse=True)]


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
