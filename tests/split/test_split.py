"""The gateway, engines and router as processes around a real broker."""

import shutil
import signal

import pytest

from tests.support import chaos
from tests.support.broker import needs_mosquitto
from tests.support.split import SplitVenue, await_services, eventually, services_of
from tests.support.venues import MANUAL, MARKET, subpenny

pytestmark = needs_mosquitto
CALL = "55=XYZ|167=OPT|200=203012|205=20|201=1|202=50"
ONE_ENGINE = {"engine": ["*"]}


def test_killing_each_service_and_the_broker_loses_and_doubles_nothing(tmp_path):
    config = "[journal]\nsnapshot_every = 1_000\n" + chaos.MARKET
    # So short a queue makes the broker drop mail too.
    with SplitVenue(config, tmp_path, bus="wait_ms = 60_000", broker_config="max_queued_messages 2") as venue:
        with chaos.Chaos(venue, orders_per_s=200) as flow:
            for victim in (*venue.services.values(), venue.broker):
                flow.trade(0.2)
                victim.restart()
            flow.trade(0)
        await_services(venue)
        orders, fills = flow.reconcile()
        assert not [report for trader in flow.traders for report in trader.reports if report.get(150) == "8"]
    assert orders > 100
    assert fills > 50


def test_orders_for_an_engine_that_is_down_wait_and_are_then_rejected(tmp_path):
    with SplitVenue(MANUAL + MARKET, tmp_path, bus="wait_ms = 300") as venue:
        client = venue.log_on()
        client.order("kept", 1, 100, "10.00")
        engine = venue.services["engine1"]
        engine.kill()
        await_services(venue, down=["engine1"])

        client.send("D", "11=waits|55=ABC|54=1|38=100|40=2|44=10.00")
        client.order("elsewhere", 1, 100, "10.00", "55=PSX")
        assert "engine1) is down" in client.expect("11=waits|150=8")[58]
        assert "engine1) is down" in client.ask("F", "11=c|41=kept", "35=9|39=0")[58]
        assert "engine1" in venue.http("GET", "/api/books/ABC", status=503)["detail"]

        engine.start()
        await_services(venue)
        assert venue.book() == ([("10.00", 100)], [])


def test_an_engine_that_is_down_hides_and_holds_up_nothing_else(tmp_path):
    config = MANUAL + MARKET + '[[option_classes]]\nroot = "UVW"\n'
    engines = {"engine1": ["ABC", "XYZ"], "engine2": ["*"]}
    with SplitVenue(config, tmp_path, engines=engines, bus="wait_ms = 600_000") as venue:
        venue.services["engine1"].process.terminate()
        await_services(venue, down=["engine1"])
        assert [book["symbol"] for book in venue.http("GET", "/api/books")["books"]] == ["PSX"]
        assert list(venue.http("GET", "/api/auctions")["classes"]) == ["UVW"]
        assert 'class="UVW"' in venue.http("GET", "/metrics")


def test_a_frozen_engine_is_noticed_and_its_orders_go_on_when_it_thaws(tmp_path):
    with SplitVenue(MANUAL + MARKET, tmp_path, bus="wait_ms = 600_000") as venue:
        client, engine = venue.log_on(), venue.services["engine1"].process
        engine.send_signal(signal.SIGSTOP)
        client.send("D", "11=published|55=ABC|54=1|38=100|40=2|44=10.00")
        await_services(venue, down=["engine1"])
        client.send("D", "11=held|55=ABC|54=2|38=100|40=2|44=10.00")
        assert client.drain() == []
        engine.send_signal(signal.SIGCONT)
        for expected in ("11=published|150=0", "11=held|150=0", "150=2", "150=2"):
            client.expect(expected)


def test_every_gateway_sees_the_whole_exchange(tmp_path):
    with SplitVenue(MANUAL + MARKET, tmp_path, gateways=["main", "west"]) as venue:
        west = venue.services["west"]
        buyer, seller = venue.log_on("EAST"), west.log_on("WEST")
        buyer.order("b", 1, 300, "10.00")
        assert seller.order("s", 2, 100, "10.00")[37] == "west:O1"
        seller.expect("150=2|31=10.00")
        buyer.expect("150=1|31=10.00")
        leg = "600=XYZ|608=OC|611=20301220|623=1"
        seller.ask("c", f"320=r|55=XYZ|555=2|654=1|{leg}|612=50|624=1|654=2|{leg}|612=55|624=2", "35=d|55=XYZ-C1")
        seller.order("o", 2, 1, "1.00", CALL)
        seller.ask("F", "11=m|7700=AS", "150=M|7696=1")

        assert west.book() == venue.book() == ([("10.00", 200)], [])
        assert {row["name"] for row in venue.http("GET", "/api/sessions")["sessions"]} == {"EAST", "WEST"}
        assert "Removed liquidity at 10.00" in subpenny("explain", "s", "--url", venue.url).stdout
        (trade,) = west.http("GET", "/api/trades")["trades"]
        assert {side["session"] for side in trade["sides"]} == {"EAST", "WEST"}

        west.http("POST", f"/api/trades/{trade['trade_id']}/bust")
        buyer.expect("20=1|14=0")
        seller.expect("20=1|14=0")
        assert west.http("POST", "/api/end-of-day")["symbols"]["ABC"]["position"] == 0
        assert "X: " in buyer.expect("11=b|150=4")[58]
        assert list((venue.services["router"].data_dir / "reports").glob("*.csv"))


