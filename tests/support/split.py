"""The exchange as separate processes around a real broker."""

import json
import socket
import socketserver
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import msgspec

from tests.support.broker import Broker
from tests.support.venues import ProcessVenue, ThreadVenue


class Service(ProcessVenue):
    def __init__(self, config, home, role, name):
        super().__init__(config, home)
        self.role, self.name = role, name

    def arguments(self):
        return [*super().arguments(), "--role", self.role, "--name", self.name]


def eventually(condition, what):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
    return found


def services_of(gateway):
    return gateway.http("GET", "/api/services")["services"]


def await_services(gateway, down=()):
    """Until the gateway reports that just these services are down."""
    eventually(
        lambda: {row["name"] for row in services_of(gateway) if not row["up"]} == set(down), f"just {down} to be down"
    )


class Meddler(socketserver.ThreadingTCPServer):
    """Stands before a broker, and passes on `copies(addressee, packet)` of what is published."""

    daemon_threads = True

    def __init__(self, broker):
        super().__init__(("127.0.0.1", 0), None)
        self.broker, self.url = broker, f"mqtt://127.0.0.1:{self.server_address[1]}"
        self.copies = lambda addressee, packet: 1
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def finish_request(self, service, _):
        with suppress(OSError, IndexError), socket.create_connection(("127.0.0.1", self.broker.port)) as broker:
            for sock in (service, broker):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._pass_back, args=(broker, service), daemon=True).start()
            try:
                with service.makefile("rb") as stream:
                    while True:
                        self._pass_on(stream, broker)
            finally:
                broker.shutdown(socket.SHUT_RDWR)

    def _pass_on(self, stream, broker):
        head = stream.read(2)
        while head[-1] & 0x80:
            head += bytes([stream.read(1)[0]])
        body = stream.read(sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1:])))
        copies = 1
        if head[0] >> 4 == 3:  # PUBLISH: a topic, an id at QoS 1, and the payload
            end = 2 + int.from_bytes(body[:2])
            packet = msgspec.msgpack.decode(body[end + (head[0] & 2) :])
            copies = self.copies(body[2:end].decode().rpartition("/")[2], packet)
            if not copies:  # to a topic that nobody reads, so that the broker still acknowledges it
                body, copies = body[:2] + b"_" + body[3:], 1
        broker.sendall((head + body) * copies)

    def _pass_back(self, broker, service):
        with suppress(OSError):
            while data := broker.recv(1 << 16):
                service.sendall(data)
        with suppress(OSError):
            service.shutdown(socket.SHUT_RDWR)


class SplitVenue(Service):
    """It is its own first gateway. `services` has every process by name."""

    def __init__(self, config, home, engines=None, gateways=("main",), bus="", broker_config="", meddled=False):
        engines = engines or {"engine1": ["ABC"], "engine2": ["*"]}
        self.broker = Broker(home / "broker", broker_config)
        self.meddler = Meddler(self.broker) if meddled else None
        url = (self.meddler or self.broker).url
        config += f'\n[bus]\nurl = "{url}"\n{bus}\n[services]\ngateways = {json.dumps(gateways)}\n'
        config += "[services.engines]\n" + "".join(
            f"{name} = {json.dumps(listed)}\n" for name, listed in engines.items()
        )
        super().__init__(config, home / gateways[0], "gateway", gateways[0])
        roles = dict.fromkeys(gateways[1:], "gateway") | dict.fromkeys(engines, "engine") | {"router": "router"}
        self.services = {self.name: self} | {
            name: Service(config, home / name, role, name) for name, role in roles.items()
        }

    def __enter__(self):
        try:
            self.broker.start()
            with ThreadPoolExecutor() as pool:
                list(pool.map(Service.start, self.services.values()))
            for service in self.services.values():
                if service.role == "gateway":
                    await_services(service)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.broker.kill()
        if self.meddler is not None:
            self.meddler.shutdown()
            self.meddler.server_close()
        for service in self.services.values():
            service.kill()
        for service in self.services.values():
            service.stop()


@contextmanager
def split_on_threads(config, home):
    """Quick to start. Each service has its own loop, journal and broker connection. Gives the gateway."""
    with Broker(home / "broker") as broker, ExitStack() as stack:
        for name in ("router", "engine", "main"):
            service = ThreadVenue(f'{config}\n[bus]\nurl = "{broker.url}"\n', home / name)
            stack.callback(service.start(process=name).stop)
        await_services(service)
        yield service
