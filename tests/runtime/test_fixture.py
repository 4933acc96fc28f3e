"""Every later version must open the store that the first one wrote, as make_fixture.py left it."""

import shutil
from pathlib import Path

import pytest

from tests.support.venues import ThreadVenue

FIXTURE = Path(__file__).with_name("fixtures") / "format-1"


@pytest.fixture
def old(tmp_path):
    shutil.copytree(FIXTURE / "data", tmp_path / "data")
    venue = ThreadVenue((FIXTURE / "exchange.toml").read_text(), tmp_path).start()
    yield venue
    venue.stop()


def rejoin(venue, name, **options):
    """The client, and all that the session was ever sent."""
    (session,) = (session for session in venue.http("GET", "/api/sessions")["sessions"] if session["name"] == name)
    client = venue.log_on(name, next_out=session["next_in"], **options)
    client.send("2", "7=1|16=0")
    return client, [message for message in client.drain() if message[35] == "8"]


def test_books_and_the_ledger(old):
    assert old.book() == ([("10.00", 100)], [])
    assert old.book("XYZ301220C00050000") == ([("1.00", 5)], [])
    assert old.http("GET", "/api/clock")["trading_date"] == "2026-01-06"
    assert old.http("GET", "/api/router")["symbols"]["SUB"]["position"] == 50
    closed = old.http("GET", "/api/router/report?date=2026-01-05")
    assert closed["symbols"]["SUB"]["rounding_pnl"] == "-0.008"
    live = {order["clordid"] for order in old.http("GET", "/api/orders?live=true")["orders"]}
    assert live == {"gtc", "reserve", "hidden", "peg", "stop", "routing", "spread", "agency", "contra", "queued"}


def test_sessions_resend_and_orders_go_on(old):
    a, sent = rejoin(old, "A")
    assert [report[11] for report in sent] == "gtc rounded rounded reserve hidden peg stop hidden".split()  # noqa: SIM905
    sent[2].has("43=Y|31=0.5007|375=TC1")
    assert [report[11] for report in rejoin(old, "COPY")[1]] == ["rounded", "hidden"]
    a.order("halted", 1, 100, "0.40", "55=SUB", "150=8")
    a.ask("F", "11=x|41=hidden", "150=4|14=40|6=10.01")
    a.ask("F", "11=y|41=gtc", "150=4")
    assert not {report[17] for report in a.received[-3:]} & {report[17] for report in sent}


def test_what_was_waiting_for_its_time_happens(old):
    b, _ = rejoin(old, "B", begin_string="FIX.4.4")
    assert old.book("PSX") == ([], [])
    old.advance(100)
    assert old.book("PSX") == ([("20.00", 100)], [])
    fills = {report[11]: (report[32], report[31]) for report in b.drain()}
    assert fills == {"routing": ("100", "10.10"), "agency": ("10", "1.20"), "contra": ("10", "1.20")}
