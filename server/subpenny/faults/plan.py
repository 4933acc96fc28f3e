"""The faults that stand on one session, and what they do to each message.

Only application messages that are sent for the first time are picked or drawn for. A heartbeat's timing therefore
cannot change what a seed does, and a gap can always be filled. Faults are not journaled: a restart clears them.
"""

import math
import time
from random import Random
from typing import Annotated, Final, Literal

from pydantic import Field

from subpenny_gateway.settings_base import Settings

Harm = Literal["disconnect", "skip", "garble", "duplicate"]
_HARMS: Final[tuple[Harm, ...]] = ("disconnect", "skip", "garble", "duplicate")  # the first that is due wins
_NOT_OUTPUT: Final = {"seed", "poss_dup", "reject_next", "throttle_next", "refuse_logons"}

_Milliseconds = Annotated[int, Field(ge=0, le=3_600_000)]
_Count = Annotated[int, Field(ge=0, le=100_000)]
_Percent = Annotated[float, Field(ge=0, le=100)]


class SessionFaults(Settings):
    """A fault that is left out stays as it is, and zero withdraws one. Counts run down as they strike."""

    seed: Annotated[int, Field(ge=0, lt=1 << 53)] = 0
    latency_ms: _Milliseconds = 0
    jitter_ms: _Milliseconds = 0
    silence_ms: _Milliseconds = 0
    disconnect_next: _Count = 0
    disconnect_percent: _Percent = 0
    skip_next: _Count = 0
    skip_percent: _Percent = 0
    garble_next: _Count = 0
    garble_percent: _Percent = 0
    duplicate_next: _Count = 0
    duplicate_percent: _Percent = 0
    poss_dup: bool = True  # whether a duplicate is marked as one
    reject_next: _Count = 0
    throttle_next: _Count = 0
    refuse_logons: _Count = 0


class Plan:
    def __init__(self) -> None:
        self.faults = SessionFaults()
        self.silent_until_s = 0.0  # on the monotonic clock
        self.touches_output = False
        self._random = Random(0)

    def change(self, change: SessionFaults) -> None:
        given = change.model_dump(exclude_unset=True)
        if "seed" in given:
            self._random.seed(change.seed)
        if "silence_ms" in given:
            self.silent_until_s = time.monotonic() + change.silence_ms / 1_000
        self.faults = self.faults.model_copy(update=given)
        self.review()

    def review(self) -> None:
        """Lets output take the short way again once the last fault has run out."""
        self.touches_output = any(self.standing().model_dump(exclude=_NOT_OUTPUT).values())

    def standing(self) -> SessionFaults:
        silence_ms = max(0, math.ceil((self.silent_until_s - time.monotonic()) * 1_000))
        return self.faults.model_copy(update={"silence_ms": silence_ms})

    def use_up(self, count: str) -> bool:
        """Takes one from a count, if any is left."""
        left: int = getattr(self.faults, count)
        if left:
            self.change(SessionFaults.model_validate({count: left - 1}))
        return left > 0

    def draw(self) -> tuple[Harm | None, float]:
        """The next application message's fate and its jitter in ms. It always takes the same number of draws."""
        jitter_ms = self._random.random() * self.faults.jitter_ms
        by_chance = [harm for harm in _HARMS if self._random.random() * 100 < getattr(self.faults, f"{harm}_percent")]
        by_count = next((harm for harm in _HARMS if self.use_up(f"{harm}_next")), None)
        return by_count or next(iter(by_chance), None), jitter_ms
