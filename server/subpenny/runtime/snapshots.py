"""Takes snapshots without holding up the orders."""

import logging
import os
import warnings
from collections.abc import Callable
from typing import Final

from subpenny.errors import StoreError
from subpenny.runtime.store import Store

_log: Final = logging.getLogger("subpenny")


class Snapshots:
    """A large state is written by a forked child, which sees memory as it was at the fork."""

    def __init__(self, store: Store, state: Callable[[], bytes]) -> None:
        self._store = store
        self._state = state
        self._child: int | None = None

    def take(self, base: bool, in_background: bool) -> None:
        """To be called straight after a commit."""
        self.wait()
        segment = self._store.start_segment()
        if in_background and hasattr(os, "fork"):
            try:
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # the child takes no lock
                    self._child = os.fork()
            except OSError as error:
                _log.warning("Cannot fork for a snapshot (%s), so trading waits for it", error.strerror)
            if self._child == 0:
                self._write_as_child(segment, base)
        if self._child is None:
            self._store.write_snapshot(segment, base, self._state())

    @property
    def busy(self) -> bool:
        self._reap(os.WNOHANG if self._child else 0)
        return self._child is not None

    def wait(self) -> None:
        self._reap(0)

    def _reap(self, options: int) -> None:
        if self._child is None:
            return
        try:
            child, status = os.waitpid(self._child, options)
        except ChildProcessError:  # the host program reaped it
            child, status = self._child, 0
        if child:
            self._child = None
        if status:
            _log.warning("A snapshot failed. Nothing is lost, but the next start will replay more of the journal")

    def _write_as_child(self, segment: int, base: bool) -> None:
        status, parent = 1, os.getppid()
        try:
            # The sockets and the directory's lock must die with the parent, not with us.
            os.closerange(3, os.sysconf("SC_OPEN_MAX"))
            os.nice(10)
            state = self._state()
            if os.getppid() == parent:  # or else another exchange may own the directory by now
                self._store.write_snapshot(segment, base, state)
            status = 0
        except StoreError as error:
            os.write(2, f"{error}\n".encode())
        finally:
            os._exit(status)
