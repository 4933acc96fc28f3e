"""Finds an order's reports and events in the journal. It only reads files, so it can run beside the exchange."""

import mmap
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from subpenny.runtime.frames import HEADER_BYTES, record_length
from subpenny.runtime.records import Batch
from subpenny.runtime.store import Store
from subpenny_gateway.codec.decoding import NamedField, named_fields
from subpenny_gateway.codec.framing import split_frames
from subpenny_gateway.messages.events import OrderEvent
from subpenny_gateway.messages.packing import mail_from_plain, pack, unpack
from subpenny_gateway.messages.service import NotFoundError

Report = dict[int, NamedField]


@dataclass
class History:
    order_id: str
    session: str
    reports: list[Report] = field(default_factory=list)  # what the owner was sent, oldest first
    events: list[OrderEvent] = field(default_factory=list)


def find_history(store: Store, clordid: str, session: str | None, drop_copies: Collection[str]) -> History:
    """The newest order that has had this ClOrdID."""
    needle = f"\x0111={clordid}\x01".encode("latin-1", "replace")
    for batch in _batches_holding(store, needle):
        for name, report in reversed(list(_reports(batch, needle))):
            wanted = name == session if session else name not in drop_copies
            if wanted and report[37].value != "NONE":
                return history_of(store, report[37].value, name)
    raise NotFoundError(f"no order has had the ClOrdID {clordid}" + (f" on session {session}" if session else ""))


def history_of(store: Store, order_id: str, session: str) -> History:
    history, needle = History(order_id, session), f"\x0137={order_id}\x01".encode("latin-1", "replace")
    for batch in _batches_holding(store, needle, pack(order_id)):
        reports = [(name, report) for name, report in _reports(batch, needle) if _is_first(report) or name == session]
        history.reports[:0] = [report for name, report in reports if name == session] or [r for _, r in reports[:1]]
        events = (mail_from_plain(plain) for plain in unpack(batch.events, list[list[Any]]) if plain[1] == order_id)
        history.events[:0] = [event for event in events if isinstance(event, OrderEvent)]
        if any(_is_first(report) for _, report in reports):
            break
    if not history.reports:
        raise NotFoundError(f"the journal has no order {order_id}")
    return history


def _is_first(report: Report) -> bool:
    """An acknowledgement or a reject, and not a status report that looks like one."""
    return 150 in report and report[150].value in ("0", "8") and (20 not in report or report[20].value == "0")


def _reports(batch: Batch, needle: bytes) -> Iterator[tuple[str, Report]]:
    for progress in batch.progress:
        for data in split_frames(progress.sent) if needle in progress.sent else ():
            if needle in data:
                report = {named.tag: named for named in named_fields(data.decode("latin-1"))}
                if report[35].value in ("8", "9", "UCC"):
                    yield progress.name, report


def _batches_holding(store: Store, *needles: bytes) -> Iterator[Batch]:
    """Newest first."""
    for segment in reversed(store.segments()):
        try:
            with (
                store.segment_path(segment).open("rb") as file,
                mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
            ):
                found = _records_holding(data, needles)
        except (FileNotFoundError, ValueError):  # pruned meanwhile, or empty
            continue
        for record in reversed(found):
            yield unpack(record, Batch)


def _records_holding(data: mmap.mmap, needles: tuple[bytes, ...]) -> list[bytes]:
    hits = sorted((hit for needle in needles for hit in _offsets(data, needle)), reverse=True)
    found, offset = [], 0
    while hits and offset + HEADER_BYTES <= len(data):
        start = offset + HEADER_BYTES
        offset = start + record_length(data[offset:start])
        if hits[-1] < offset <= len(data):
            found.append(data[start:offset])
        while hits and hits[-1] < offset:
            hits.pop()
    return found


def _offsets(data: mmap.mmap, needle: bytes) -> Iterator[int]:
    offset = data.find(needle, 0)
    while offset >= 0:
        yield offset
        offset = data.find(needle, offset + 1)
