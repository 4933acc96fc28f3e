"""Starts and stops one process of the exchange."""

import asyncio
import ipaddress
import os
import socket
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, TypeVar

from subpenny.config.model import ClockSettings, Config
from subpenny.errors import SubpennyError
from subpenny.feeds.running import feeding
from subpenny.runtime.clock import Clock
from subpenny.runtime.exchange import Exchange
from subpenny.runtime.store import Store
from subpenny.runtime.tasks import Runtime
from subpenny.traders.running import simulating
from subpenny.trading_day.calendar import NEW_YORK
from subpenny_gateway.messages.service import MILLISECOND

if TYPE_CHECKING:
    from fastapi import FastAPI

T = TypeVar("T")
_LOGOUT_WAIT_S: Final = 1


@dataclass(frozen=True)
class Options:
    data_dir: Path
    host: str = "127.0.0.1"
    fix_port: int = 9878
    http_port: int = 8080
    admin_token: str | None = None
    http_extras: tuple[Callable[["FastAPI", "Server"], None], ...] = ()  # further routes, such as certification's

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


@dataclass(frozen=True)
class Server:
    runtime: Runtime
    options: Options
    fix_port: int
    http_port: int


def run_loop(main: Coroutine[Any, Any, T]) -> T:
    if sys.platform == "win32":
        return asyncio.run(main)
    import uvloop

    return uvloop.run(main)


@asynccontextmanager
async def serving(config: Config, options: Options) -> AsyncIterator[Server]:
    """Raises SubpennyError if the exchange cannot start."""
    if config.fix.open_logon is None:
        config = config.model_copy(update={"fix": config.fix.model_copy(update={"open_logon": options.on_loopback})})
    async with AsyncExitStack() as stack:
        store = stack.enter_context(closing(Store(options.data_dir, config.journal.sync)))
        fix_socket = stack.enter_context(_listen("FIX", options.host, options.fix_port, "--fix-port"))
        http_socket = stack.enter_context(_listen("HTTP", options.host, options.http_port, "--http-port"))
        runtime = Runtime(Exchange(config, store, _clock(config.clock)))
        stack.push_async_callback(_shut_down, runtime)
        server = Server(runtime, options, fix_socket.getsockname()[1], http_socket.getsockname()[1])
        await stack.enter_async_context(feeding(runtime))
        await stack.enter_async_context(simulating(runtime))
        await runtime.acceptor.start(fix_socket)

        from subpenny.admin.http import serving_http  # FastAPI is slow to import

        await stack.enter_async_context(serving_http(server, http_socket))
        yield server


def _clock(settings: ClockSettings) -> Clock:
    start = settings.start
    if start is None:
        return Clock(settings.mode == "manual")
    return Clock(True, round(start.replace(tzinfo=start.tzinfo or NEW_YORK).timestamp() * 1_000) * MILLISECOND)


def _listen(purpose: str, host: str, port: int, flag: str) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=1_024)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise SubpennyError(f"cannot listen for {purpose} on {host}:{port}: {cause} (see --host and {flag})") from None


async def _shut_down(runtime: Runtime) -> None:
    """Logs the clients out, unless the journal has failed: then nothing more may be sent."""
    gateway = runtime.exchange.gateway
    runtime.acceptor.stop()
    with runtime.turn():
        for connection in gateway.online.values():
            assert connection.link is not None
            connection.link.log_out("the exchange is shutting down")
    for _ in range(_LOGOUT_WAIT_S * 100):
        if runtime.failure.done() or not (gateway.online or gateway.behind):
            break
        await asyncio.sleep(0.01)
    with runtime.turn():
        for connection in list(gateway.connections):
            connection.drop("the exchange shut down")
    if not runtime.failure.done():
        await runtime.settled()
        runtime.exchange.close()
    runtime.stop()
    await asyncio.sleep(0)  # lets the cancelled tasks and aborted sockets finish
