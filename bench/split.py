"""The split form: a gateway, two engines and the router around Mosquitto, all on this machine."""

from statistics import median

from bench import flows
from bench.load import Load
from bench.servers import scratch
from tests.support.split import SplitVenue


def split(rounds):
    """Throughput and round trips of the plain flow over the MQTT bus."""
    flow, results = flows.Plain(), []
    for _ in range(rounds):
        engines = {"engine1": flow.symbols[:4], "engine2": ["*"]}
        with scratch() as home, SplitVenue(flow.config, home, engines) as venue, Load(venue.fix_port, flow) as load:
            latency = load.round_trips(2_000)
            results.append((load.throughput(100_000), *latency))
    yield "Requests/s", "p50 µs", "p99 µs"
    yield tuple(f"{median(column):,.0f}" for column in zip(*results, strict=True))
