"""How many timely auction responses miss their auction while the engine is flooded (SR-CboeEDGX-2024-067)."""

import multiprocessing
import random
import threading
import time
from contextlib import suppress

from bench import flows
from bench.servers import subpenny
from tests.support.wire import Client, timestamp

SERIES = "55=XYZ|167=OPT|200=209912|205=18|201=1|202=100"
FLOODERS = 8
AUCTIONS = 50  # a round
RESPONSES = 10  # to each auction, spread over its 100 ms


def _discard(client):
    client.sock.settimeout(None)
    with suppress(OSError):
        while client.sock.recv(1 << 20):
            pass


def _flood(port, stop):
    """Quotes and mass cancels in other series of the class, as fast as the exchange reads them."""
    flow = flows.Options()
    flow.symbols = ["XYZ"]
    clients = [Client(port, f"FLOOD{number}").log_on("108=0") for number in range(FLOODERS)]
    for client in clients:
        threading.Thread(target=_discard, args=[client], daemon=True).start()
    while not stop.is_set():
        burst = []
        for client in clients:
            bodies = [*flows.mixed(flow, client, 250), ("F", f"M{client.next_out}", "7700=AS")]
            burst.append(b"".join(flows.encoded(client, bodies).frames))
        for client, data in zip(clients, burst, strict=True):
            client.write(data)


def _run_auctions(venue, count):
    rng, initiator, responder = random.Random(1), venue.log_on("INITIATOR"), venue.log_on("RESPONDER")
    threading.Thread(target=_discard, args=[responder], daemon=True).start()
    for number in range(count):
        sides = f"552=2|54=1|78=1|80=10|11=A{number}|47=C|54=2|78=1|80=10|11=C{number}|47=F"
        initiator.send("s", f"548=X{number}|549=1|550=1|{SERIES}|38=10|40=2|44=1.10|60={timestamp()}|{sides}")
        while (ack := initiator.read(60)).get(11) != f"A{number}":
            pass
        began, auction = time.monotonic(), ack.has("150=0")[9370]
        for at, delay in enumerate(sorted(rng.uniform(0, 0.1) for _ in range(RESPONSES))):
            time.sleep(max(0, began + delay - time.monotonic()))
            responder.send("D", f"11=R{number}-{at}|{SERIES}|54=2|38=1|40=2|44=1.05|47=M|9370={auction}")
    time.sleep(1)


def auctions(rounds):
    """The share of timely responses that missed, by grace. The exchange reported 4.25% with none."""
    yield "Grace, ms", "Timely responses", "Missed", "Share"
    for grace_ms in (0, 50, 100):
        with subpenny(f'[[option_classes]]\nroot = "XYZ"\nauction_grace_ms = {grace_ms}\n') as venue:
            stop = multiprocessing.Event()
            flood = multiprocessing.Process(target=_flood, args=(venue.fix_port, stop))
            flood.start()
            try:
                time.sleep(1)
                _run_auctions(venue, AUCTIONS * rounds)
            finally:
                stop.set()
                flood.join()
            counts = venue.http("GET", "/api/auctions")["responses"]
        yield grace_ms, f"{counts['timely']:,}", f"{counts['missed']:,}", f"{counts['missed'] / counts['timely']:.2%}"
