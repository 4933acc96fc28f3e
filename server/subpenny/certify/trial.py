"""A card, and one playing of it.

A step is a generator that yields while it waits, and raises `FailureError` at what it must not see. Steps run inside
the exchange's turn, so those that follow a client's request act before the exchange has handled that request. That is
what makes a race, such as a fill just ahead of a cancel, come out the same way every time.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Concatenate, Literal, NamedTuple, ParamSpec

from subpenny.certify.stage import Stage
from subpenny.certify.transcript import Entry
from subpenny.faults.injector import SessionStateError

Status = Literal["passed", "failed", "not_run", "awaiting_fills", "running", "waiting"]
P = ParamSpec("P")


class Wait(NamedTuple):
    expected: str
    limit_s: float


Script = Iterator[Wait]
Step = Callable[["Trial"], Iterable[Wait] | None]


class FailureError(Exception):
    def __init__(self, expected: str, seen: str) -> None:
        self.expected = expected
        self.seen = seen


@dataclass(frozen=True)
class Card:
    number: str
    symbol: str  # empty for a case that no order starts
    title: str
    client: str  # what the client does
    exchange: str  # what the exchange does
    passes: str
    steps: tuple[Step, ...] = ()
    booked: bool = False  # whether the client's fills in its symbol must match ours
    feature: str = ""
    listing: Literal["edga", "psx", "option"] = "edga"
    quote: tuple[str, str] | None = None  # the away bid and offer at the start
    auction_ms: int = 100


def step(play: Callable[Concatenate["Trial", P], Iterable[Wait] | None]) -> Callable[P, Step]:
    """Lets a card give a step its arguments, and the trial come later."""
    return lambda *args, **kwargs: lambda trial: play(trial, *args, **kwargs)


class Trial:
    def __init__(self, card: Card, stage: Stage, patience_s: float) -> None:
        self.card = card
        self.stage = stage
        self.patience_s = patience_s
        self.status: Status = "waiting"
        self.expected = ""
        self.seen = ""
        self.duration_s = 0.0
        self.entries: list[Entry] = []  # for the report
        # What the steps have yet to look at:
        self.requests: deque[Entry] = deque()  # the client's new application messages in this symbol
        self.heard: deque[Entry] = deque()  # everything from the client, and notes
        self.sent: deque[Entry] = deque()
        self.request = self.report = Entry("note")  # the last of each that a step took
        self.first_missed = 0  # where the gap starts that the client was given
        self._script = self._play()
        self._wait: Wait | None = None
        self._began_s = self._waiting_since_s = 0.0

    def begin(self) -> None:
        self.status, self._began_s = "running", time.monotonic()

    def advance(self) -> None:
        """Plays on until a step has to wait."""
        try:
            wait = next(self._script, None)
        except FailureError as failure:
            self.fail(failure.expected, failure.seen)
        except SessionStateError:
            self.fail("the client to stay logged on", self._last_note() or "it is not logged on")
        else:
            if wait is None:
                self.end("awaiting_fills" if self.card.booked else "passed")
            elif wait is not self._wait:
                self._wait, self._waiting_since_s, self.expected = wait, time.monotonic(), wait.expected
            elif time.monotonic() - self._waiting_since_s > wait.limit_s:
                self.give_up(f"it did not come within {wait.limit_s:g} s")

    def give_up(self, why: str) -> None:
        note = "" if self.stage.is_online else self._last_note()
        self.fail(self.expected, f"{why} ({note})" if note else why)

    def fail(self, expected: str, seen: str) -> None:
        """The first failure stands, and overturns a pass."""
        if self.status != "failed":
            self.end("failed", expected, seen)

    def end(self, status: Status, expected: str = "", seen: str = "") -> None:
        if self.status == "running":
            self.duration_s = time.monotonic() - self._began_s
        self.status, self.expected, self.seen = status, expected, seen

    def take(
        self, queue: deque[Entry], wanted: Callable[[Entry], bool], expected: str, limit_s: float | None = None
    ) -> Generator[Wait, None, Entry]:
        """The next entry that is wanted. Those before it are passed over."""
        wait = Wait(expected, limit_s or self.patience_s)
        while True:
            while queue:
                if wanted(entry := queue.popleft()):
                    return entry
            yield wait

    def pause(self, seconds: float, expected: str, until: Callable[[], object] = lambda: False) -> Script:
        wait, end_s = Wait(expected, math.inf), time.monotonic() + seconds
        while time.monotonic() < end_s and not until():
            yield wait

    def _play(self) -> Script:
        for play in self.card.steps:
            yield from play(self) or ()

    def _last_note(self) -> str:
        return next((entry.text for entry in reversed(self.entries) if entry.note), "")
