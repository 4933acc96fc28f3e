"""The servers under test, each fresh and in a process of its own."""

import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from bench.load import PROBE, SENDERS
from tests.support.venues import ProcessVenue, free_port

BASELINES = Path(__file__).parent / "baselines"
QUICKFIX_SETTINGS = """[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
BeginString=FIX.4.2
SenderCompID=EDGA
FileStorePath={home}/store
DataDictionary={dictionary}
ValidateUserDefinedFields=N
""" + "".join(f"[SESSION]\nTargetCompID={sender}\n" for sender in (*SENDERS, PROBE))


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="subpenny-bench-") as home:
        yield Path(home)


def await_port(port, process):
    while process.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.002)
    raise RuntimeError(f"{process.args} exited with {process.returncode}")


def resident_bytes(process):
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(process.pid)])) * 1_024


@contextmanager
def subpenny(config):
    with scratch() as home:
        venue = ProcessVenue(config, home)
        try:
            yield venue.start()
        finally:
            venue.stop()


@cache
def _cpp_command():
    binary = Path("build", "quickfix_cpp").resolve()
    binary.parent.mkdir(exist_ok=True)
    compiler = [shutil.which("g++") or "c++", "-O2", "-std=c++14", "-w", BASELINES / "quickfix_cpp.cpp", "-o", binary]
    if subprocess.run([*compiler, "-lquickfix", "-lpthread"]).returncode:
        sys.exit("The C++ baseline needs g++ and Debian's libquickfix-dev.")
    return [binary]


@contextmanager
def serving(name, flow):
    """Gives the FIX port."""
    if name == "subpenny":
        with subpenny(flow.config) as venue:
            yield venue.fix_port
        return
    command = _cpp_command() if name == "QuickFIX C++" else [sys.executable, BASELINES / "quickfix_python.py"]
    with scratch() as home:
        port, dictionary = free_port(), Path(sys.prefix, "share", "quickfix", "FIX42.xml")
        (home / "settings.cfg").write_text(QUICKFIX_SETTINGS.format(port=port, home=home, dictionary=dictionary))
        with subprocess.Popen([*command, home / "settings.cfg"]) as process:
            try:
                await_port(port, process)
                yield port
            finally:
                process.kill()
