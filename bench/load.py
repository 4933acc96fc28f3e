"""Drives any FIX 4.2 acceptor on this machine. Replies are checked after the clock stops."""

import gc
import re
import selectors
import time
from contextlib import contextmanager
from statistics import median

from bench import flows
from tests.support.wire import Client

SENDERS = [f"LOAD{number}" for number in range(4)]
PROBE = "PROBE"
BATCH = 100  # each connection keeps two in flight
CHUNK = 100_000


@contextmanager
def no_collections():
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def receive(client):
    data = client.sock.recv(1 << 20)
    if not data:
        raise ConnectionError(f"{client.sender} was disconnected")
    return data


def check(client, made, replies):
    """Every request was answered and none refused. Returns the number of fills."""
    missing = set(made.ids) - set(re.findall(rb"\x0111=[^\x01]+\x01", replies))
    while missing:
        replies += receive(client)
        missing = {clordid for clordid in missing if clordid not in replies[-(4 << 20) :]}
    if refused := re.search(rb"\x01(35=[3j]|150=8)\x01.{0,400}", replies):
        raise RuntimeError(f"a request was refused: {refused[0]!r}")
    return len(re.findall(rb"\x01150=[12]\x01", replies))


class _Lane:
    def __init__(self, client, made):
        self.client, self.made = client, made
        self.replies = bytearray()
        self.answered = self.scanned = 0
        client.sock.sendall(b"".join(made.frames[: 2 * BATCH]))

    def read(self):
        """Sends a batch for each that has been answered. True when all are."""
        self.replies += receive(self.client)
        ids = self.made.ids
        while self.answered < len(ids):
            at = self.replies.find(ids[min(self.answered + BATCH, len(ids)) - 1], self.scanned)
            if at < 0:
                return False
            # Replies in different symbols may overtake each other, so look back a little.
            self.answered, self.scanned = self.answered + BATCH, max(0, at - 100_000)
            self.client.sock.sendall(b"".join(self.made.frames[self.answered + BATCH : self.answered + 2 * BATCH]))
        return True


def pump(clients, requests):
    """The seconds that it took, and the fills."""
    with no_collections(), selectors.DefaultSelector() as selector:
        started = time.perf_counter()
        lanes = [_Lane(client, made) for client, made in zip(clients, requests, strict=True)]
        for lane in lanes:
            selector.register(lane.client.sock, selectors.EVENT_READ, lane)
        while selector.get_map():
            ready = selector.select(60)
            if not ready:
                raise TimeoutError("no reply in 60 s")
            for key, _ in ready:
                if key.data.read():
                    selector.unregister(key.fileobj)
        seconds = time.perf_counter() - started
    return seconds, sum(check(lane.client, lane.made, lane.replies) for lane in lanes)


class Load:
    """Four connections for throughput, and one for round trips."""

    def __init__(self, port, flow):
        self.flow = flow
        self.clients = [Client(port, sender).log_on("108=600") for sender in SENDERS]
        self.probe = Client(port, PROBE).log_on("108=600")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client in (*self.clients, self.probe):
            client.close()

    def send(self, bodies, count):
        seconds = fills = 0
        for done in range(0, count, CHUNK):
            each = min(CHUNK, count - done) // len(self.clients)
            requests = [flows.encoded(client, bodies(self.flow, client, each)) for client in self.clients]
            took, filled = pump(self.clients, requests)
            seconds, fills = seconds + took, fills + filled
        return seconds, fills

    def throughput(self, count):
        """Requests a second."""
        seconds, fills = self.send(flows.mixed, count)
        if fills < count // 100:
            raise RuntimeError(f"only {fills} fills in {count} requests")
        return count / seconds

    def figures(self):
        """Requests a second, p50 and p99."""
        latency = self.round_trips()
        return self.throughput(100_000), *latency

    def round_trips(self, count=5_000):
        """The median and 99th percentile of microseconds from a request to its first reply, one at a time."""
        made = flows.encoded(self.probe, flows.mixed(self.flow, self.probe, count))
        sock, times, replies = self.probe.sock, [], bytearray()
        with no_collections():
            for clordid, request in zip(made.ids, made.frames, strict=True):
                started, got = time.perf_counter(), b""
                sock.sendall(request)
                while clordid not in got:
                    got += sock.recv(1 << 16) or receive(self.probe)
                times.append((time.perf_counter() - started) * 1e6)
                replies += got
        check(self.probe, made, replies)
        times.sort()
        return times[count // 2], times[count * 99 // 100]


def table_of_medians(results):
    yield "Requests/s", "p50 µs", "p99 µs"
    yield tuple(f"{median(column):,.0f}" for column in zip(*results, strict=True))
