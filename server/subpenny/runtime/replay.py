"""Runs the journal's steps again, from a snapshot and under the config that the snapshot holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from subpenny.config.model import Config
from subpenny.errors import StoreError
from subpenny.runtime.assembly import assemble
from subpenny.runtime.collector import collector_paused
from subpenny.runtime.records import Arrived, Batch, LinkSet, Posted, Ran, Received, Snapshot, Step, Withdrawn
from subpenny.runtime.store_reader import StoreReader, place_of, refusal
from subpenny_gateway.codec.parser import parser_for
from subpenny_gateway.messages.packing import mail_from_plain, unpack

Report = tuple[str, str, str]  # session, MsgType and body


class Replay:
    """A node as a snapshot left it, ready for the batches that follow."""

    def __init__(self, store: StoreReader, path: Path) -> None:
        self._store = store
        with _understanding(f"the snapshot {path}"):
            snapshot = unpack(store.read_snapshot(path), Snapshot)
            self.config = Config.model_validate(snapshot.rules)
            self.node = assemble(self.config, snapshot.now_ns, snapshot.process)
            with collector_paused():
                self.node.restore(snapshot.node)
        self.process = snapshot.process
        self.sessions = snapshot.sessions
        self.origin = snapshot.origin
        self.now_ns = snapshot.now_ns
        self.inputs = 0
        self.reports: list[Report] = []  # of the last batch
        self.day_just_ended = False  # in the last batch
        self.node.handler.report_to(lambda session, msg_type, body, _: self.reports.append((session, msg_type, body)))

    def apply(self, position: int, batch: Batch) -> None:
        node = self.node
        node.clear_batch()
        self.reports, days_before = [], len(node.days_ended)
        try:
            steps: list[Step] = unpack(batch.steps, list[Step])
            for step in steps:
                self._take(step)
        except Exception as error:
            raise _not_understood(record_name(self._store, position), error) from None
        node.woken.clear()
        self.day_just_ended = len(node.days_ended) > days_before
        self.inputs += node.inputs

    def _take(self, step: Step) -> None:
        node, self.now_ns = self.node, step.now_ns
        if type(step) is Received:
            begin_string = node.handler.blotter.members[step.session].begin_string
            message = parser_for(begin_string, False, self.config.limits.group_entries).parse(step.text)
            node.receive(step.session, message, step.veto, step.now_ns)
        elif type(step) is Ran:
            node.run(node.mailboxes[step.address], step.now_ns, step.count)
        elif type(step) is Posted:
            node.post(step.address, mail_from_plain(step.mail), step.now_ns)
        elif type(step) is Arrived:
            node.arrive(step.peer, [(address, mail_from_plain(mail)) for address, mail in step.letters], step.now_ns)
        elif type(step) is LinkSet:
            node.set_link(step.peer, step.up, step.now_ns)
        elif type(step) is Withdrawn:
            node.withdraw(step.peer, step.through, step.now_ns)


def batches(store: StoreReader, first: int) -> Iterator[tuple[int, Batch]]:
    """Each commit from a segment on, with its position."""
    for position, record in store.read_journal(first):
        try:
            batch = unpack(record, Batch)
        except Exception as error:
            raise _not_understood(record_name(store, position), error) from None
        if batch.page is None:
            yield position, batch


def origin_snapshot(store: StoreReader, batch: Batch) -> Path:
    """The snapshot that holds the rules under which a batch was written."""
    path = store.snapshot_path(batch.origin, "base")
    if not path.exists():
        raise refusal(f"{path} is missing, and the journal was written under the config that it holds")
    return path


def record_name(store: StoreReader, position: int) -> str:
    segment, offset = place_of(position)
    return f"the record at byte {offset} of {store.segment_path(segment)}"


@contextmanager
def _understanding(what: str) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except Exception as error:
        raise _not_understood(what, error) from None


def _not_understood(what: str, error: Exception) -> StoreError:
    """Its checksum is right, so most likely a later version wrote it."""
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
    return refusal(f"this version of subpenny cannot read {what} ({cause})")
