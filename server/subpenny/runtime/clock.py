"""Exchange time, which orders, timers and reports go by. FIX sessions always go by the wall."""

import time
from collections.abc import Callable


class Clock:
    def __init__(self, manual: bool, start_ns: int | None = None, wall: Callable[[], int] = time.time_ns) -> None:
        self.manual = manual
        self._wall = wall
        self.wall_ns = wall()
        self.now_ns = self.wall_ns if start_ns is None else start_ns

    def read(self) -> int:
        """Brings both times up to date. Exchange time never goes back while the exchange runs."""
        self.wall_ns = wall_ns = self._wall()
        if not self.manual and wall_ns > self.now_ns:
            self.now_ns = wall_ns
        return self.now_ns
