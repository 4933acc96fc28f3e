"""The split form: a gateway, two engines and the router around Mosquitto, all on this machine."""

from bench import flows
from bench.load import Load, table_of_medians
from bench.servers import scratch
from tests.support.split import SplitVenue


def split(rounds):
    """Throughput and round trips of the plain flow over the MQTT bus."""
    flow, results = flows.Plain(), []
    for _ in range(rounds):
        engines = {"engine1": flow.symbols[:4], "engine2": ["*"]}
        with scratch() as home, SplitVenue(flow.config, home, engines) as venue, Load(venue.fix_port, flow) as load:
            results.append(load.figures())
    yield from table_of_medians(results)
