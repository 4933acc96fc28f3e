"""The client that `--command` starts. It gets a process group of its own, and nothing outside that group is ended."""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Final

_GRACE_S: Final = 3


@contextlib.asynccontextmanager
async def running(command: str, environment: dict[str, str], log: Path) -> AsyncIterator["subprocess.Popen[bytes]"]:
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            shell=True,
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        _stop(process, force=False)
        for _ in range(_GRACE_S * 20):
            if process.poll() is not None:
                break
            await asyncio.sleep(0.05)
        _stop(process, force=True)
        process.wait()


def _stop(process: "subprocess.Popen[bytes]", force: bool) -> None:
    if sys.platform == "win32":
        process.kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):  # the group has ended
            os.killpg(process.pid, signal.SIGKILL if force else signal.SIGTERM)
