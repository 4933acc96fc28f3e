"""Another process, as this one knows it, and the task that keeps a link's mail moving to it."""

import asyncio
import contextlib
import time
from collections import deque
from typing import Final

from subpenny.runtime.clock import Clock
from subpenny.runtime.links import Link
from subpenny.split.bus import Bus
from subpenny.split.packets import Letters, Pulse

SILENCE_S: Final = 3  # then the peer counts as down
WINDOW: Final = 4_000  # letters that may be unacknowledged
_PACKET_LETTERS: Final = 500
_PULSE_S: Final = 0.25
_ACKNOWLEDGE_S: Final = 0.01
_RESEND_S: Final = 1


class Peer:
    def __init__(self, link: Link, bus: Bus, clock: Clock, own_name: str) -> None:
        self.link = link
        self.up = asyncio.Event()
        self.heard_at = 0.0
        self.mismatch = ""  # why the two journals cannot belong together
        self.complaint = ""  # the mismatch that was last logged
        self.changed: dict[str, None] = {}
        self._holding: deque[tuple[float, int]] = deque()  # `link.held_count` at times past
        self._bus = bus
        self._clock = clock
        self._own_name = own_name
        self._stirred = asyncio.Event()
        # Only what is committed may be sent or acknowledged.
        self._committed = (link.sent, link.received)
        self._published = link.acknowledged
        self._progress_at = 0.0
        self._pulsed = (0.0, -1)  # when, and what it acknowledged

    @property
    def name(self) -> str:
        return self.link.peer

    def on_commit(self) -> None:
        committed = (self.link.sent, self.link.received)
        if committed != self._committed or self.changed:
            self._committed = committed
            self._stirred.set()

    def on_pulse(self, pulse: Pulse) -> None:
        link = self.link
        self.heard_at = time.monotonic()
        if pulse.received > link.sent or pulse.acknowledged > link.received:
            self.mismatch = f"the data directory of {self._own_name} is older than what {self.name} has seen of it"
        elif pulse.received < link.acknowledged:
            self.mismatch = f"the data directory of {self.name} has lost messages that it had acknowledged"
        else:
            self.mismatch = ""
            if pulse.received > link.acknowledged:
                link.acknowledge(pulse.received)
                self._progress_at = self.heard_at
                self._stirred.set()

    def start_over(self) -> None:
        """The peer has just come up: it wants our pulse, and whatever it has not acknowledged."""
        self._published, self._pulsed = self.link.acknowledged, (0.0, -1)
        self._stirred.set()

    def overdue(self, now: float, wait_s: float) -> int:
        """Up to where the held requests have waited too long; zero if none has."""
        if not self._holding or self._holding[-1][1] != self.link.held_count:
            self._holding.append((now, self.link.held_count))
        through = 0
        while self._holding and now - self._holding[0][0] >= wait_s:
            through = self._holding.popleft()[1]
        return through if self.link.holds_request(through) else 0

    async def pump(self) -> None:
        while True:
            self._stirred.clear()
            await self._send_letters()
            wait_s = await self._send_pulse()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._stirred.wait()

    async def _send_letters(self) -> None:
        link, now = self.link, time.monotonic()
        if self._published <= link.acknowledged or now - self._progress_at > _RESEND_S:
            self._published, self._progress_at = link.acknowledged, now
        after = self._published
        through = min(self._committed[0], link.acknowledged + WINDOW, after + _PACKET_LETTERS)
        if link.up and through > after:
            self._published = through
            self._stirred.set()
            letters = Letters(self._own_name, self._clock.now_ns, after + 1, link.letters(after, through))
            await self._bus.publish(self.name, letters)

    async def _send_pulse(self) -> float:
        """Returns the seconds until the next."""
        pulsed_at, pulsed_received = self._pulsed
        received, now = self._committed[1], time.monotonic()
        wait_s = pulsed_at + (_ACKNOWLEDGE_S if received != pulsed_received or self.changed else _PULSE_S) - now
        if wait_s > 0:
            return wait_s
        pulse = Pulse(self._own_name, self._clock.now_ns, received, self.link.acknowledged, list(self.changed))
        self._pulsed, self.changed = (now, received), {}
        await self._bus.publish(self.name, pulse)
        return _PULSE_S
