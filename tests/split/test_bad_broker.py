"""A broker that drops and repeats what it is given."""

import random
from collections import Counter

import pytest

from tests.support import chaos
from tests.support.broker import needs_mosquitto
from tests.support.split import SplitVenue, await_services, eventually
from tests.support.venues import MANUAL, MARKET, subpenny

pytestmark = needs_mosquitto


@pytest.fixture
def venue(tmp_path):
    with SplitVenue(MANUAL + MARKET, tmp_path, engines={"engine": ["*"]}, meddled=True) as venue:
        yield venue


def losing_the_first(kind):
    """Of each sender's packets to each addressee."""
    seen = Counter()

    def copies(addressee, packet):
        seen[key := (packet["type"], packet["sender"], addressee)] += 1
        return int(packet["type"] != kind or seen[key] > 1)

    return copies


def test_random_losses_and_repeats_lose_and_double_nothing(tmp_path):
    with SplitVenue(chaos.MARKET, tmp_path, bus="wait_ms = 60_000", meddled=True) as venue:
        rng = random.Random(1)
        venue.meddler.copies = lambda _, packet: rng.choices((0, 1, 3), (1, 30, 10))[0]
        with chaos.Chaos(venue, orders_per_s=200) as flow:
            for _ in range(8):
                flow.trade(0.5)
        orders, _ = flow.reconcile()
        assert orders > 100
        for service in venue.services.values():
            assert "all byte-identical" in subpenny("replay", "--data-dir", service.data_dir).stdout


def test_a_call_is_answered_only_after_its_effects(venue):
    client = venue.log_on()
    client.order("day", 1, 100, "10.00")
    for kind in ("Letters", "Question", "Answer"):
        venue.meddler.copies = losing_the_first(kind)
        venue.http("POST", "/api/symbols/PSX/halt")
        assert venue.http("GET", "/api/books/PSX")["status"]["halted"]
        venue.http("POST", "/api/symbols/PSX/resume")

    venue.meddler.copies = losing_the_first("Letters")
    venue.quote("9.00", "10.05")
    venue.meddler.copies = lambda *_: 1
    client.order("routed", 1, 100, "10.05")
    client.expect("11=routed|150=2|31=10.05")

    venue.meddler.copies = losing_the_first("Letters")
    venue.http("POST", "/api/end-of-day")
    assert venue.http("GET", "/api/orders?live=true")["orders"] == []


def test_a_call_whose_engine_dies_says_that_it_stands(venue):
    engine = venue.services["engine"]

    def kill_at_the_mail(addressee, packet):
        if (addressee, packet["type"]) == ("engine", "Letters"):
            engine.kill()
        return 1

    venue.meddler.copies = kill_at_the_mail
    assert "stands until it is back" in venue.http("POST", "/api/symbols/ABC/halt", status=503)["detail"]
    venue.meddler.copies = lambda *_: 1
    engine.start()
    await_services(venue)
    eventually(lambda: venue.http("GET", "/api/books/ABC")["status"]["halted"], "the halt")


def test_market_data_catches_up_when_news_of_a_change_is_lost(venue):
    trader, watcher = venue.log_on("A"), venue.log_on("B")
    watcher.ask("V", "262=m|263=1|264=0|265=0|267=2|269=0|269=1|146=1|55=ABC", "35=W")
    venue.meddler.copies = lambda _, packet: int(not packet.get("changed"))
    trader.order("a", 1, 100, "10.00")
    watcher.expect("35=W|270=10.00", timeout=60)
