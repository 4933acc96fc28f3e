"""One process's connection to the broker. It reconnects for as long as the process runs."""

import asyncio
import logging
from collections.abc import Callable
from typing import Final

import aiomqtt
import msgspec

from subpenny.feeds.broker import connect, tls_context
from subpenny.split.packets import AnyPacket, Gone, Letters, Packet
from subpenny.split.settings import BusSettings
from subpenny_gateway.messages.packing import pack

_RETRY_S: Final = (0.1, 0.2, 0.5, 1)
_TIMEOUT_S: Final = 5
_DECODER: Final = msgspec.msgpack.Decoder(AnyPacket)
_log: Final = logging.getLogger("subpenny.bus")


class Bus:
    def __init__(self, settings: BusSettings, name: str, on_packet: Callable[[Packet], None]) -> None:
        tls_context(settings)  # a bad file is an error now, not at each attempt
        self._settings = settings
        self._name = name
        self._on_packet = on_packet
        self._client: aiomqtt.Client | None = None
        self._gone = (f"{settings.topic_prefix}/gone", pack(Gone(name, 0)))

    @property
    def connected(self) -> bool:
        return self._client is not None

    async def run(self, on_lost: Callable[[], None]) -> None:
        failures, complaint = 0, ""
        while True:
            try:
                async with self._new_client() as client:
                    await client.subscribe([(self._topic(self._name), 1), (self._gone[0], 0)])
                    _log.info("Connected to the bus at %s", self._settings.address)
                    self._client, failures, complaint = client, 0, ""
                    await self._listen(client)
            except aiomqtt.MqttError as error:
                if str(error) != complaint:
                    complaint = str(error)
                    _log.warning("No bus at %s: %s. Trying again", self._settings.address, complaint)
            finally:
                self._client = None
            on_lost()
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    async def publish(self, peer: str, packet: Packet) -> None:
        """Best effort: the links repeat what matters."""
        await self._publish(self._topic(peer), pack(packet), int(isinstance(packet, Letters)))

    async def say_goodbye(self) -> None:
        """The broker publishes no will after an orderly disconnect."""
        await self._publish(*self._gone, 1)

    async def _publish(self, topic: str, payload: bytes, qos: int) -> None:
        if self._client is not None:
            try:
                await self._client.publish(topic, payload, qos, timeout=1)
            except aiomqtt.MqttError as error:
                _log.debug("A publish failed: %s", error)

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            try:
                packet = _DECODER.decode(message.payload)
            except msgspec.DecodeError as error:
                _log.warning("Ignored a message on %s that no subpenny sent: %s", message.topic, error)
            else:
                self._on_packet(packet)

    def _new_client(self) -> aiomqtt.Client:
        identifier = f"{self._settings.topic_prefix}-{self._name}".replace("/", "-")
        will = aiomqtt.Will(*self._gone)
        return connect(
            self._settings, identifier=identifier, clean_session=False, will=will, keepalive=10, timeout=_TIMEOUT_S
        )

    def _topic(self, name: str) -> str:
        return f"{self._settings.topic_prefix}/to/{name}"
