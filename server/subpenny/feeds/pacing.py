"""Conflation: work that is asked for on every commit, and done only as often as the exchange can spare the time.

Invariants: a marked key is refreshed after its mark. In a quiet market that is at once. In a busy one the refreshes
take about a twentieth of the loop's time, whatever the order rate, until the rest between them reaches its cap.
Time here is the wall's, also on a manual clock.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from time import monotonic, thread_time
from typing import Final

from subpenny.errors import SubpennyError

BOOK_INTERVAL_S: Final = 0.02
NOTICE_INTERVAL_S: Final = 0.001
_REST_PER_WORK: Final = 20
_LONGEST_REST_S: Final = 2
_RETRY_S: Final = 0.25
_HEAVY_S: Final = 0.002  # work on one key beyond this delays only that key
_log: Final = logging.getLogger("subpenny")

# Gives the seconds of work that it has left for others to do, such as sending.
Refresh = Callable[[str], Awaitable[float]]


class Pacer:
    def __init__(self, refresh: Refresh, interval_s: float, ready: asyncio.Event | None = None) -> None:
        """No round starts while `ready` is clear."""
        self._refresh = refresh
        self._interval_s = interval_s
        self._ready = ready
        self._stale: dict[str, None] = {}
        self._rests_until_s: dict[str, float] = {}
        self._marked = asyncio.Event()

    def mark(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._stale[key] = None
            self._marked.set()

    async def run(self) -> None:
        while True:
            await self._marked.wait()
            if self._ready is not None:
                await self._ready.wait()
            now_s = monotonic()
            work_s = await self._round([key for key in self._stale if self._rests_until_s.get(key, 0) <= now_s])
            if not self._stale:
                self._marked.clear()
            await asyncio.sleep(max(self._interval_s, _rest_s(work_s)))

    async def flush(self) -> None:
        await self._round(list(self._stale))

    async def _round(self, keys: list[str]) -> float:
        work_s = yielded_at_s = 0.0
        for key in keys:
            if key in self._stale:
                work_s += min(await self._work_on(key), _HEAVY_S)
            if work_s - yielded_at_s > 5 * _HEAVY_S:  # orders get a turn
                yielded_at_s = work_s
                await asyncio.sleep(0)
        return work_s

    async def _work_on(self, key: str) -> float:
        del self._stale[key]
        self._rests_until_s.pop(key, None)
        began_s, work_s = thread_time(), 0.0
        try:
            work_s = await self._refresh(key)
        except SubpennyError:  # its service is down for now
            self.mark([key])
            self._rests_until_s[key] = monotonic() + _RETRY_S
            return 0
        except Exception:
            _log.exception("Market data failed on %s", key)
        work_s += thread_time() - began_s
        if work_s > _HEAVY_S:
            self._rests_until_s[key] = monotonic() + _rest_s(work_s)
        return work_s


def _rest_s(work_s: float) -> float:
    return min(work_s * _REST_PER_WORK, _LONGEST_REST_S)
