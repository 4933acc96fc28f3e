"""The exchange as separate processes around a real broker."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from tests.support.broker import Broker
from tests.support.venues import ProcessVenue, ThreadVenue


class Service(ProcessVenue):
    def __init__(self, config, home, role, name):
        super().__init__(config, home)
        self.role, self.name = role, name

    def arguments(self):
        return [*super().arguments(), "--role", self.role, "--name", self.name]


def await_services(gateway, down=()):
    """Until the gateway reports that just these services are down."""
    deadline = time.monotonic() + 60
    while {row["name"] for row in gateway.http("GET", "/api/services")["services"] if not row["up"]} != set(down):
        assert time.monotonic() < deadline, f"not just {down} are down"
        time.sleep(0.02)


class SplitVenue(Service):
    """It is its own first gateway. `services` has every process by name."""

    def __init__(self, config, home, engines=None, gateways=("main",), bus="", broker_config=""):
        engines = engines or {"engine1": ["ABC"], "engine2": ["*"]}
        self.broker = Broker(home / "broker", broker_config)
        config += f'\n[bus]\nurl = "{self.broker.url}"\n{bus}\n[services]\ngateways = {json.dumps(gateways)}\n'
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
