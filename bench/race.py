"""subpenny beside the least exchanges that one can build on QuickFIX."""

from statistics import median

from bench import flows
from bench.load import Load
from bench.servers import serving

SERVERS = ("subpenny", "QuickFIX C++", "QuickFIX Python")


def race(rounds):
    """Throughput and round trips on three flows. The servers take turns, and medians count."""
    yield "Flow", "Server", "Requests/s", "p50 µs", "p99 µs", "subpenny's ratio: requests, p50, p99"
    for flow in (flows.Plain(), flows.Pegs(), flows.Options()):
        runs = {server: [] for server in SERVERS}
        for _ in range(rounds):
            for server, results in runs.items():
                with serving(server, flow) as port, Load(port, flow) as load:
                    results.append(load.figures())
        medians = {
            server: [median(column) for column in zip(*results, strict=True)] for server, results in runs.items()
        }
        for server, figures in medians.items():
            ratios = ", ".join(
                f"{ours / theirs:.2f}" for ours, theirs in zip(medians["subpenny"], figures, strict=True)
            )
            yield flow.name, server, *(f"{figure:,.0f}" for figure in figures), "" if server == "subpenny" else ratios
