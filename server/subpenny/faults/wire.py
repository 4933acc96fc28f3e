"""A connection's output on its way through the session's faults.

Order is kept: a message never overtakes one that is held back. Past a limit of held bytes the wire stops being
writable, and the rest waits in the journal. Held bytes are not `unread_bytes`, as the client cannot read them yet.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Final

from subpenny.faults.plan import Harm, Plan
from subpenny.runtime.tasks import Runtime
from subpenny_gateway.codec.framing import frame, split_frames
from subpenny_gateway.session.output import Wire
from subpenny_gateway.session.state import Session

_MOST_HELD_BYTES: Final = 1 << 20
_SESSION_TYPES: Final = frozenset(b"0 1 2 3 4 5 A".split())
_NOTES: Final[dict[Harm, str]] = {
    "disconnect": "the connection was dropped in place of",
    "skip": "skipped",
    "garble": "garbled",
    "duplicate": "duplicated",
}


class FaultyWire:
    def __init__(self, wire: Wire, plan: Plan, session: Session, runtime: Runtime) -> None:
        self.peer = wire.peer
        self._wire = wire
        self._plan = plan
        self._session = session
        self._runtime = runtime
        self._held: deque[tuple[float, bytes | Callable[[], None]]] = deque()  # each with the time it is due
        self._held_bytes = 0
        self._timer: asyncio.TimerHandle | None = None
        self._ending = False

    @property
    def writable(self) -> bool:
        return self._held_bytes < _MOST_HELD_BYTES and self._wire.writable

    @property
    def unread_bytes(self) -> int:
        return self._wire.unread_bytes

    def write(self, data: bytes) -> None:
        if not (self._plan.touches_output or self._held):
            self._wire.write(data)
            return
        for message in split_frames(data):
            if not self._ending:
                self._pass(message)
        self.schedule()

    def write_verbatim(self, data: bytes) -> None:
        self._hold(data)
        self.schedule()

    def close(self) -> None:
        if not self._held:
            self._wire.close()
        elif not self._ending:
            self._ending = True
            self._hold(self._wire.close)

    def abort(self) -> None:
        self._ending = True
        self._held.clear()
        self._held_bytes = 0
        self.schedule()
        self._wire.abort()

    def hurry(self) -> None:
        """Follows a change of latency: nothing is held for longer than the new one allows."""
        faults = self._plan.faults
        latest_s = time.monotonic() + (faults.latency_ms + faults.jitter_ms) / 1_000
        self._held = deque((min(due_s, latest_s), item) for due_s, item in self._held)
        self.schedule()

    def schedule(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        if self._held:
            self._timer = asyncio.get_running_loop().call_later(max(self._wait_s(), 0), self._release)

    def _pass(self, message: bytes) -> None:
        harm, jitter_ms = None, 0.0
        if _value(message, b"35") not in _SESSION_TYPES and _value(message, b"43") != b"Y":
            harm, jitter_ms = self._plan.draw()
        if harm is not None:
            self._session.record("note", f"fault: {_NOTES[harm]} message {_value(message, b'34').decode()}")
        if harm == "disconnect":
            self._ending = True
            self._hold(self._disconnect, jitter_ms)
        elif harm == "duplicate":
            self._hold(message + (_as_poss_dup(message) if self._plan.faults.poss_dup else message), jitter_ms)
        elif harm != "skip":
            self._hold(_garbled(message) if harm == "garble" else message, jitter_ms)

    def _hold(self, item: bytes | Callable[[], None], jitter_ms: float = 0) -> None:
        self._held.append((time.monotonic() + (self._plan.faults.latency_ms + jitter_ms) / 1_000, item))
        self._held_bytes += len(item) if isinstance(item, bytes) else 0

    def _wait_s(self) -> float:
        return max(self._held[0][0], self._plan.silent_until_s) - time.monotonic()

    def _release(self) -> None:
        with self._runtime.turn():  # whose end writes what waited in the journal meanwhile
            while self._held and self._wait_s() <= 0:
                _, item = self._held.popleft()
                if isinstance(item, bytes):
                    self._held_bytes -= len(item)
                    self._wire.write(item)
                else:
                    item()
            self._plan.review()
            self.schedule()

    def _disconnect(self) -> None:
        connection = self._runtime.exchange.gateway.online.get(self._session.name)
        if connection is not None and connection.wire is self:
            connection.drop("an injected fault")
        else:
            self.abort()


def _value(message: bytes, tag: bytes) -> bytes:
    return message.partition(b"\x01%b=" % tag)[2].partition(b"\x01")[0]


def _garbled(message: bytes) -> bytes:
    """With a CheckSum that is one too high."""
    return b"%b%03d\x01" % (message[:-4], (int(message[-4:-1]) + 1) % 256)


def _as_poss_dup(message: bytes) -> bytes:
    begin_string, _, content = message[2:-7].decode("latin-1").split("\x01", 2)
    sent_at = _value(message, b"52").decode()
    marked = content.replace(f"\x0152={sent_at}\x01", f"\x0152={sent_at}\x0143=Y\x01122={sent_at}\x01", 1)
    return frame(begin_string, marked)
