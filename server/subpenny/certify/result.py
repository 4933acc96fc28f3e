"""How a run stands, as the JSON report and the HTTP API give it. A client's control characters are escaped here."""

from collections import Counter
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Final, Literal, Self, get_args

from pydantic import BaseModel

from subpenny.certify.cards import passes
from subpenny.certify.examiner import Examiner
from subpenny.certify.transcript import Entry
from subpenny.certify.trial import Status, Trial
from subpenny_gateway.codec.decoding import printable

DISCLAIMER: Final = "subpenny is a simulator. This is not Cboe's certification, or any other exchange's."
Verdict = Literal["running", "passed", "failed", "incomplete"]
_MESSAGES_AT_EACH_END: Final = 30
_SENDERS: Final = {"in": "client", "out": "exchange", "note": "note"}


class Message(BaseModel):
    time: str
    sender: str
    drop_copy: bool
    text: str

    @classmethod
    def of(cls, entry: Entry) -> Self:
        time = datetime.fromtimestamp(entry.time_ns / 1e9, UTC).strftime("%H:%M:%S.%f")[:-3]
        return cls(time=time, sender=_SENDERS[entry.kind], drop_copy=entry.drop_copy, text=entry.text)


class Case(BaseModel):
    number: str
    symbol: str
    title: str
    feature: str
    client: str
    exchange: str
    passes: str
    status: Status
    expected: str  # what a running case waits for, or what a failed one did not get
    seen: str
    duration_s: float
    messages: list[Message]

    @classmethod
    def of(cls, trial: Trial, with_messages: bool) -> Self:
        card = trial.card
        return cls(
            number=card.number,
            symbol=card.symbol,
            title=card.title,
            feature=card.feature,
            client=card.client,
            exchange=card.exchange,
            passes=passes(card),
            status=trial.status,
            expected=printable(trial.expected),
            seen=printable(trial.seen),
            duration_s=round(trial.duration_s, 3),
            messages=[Message.of(entry) for entry in _abridged(trial.entries)] if with_messages else [],
        )

    @property
    def finding(self) -> str:
        if self.status == "running":
            return f"waiting for {self.expected}"
        return f"expected {self.expected}; {self.seen}" if self.expected else self.seen


class Result(BaseModel):
    verdict: Verdict
    notice: str = DISCLAIMER
    version: str = version("subpenny")
    started: str
    ended_because: str
    comp_id: str
    target_comp_id: str
    begin_string: str
    strict: bool
    fix_port: int
    logged_on: bool
    refusal: str  # why the latest logon was refused
    counts: dict[Status, int]
    cases: list[Case]

    @property
    def tally(self) -> str:
        return ", ".join(f"{count} {in_words(status)}" for status, count in self.counts.items())


def result_of(examiner: Examiner, fix_port: int, started: datetime, ended_because: str = "") -> Result:
    """While the run lasts, only failed cases come with their messages."""
    setup, counts = examiner.setup, Counter(trial.status for trial in examiner.trials)
    verdict: Verdict = "failed" if counts["failed"] else "incomplete" if counts["not_run"] else "passed"
    return Result(
        verdict=verdict if ended_because else "running",
        started=started.isoformat(timespec="seconds"),
        ended_because=ended_because,
        comp_id=setup.comp_id,
        target_comp_id=setup.target_comp_id,
        begin_string=examiner.begin_string,
        strict=setup.strict,
        fix_port=fix_port,
        logged_on=examiner.stage.is_online,
        refusal=examiner.refusal,
        counts={status: counts[status] for status in get_args(Status) if counts[status]},
        cases=[Case.of(trial, bool(ended_because) or trial.status == "failed") for trial in examiner.trials],
    )


def in_words(status: str) -> str:
    return status.replace("_", " ")


def _abridged(entries: list[Entry]) -> list[Entry]:
    left_out = len(entries) - 2 * _MESSAGES_AT_EACH_END
    if left_out <= 1:
        return entries
    first, last = entries[:_MESSAGES_AT_EACH_END], entries[-_MESSAGES_AT_EACH_END:]
    return [*first, Entry("note", note=f"{left_out:,} more are left out", time_ns=first[-1].time_ns), *last]
