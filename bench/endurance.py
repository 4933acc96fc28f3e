"""An exchange that is left running: killed, crowded, aged and restarted."""

import contextlib
import selectors
import time
from statistics import median

from bench import flows
from bench.load import Load, pump
from bench.scale import seconds_to_logon
from bench.servers import resident_bytes, subpenny
from tests.support.chaos import MARKET, Chaos


def kills(rounds):
    """100 times kill -9 under order flow. Every order, report, share and cent is then accounted for."""
    with subpenny("[journal]\nsnapshot_every = 20_000\n" + MARKET) as venue:
        with Chaos(venue, orders_per_s=2_000) as chaos:
            for _ in range(100):
                chaos.trade(0.3)
                venue.restart()
        yield "Kills", "Orders", "Fills", "Lost or doubled"
        yield 100, *(f"{count:,}" for count in chaos.reconcile()), 0


def sessions(rounds):
    """500 sessions trading at once, without and with a client that floods and never reads."""
    flow = flows.Plain()
    yield "Stalled reader", "Requests/s over 500 sessions", "Round trip of a further one, p50 µs", "p99 µs"
    with subpenny("[limits]\nunread_s = 600\noutput_bytes = 1_000_000_000\n" + flow.config) as venue:
        clients = [venue.log_on(f"S{number}", "108=0") for number in range(500)]
        with Load(venue.fix_port, flow) as load:
            for stalled in (False, True):
                if stalled:
                    deaf = venue.log_on("DEAF", "108=0")
                    deaf.write(b"".join(flows.encoded(deaf, flows.mixed(flow, deaf, 50_000)).frames))
                    time.sleep(2)
                rates = []
                for _ in range(rounds):
                    requests = [flows.encoded(client, flows.mixed(flow, client, 200)) for client in clients]
                    rates.append(500 * 200 / pump(clients, requests)[0])
                    _drain(clients)
                figures = (median(rates), *load.round_trips())
                yield "yes" if stalled else "no", *(f"{figure:,.0f}" for figure in figures)


def _drain(clients):
    with selectors.DefaultSelector() as selector:
        for client in clients:
            selector.register(client.sock, selectors.EVENT_READ)
        while ready := selector.select(0.5):
            for key, _ in ready:
                with contextlib.suppress(OSError):
                    key.fileobj.recv(1 << 22)


def days(rounds):
    """Resident memory over ten trading days of a million orders each, with their cancels."""
    flow = flows.Plain()
    yield "Day", "MB at the close", "MB after the end of day"
    with subpenny("[journal]\nkeep_days = 1\n" + flow.config) as venue, Load(venue.fix_port, flow) as load:
        for day in range(1, 11):
            load.send(flows.mixed, 1_540_000)  # 65% of them are orders
            before = resident_bytes(venue.process)
            venue.http("POST", "/api/end-of-day")
            _drain(load.clients)
            yield day, f"{before / 1e6:,.0f}", f"{resident_bytes(venue.process) / 1e6:,.0f}"


def recovery(rounds):
    """From starting the process after kill -9 to the first logon, with a million orders in the day."""
    flow = flows.Plain()
    yield "The day's orders", "Seconds"
    for what, bodies, count in (
        ("traded, cancelled or resting", flows.mixed, 1_540_000),
        ("all resting", flows.background, 1_000_000),
    ):
        with subpenny(flow.config) as venue:
            with Load(venue.fix_port, flow) as load:
                load.send(bodies, count)
                venue.kill()
            arguments = ("--config", venue.home / "exchange.toml", "--data-dir", venue.data_dir)
            yield what, f"{seconds_to_logon(*arguments):.1f}"
