"""Real processes, real failed writes and real kills."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.runtime.lives import files
from tests.support.venues import subpenny

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses prlimit, fork and /proc")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_failed_write_stops_the_acknowledgements_and_loses_none(spawn):
    import resource

    venue = spawn().start()
    client = venue.log_on()
    resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    acknowledged = 0
    while True:
        client.send("D", f"11=c{acknowledged}|55=ABC|54=1|38=1|40=2|44=10.00")
        if (report := client.read(60)) is None:
            break
        report.has("150=0")
        acknowledged += 1
    assert venue.process.wait(60) == 1
    segment = venue.data_dir / "journal/00000001.log"
    assert venue.log.splitlines()[-1].startswith(f"subpenny: cannot write {segment}: File too large")
    assert segment.stat().st_size == 20_000

    assert venue.start().book() == ([("10.00", acknowledged)], [])
    again = venue.log_on(next_out=client.next_out)
    again.expect(f"35=2|7={client.next_out - 1}")
    again.send("2", "7=2|16=0")
    assert [again.expect("35=8|43=Y")[11] for _ in range(acknowledged)] == [f"c{n}" for n in range(acknowledged)]

    before = files(venue.data_dir)
    second = subpenny("serve", "--data-dir", venue.data_dir, "--fix-port", 0, "--http-port", 0)
    assert second.returncode == 1
    assert second.stderr == f"subpenny: another subpenny process is using the data directory {venue.data_dir}\n"
    assert files(venue.data_dir) == before


_ORPHAN_MAKER = """
import os, signal, sys
from pathlib import Path
from subpenny.runtime import exchange
from tests.runtime.lives import Lives

lives = Lives(Path(sys.argv[1])).start()
client = lives.log_on()
client.order("day", 1, 100, "10.00")
exchange._ORDERS_WORTH_A_FORK = -1
packed, fork = lives.exchange._snapshots._state, os.fork

def pause_then_pack():
    os.kill(os.getpid(), signal.SIGSTOP)
    return packed()

def fork_then_die():
    if child := fork():
        os.waitpid(child, os.WUNTRACED)
        print(child, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    os.setsid()  # or else the kernel would hang up on a stopped orphan
    return 0

lives.exchange._snapshots._state, os.fork = pause_then_pack, fork_then_die
lives.end_day()
"""


@pytest.mark.patches_code
def test_a_snapshot_child_that_outlives_its_exchange_cannot_harm_the_next(lives):
    root = Path(__file__).parents[2]
    maker = subprocess.run([sys.executable, "-c", _ORPHAN_MAKER, lives.directory], cwd=root, capture_output=True)
    assert maker.returncode == -signal.SIGKILL, maker.stderr
    orphan = int(maker.stdout)
    try:
        assert "00000002.day.tmp" in lives.names("snapshots")
        lives.start().log_on(next_out=3).order("next", 1, 300, "9.00")
        lives.stop()
        before = files(lives.directory)
    finally:
        os.kill(orphan, signal.SIGCONT)

    def has_ended():
        try:
            return ") Z " in Path(f"/proc/{orphan}/stat").read_text()
        except OSError:
            return True

    wait_until(has_ended)
    assert files(lives.directory) == before
    assert lives.start().bids() == [(90_000, 300)]


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.patches_code
def test_a_forked_snapshot_is_kept_only_if_it_is_whole(lives, monkeypatch, caplog, fails):
    import resource

    monkeypatch.setattr("subpenny.runtime.exchange._ORDERS_WORTH_A_FORK", -1)
    lives.start("[journal]\nsnapshot_every = 100\n")
    if fails:  # the child alone calls nice
        monkeypatch.setattr(os, "nice", lambda _: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    client = lives.log_on()
    for number in range(120):
        client.order(f"c{number}", 1, 1, "10.00")
    lives.finish_snapshot()
    assert lives.names("snapshots") == ["00000001.base"] + ([] if fails else ["00000002.snap"])
    assert ("File too large" in caplog.text) == fails
    assert lives.start("").bids() == [(100_000, 120)]
