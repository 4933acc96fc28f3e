"""Finds a session's sent messages in the journal by sequence number."""

import sys
from array import array
from bisect import bisect_left, bisect_right

import msgspec

from subpenny.runtime.records import Batch
from subpenny.runtime.store import Store
from subpenny_gateway.messages.packing import unpack
from subpenny_gateway.session.state import Progress


class _Entries:
    """One for each batch in which the session sent something or was renumbered, in order of first number."""

    def __init__(self) -> None:
        self.firsts = array("Q")
        self.positions = array("Q")
        self.next_out = 1


class SentIndex:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._sessions: dict[str, _Entries] = {}

    def add(self, progress: Progress, position: int) -> None:
        entries = self._sessions.get(progress.name)
        if entries is None:
            entries = self._sessions[progress.name] = _Entries()
        if not progress.sent and progress.first_out == entries.next_out:
            return
        if entries.firsts and entries.firsts[-1] >= progress.first_out:  # those numbers are being used again
            kept = bisect_left(entries.firsts, progress.first_out)
            del entries.firsts[kept:], entries.positions[kept:]
        entries.firsts.append(progress.first_out)
        entries.positions.append(position)
        entries.next_out = progress.next_out

    def find(self, name: str, number: int) -> Progress | None:
        """The stored batch that holds a number, or failing that the next one."""
        entries = self._sessions.get(name) or _Entries()
        for at in range(max(bisect_right(entries.firsts, number) - 1, 0), len(entries.firsts)):
            record = self._store.read(entries.positions[at])
            if record is None:
                continue
            runs = [
                run for run in unpack(record, Batch).progress if (run.name, run.first_out) == (name, entries.firsts[at])
            ]
            next_out = min([runs[-1].next_out, *entries.firsts[at + 1 : at + 2]])
            if next_out > number:
                return msgspec.structs.replace(runs[-1], next_out=next_out)
        return None

    def stored(self, name: str) -> tuple[bytes, bytes]:
        entries = self._sessions.get(name) or _Entries()
        return _little_endian(entries.firsts).tobytes(), _little_endian(entries.positions).tobytes()

    def restore(self, name: str, stored: tuple[bytes, bytes], next_out: int) -> None:
        entries = self._sessions[name] = _Entries()
        entries.firsts, entries.positions = (_little_endian(array("Q", part)) for part in stored)
        entries.next_out = next_out


def _little_endian(numbers: "array[int]") -> "array[int]":
    if sys.byteorder == "big":
        numbers = array("Q", numbers)
        numbers.byteswap()
    return numbers
