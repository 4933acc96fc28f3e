"""The gateway's sockets."""

import asyncio
import socket
import ssl
from typing import Final, Protocol

from subpenny_gateway.gateway import Gateway
from subpenny_gateway.session.connection import Connection

_TICK_S: Final = 0.05
_LINGER_S: Final = 2
_SEND_BUFFER_BYTES: Final = 1 << 18  # small enough that a slow reader's progress shows


class Turns(Protocol):
    """Whoever owns the gateway. All work on it lies between these two calls."""

    def begin_turn(self) -> None:
        """Sets the time."""

    def end_turn(self) -> None:
        """Sees to it that a commit follows, and then `Acceptor.resume`."""


class Acceptor:
    def __init__(self, gateway: Gateway, turns: Turns) -> None:
        self.gateway = gateway
        self.turns = turns
        self.paused: dict[_Socket, None] = {}  # with input left over from their turn
        self._server: asyncio.Server | None = None
        self._ticker: asyncio.TimerHandle | None = None

    async def start(self, listener: socket.socket, tls: ssl.SSLContext | None = None) -> None:
        loop = asyncio.get_running_loop()
        handshake_s = self.gateway.registry.roster.limits.logon_s if tls else None
        self._server = await loop.create_server(
            lambda: _Socket(self), sock=listener, backlog=1_024, ssl=tls, ssl_handshake_timeout=handshake_s
        )

    def stop(self) -> None:
        if self._server is not None:
            self._server.close()

    def resume(self) -> None:
        """Gives another turn to the connections that can go on."""
        for paused in [paused for paused in self.paused if not paused.connection.awaits_landing]:
            del self.paused[paused]
            asyncio.get_running_loop().call_soon(paused.resume)

    def keep_time(self) -> None:
        if self._ticker is None and self.gateway.connections:
            self._ticker = asyncio.get_running_loop().call_later(_TICK_S, self._tick)

    def _tick(self) -> None:
        self._ticker = None
        self.turns.begin_turn()
        self.gateway.tick()
        self.turns.end_turn()
        self.keep_time()


class _Socket(asyncio.Protocol):
    """The `Wire` of one connection. A client that sends faster than we work is simply not read for a while."""

    _transport: asyncio.Transport
    connection: Connection

    def __init__(self, acceptor: Acceptor) -> None:
        self.peer = ""
        self.writable = True
        self._acceptor = acceptor
        self._turns = acceptor.turns
        self._reading = True
        self._closing = False
        self._hung_up = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport  # type: ignore[assignment]  # uvloop's is no subclass of asyncio.Transport
        host, port, *_ = transport.get_extra_info("peername") or ("?", 0)
        self.peer = f"{host}:{port}"
        if (sock := transport.get_extra_info("socket")) is not None:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self._turns.begin_turn()
        self.connection = self._acceptor.gateway.connect(self)
        self._acceptor.keep_time()

    def data_received(self, data: bytes) -> None:
        self.connection.feed(data)
        self.resume()

    def resume(self) -> None:
        self._turns.begin_turn()
        more = self.connection.work()
        if more:
            self._acceptor.paused[self] = None
        if more == self._reading and not self._hung_up and not self._transport.is_closing():
            self._reading = not more
            (self._transport.pause_reading if more else self._transport.resume_reading)()
        self._turns.end_turn()

    def eof_received(self) -> bool:
        """The client has sent all that it will. It may still be reading what it is owed."""
        self._hung_up = True
        self.connection.hang_up()
        self.resume()
        return not self._closing and self._transport.can_write_eof()

    def connection_lost(self, exc: Exception | None) -> None:
        self._closing = True
        self._turns.begin_turn()
        self._acceptor.gateway.disconnected(self.connection)
        self._turns.end_turn()

    def pause_writing(self) -> None:
        self.writable = False

    def resume_writing(self) -> None:
        self.writable = True
        asyncio.get_running_loop().call_soon(self._catch_up)

    @property
    def unread_bytes(self) -> int:
        return self._transport.get_write_buffer_size()

    def write(self, data: bytes) -> None:
        if not self._closing and not self._transport.is_closing():
            self._transport.write(data)

    def close(self) -> None:
        """Closes our half first: a full close with input unread would reset the connection and lose the Logout."""
        if self._closing or self._transport.is_closing():
            return
        self._closing = True
        if self._transport.can_write_eof() and not self._hung_up:
            self._transport.write_eof()
        else:
            self._transport.close()
        asyncio.get_running_loop().call_later(_LINGER_S, self._transport.abort)

    def abort(self) -> None:
        self._closing = True
        self._transport.abort()

    def _catch_up(self) -> None:
        self._turns.begin_turn()
        self._turns.end_turn()