@pytest.mark.parametrize("gateway_restarts", [False, True])
def test_a_service_that_lost_its_data_gets_no_mail(tmp_path, gateway_restarts):
    with SplitVenue(MANUAL + MARKET, tmp_path, engines={"engine1": ["*"]}, bus="wait_ms = 100") as venue:
        client, engine = venue.log_on(), venue.services["engine1"]
        client.order("a", 1, 100, "10.00")
        eventually(lambda: not any(row["waiting"] for row in services_of(venue)), "all mail to be acknowledged")
        engine.kill()
        shutil.rmtree(engine.data_dir)
        if gateway_restarts:  # it then no longer knows what was acknowledged
            venue.restart()
        engine.start()
        eventually(lambda: "No mail goes to or from engine1: the data directory of engine1" in venue.log, "the cause")
        assert "data directory of engine1" in venue.http("GET", "/api/books/ABC", status=503)["detail"]
        venue.log_on("B").order("b", 1, 100, "10.00", expected="150=8")


def test_a_new_exchange_takes_nothing_that_the_broker_kept_of_the_old_one(tmp_path):
    with SplitVenue(MANUAL + MARKET, tmp_path, engines=ONE_ENGINE, meddled=True) as venue:
        client, published = venue.log_on(), []
        venue.meddler.copies = lambda _, packet: published.append(packet["type"]) or 1
        venue.services["engine"].process.send_signal(signal.SIGSTOP)
        client.send("D", "11=old|55=ABC|54=1|38=100|40=2|44=10.00")
        eventually(lambda: "Letters" in published, "the order to reach the broker")
        for service in venue.services.values():
            service.kill()
            shutil.rmtree(service.data_dir)
        for service in reversed(venue.services.values()):
            service.start()
        await_services(venue)
        venue.log_on().order("new", 2, 200, "11.00")
        assert venue.book() == ([], [("11.00", 200)])


def test_a_gateway_that_stays_down_is_not_kept_every_print(tmp_path):
    config = MANUAL + "[limits]\nqueued_messages = 10\n" + MARKET
    with SplitVenue(config, tmp_path, engines=ONE_ENGINE, gateways=["main", "west"]) as venue:
        west, engine, client = venue.services["west"], venue.services["engine"], venue.log_on()
        west.log_on("WEST").order("w", 1, 3_000, "10.00")
        west.process.send_signal(signal.SIGSTOP)
        eventually(lambda: "west is down" in engine.log, "the engine to notice")
        for number in range(30):
            client.order(f"s{number}", 2, 100, "10.00")
            client.expect("150=2")
        await_services(venue, down=["west"])
        assert "cannot reach west" in venue.http("GET", "/api/explain/w", status=503)["detail"]
        west.process.send_signal(signal.SIGCONT)
        eventually(lambda: west.http("GET", "/api/orders/west:O1")["filled"] == 3_000, "every fill")
        assert 0 < len(west.http("GET", "/api/tape/ABC")["prints"]) <= 10
        assert subpenny("replay", "--data-dir", engine.data_dir).returncode == 0


@pytest.mark.parametrize(
    ("config", "arguments", "cause"),
    [
        ("", ["--role", "router"], "[bus]"),
        ("", ["--name", "x"], "--name needs --role"),
        ("[bus]\nurl = 'mqtt://127.0.0.1'\n[services.engines]\na = ['ABC']\n", ["--role", "router"], "runs PSX"),
        ("[bus]\nurl = 'mqtt://127.0.0.1'\n[services.engines]\na = ['*', 'NO']\n", ["--role", "router"], "names NO"),
        ("[bus]\nurl = 'mqtt://127.0.0.1'\n[services.engines]\na = ['*']\nb = []\n", ["--role", "engine"], "a, b"),
    ],
)
def test_a_wrong_layout_is_refused_before_anything_connects(tmp_path, config, arguments, cause):
    (tmp_path / "exchange.toml").write_text(config + MARKET)
    result = subpenny("serve", "--config", tmp_path / "exchange.toml", "--data-dir", tmp_path / "data", *arguments)
    assert result.returncode == 1
    assert cause in result.stderr
    assert not (tmp_path / "data").exists()
