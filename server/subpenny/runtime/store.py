"""The data directory.

    format                   the version of all that follows
    journal/00000002.log     a segment: batches, in the order of their commits
    snapshots/00000002.snap  the state before that segment; replaced by a later one
    snapshots/00000001.base  the same, but kept: it starts a trading day, or a new config
    reports/2026-01-02.csv   the router's daily report

The journal is a plain file because a lone order's commit is then one system call. Nothing is changed on opening
until all that recovery needs has been read and found whole.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from filelock import FileLock, Timeout

from subpenny.errors import StoreError
from subpenny.runtime.frames import HEADER_BYTES, DamagedError, TornError, framed, record_length, records

FORMAT: Final = 1
_FORMAT_LINE: Final = "subpenny store"
_OFFSET_BITS: Final = 40  # a position is a segment's number and an offset in it


def segment_of(position: int) -> int:
    return position >> _OFFSET_BITS


@contextmanager
def _naming(action: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"cannot {action} {path}: {error.strerror or error}") from None


def write_whole(path: Path, data: bytes) -> None:
    """The file has all of it or stays as it was, even after a power cut."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    with _naming("write", path):
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        _sync_directory(path.parent)


def _sync_directory(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Store:
    def __init__(self, directory: Path, sync: bool = False) -> None:
        """Takes the directory for this process alone."""
        self.directory = directory
        self.segment = 0
        self._sync = sync
        self._descriptor = -1
        self._position = 0
        self._torn_at: int | None = None
        with _naming("use the data directory", directory):
            directory.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(directory / "lock", thread_local=False)
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                raise StoreError(f"another subpenny process is using the data directory {directory}") from None
        try:
            self._check_format()
        except StoreError:
            self.close()
            raise

    def close(self) -> None:
        self._close_segment()
        self._lock.release()

    def segment_path(self, segment: int) -> Path:
        return self.directory / "journal" / f"{segment:08}.log"

    def snapshot_path(self, segment: int, base: bool) -> Path:
        return self.directory / "snapshots" / f"{segment:08}.{'base' if base else 'snap'}"

    def segments(self) -> list[int]:
        return sorted(int(path.stem) for path in self._numbered("journal", ".log"))

    def snapshots(self) -> list[tuple[int, Path]]:
        return sorted((int(path.stem), path) for path in self._numbered("snapshots", ".base", ".snap"))

    def read_snapshot(self, path: Path) -> bytes:
        with _naming("read", path):
            data = path.read_bytes()
        try:
            ((_, record),) = records(data)
        except (TornError, DamagedError, ValueError):
            raise StoreError(f"the snapshot {path} is damaged; no file was changed") from None
        return record

    def read_journal(self, first: int, last: int | None = None) -> Iterator[tuple[int, bytes]]:
        """Each record of a run of segments with its position. Only the newest segment may have a torn tail."""
        newest = max([first, *self.segments()])
        for segment in range(first, (last or newest) + 1):
            path = self.segment_path(segment)
            with _naming("read", path):
                data = path.read_bytes()
            try:
                yield from ((segment << _OFFSET_BITS | offset, record) for offset, record in records(data))
            except (TornError, DamagedError) as error:
                if segment != newest or isinstance(error, DamagedError):
                    raise StoreError(f"{path} is damaged at byte {error.offset}; no file was changed") from None
                self._torn_at = error.offset

    def read(self, position: int) -> bytes | None:
        """The record at a position, or None if its segment is no longer kept."""
        path = self.segment_path(segment_of(position))
        if not path.exists():
            return None
        with _naming("read", path), path.open("rb") as file:
            file.seek(position & ((1 << _OFFSET_BITS) - 1))
            header = file.read(HEADER_BYTES)
            data = header + file.read(record_length(header)) if len(header) == HEADER_BYTES else b"?"
        try:
            return next(records(data))[1]
        except (TornError, DamagedError):
            raise StoreError(f"{path} is damaged, and holds a message that a client asked for") from None

    def resume(self) -> None:
        """Goes on writing where the journal ends, once it has been read."""
        with _naming("write to", self.directory):
            if not (self.directory / "format").exists():
                write_whole(self.directory / "format", f"{_FORMAT_LINE} {FORMAT}\n".encode())
            for name in ("journal", "snapshots", "reports"):
                (self.directory / name).mkdir(exist_ok=True)
                for draft in (self.directory / name).glob("*.tmp"):
                    draft.unlink()
            segment = max(self.segments(), default=1)
            if self._torn_at is not None:
                os.truncate(self.segment_path(segment), self._torn_at)
        self._open_segment(segment)

    def append(self, record: bytes) -> int:
        """Returns the record's position. It is then safe from the death of the process."""
        data, position = framed(record), self._position
        try:
            written = os.write(self._descriptor, data)
            while written < len(data):
                written += os.write(self._descriptor, data[written:])
            if self._sync:
                os.fsync(self._descriptor)
        except OSError as error:
            raise StoreError(f"cannot write {self.segment_path(self.segment)}: {error.strerror}") from None
        self._position += written
        return position

    def start_segment(self) -> int:
        if self._position != self.segment << _OFFSET_BITS:
            self._open_segment(self.segment + 1)
        return self.segment

    def write_snapshot(self, segment: int, base: bool, record: bytes) -> None:
        """Syncs the journal before it first, so that a power cut cannot leave a snapshot ahead of its journal."""
        earlier = self.segment_path(segment - 1)
        if earlier.exists():
            with _naming("write", earlier), earlier.open("ab") as file:
                os.fsync(file.fileno())
        write_whole(self.snapshot_path(segment, base), framed(record))
        with _naming("write to", self.directory / "snapshots"):
            for number, path in self.snapshots():
                if path.suffix == ".snap" and (number < segment or (number == segment and base)):
                    path.unlink(missing_ok=True)

    def _open_segment(self, segment: int) -> None:
        self._close_segment()
        path = self.segment_path(segment)
        with _naming("write", path):
            self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0), 0o644)
            self._position = segment << _OFFSET_BITS | os.fstat(self._descriptor).st_size
            if self._sync:
                _sync_directory(path.parent)
        self.segment = segment

    def _close_segment(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1

    def _numbered(self, name: str, *suffixes: str) -> list[Path]:
        return [path for path in (self.directory / name).glob("*") if path.suffix in suffixes and path.stem.isdecimal()]

    def _check_format(self) -> None:
        path = self.directory / "format"
        if not path.exists():
            if self.segments() or self.snapshots():
                raise StoreError(f"{path} is missing; no file was changed")
            return
        with _naming("read", path):
            line, _, version = path.read_text("latin-1").strip().rpartition(" ")
        if line != _FORMAT_LINE or not version.isdecimal():
            raise StoreError(f"{path} is not the format file of a subpenny store; no file was changed")
        if int(version) > FORMAT:
            raise StoreError(f"{self.directory} has store format {version}, and this subpenny reads up to {FORMAT}")
