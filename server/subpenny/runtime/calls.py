"""Callbacks on exchange time, for what acts on the exchange from outside it, such as the simulated market."""

import heapq
import logging
from collections.abc import Callable
from itertools import count

from subpenny_gateway.messages.service import NEVER


class Call:
    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback: Callable[[], None] | None = callback

    def cancel(self) -> None:
        self.callback = None


class Calls:
    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Call]] = []
        self._order = count()

    def add(self, time_ns: int, callback: Callable[[], None]) -> Call:
        call = Call(callback)
        heapq.heappush(self._heap, (time_ns, next(self._order), call))
        return call

    def next_ns(self) -> int:
        while self._heap and self._heap[0][2].callback is None:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else NEVER

    def run_due(self, now_ns: int) -> None:
        """Those that they add wait for the next turn, even if they are due."""
        due = []
        while self.next_ns() <= now_ns:
            due.append(heapq.heappop(self._heap)[2])
        for call in due:
            try:
                if call.callback is not None:
                    call.callback()
            except Exception:
                logging.getLogger("subpenny").exception("A timed call failed")
