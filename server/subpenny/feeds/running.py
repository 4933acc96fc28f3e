"""Starts and stops the feeds. Neither waits for a broker."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from subpenny.feeds.fix.desk import Desk
from subpenny.runtime.tasks import Runtime


@asynccontextmanager
async def feeding(runtime: Runtime) -> AsyncIterator[None]:
    """Raises SubpennyError if a TLS file is unusable."""
    async with AsyncExitStack() as stack:
        desk = Desk(runtime)
        stack.callback(desk.close)
        pacers = desk.pacers
        if runtime.config.mqtt is not None:
            from subpenny.feeds.mqtt.feed import MqttFeed  # aiomqtt is slow to import

            feed = MqttFeed(runtime, runtime.config.mqtt)
            stack.push_async_callback(feed.close)
            pacers = [*pacers, *feed.pacers]
        for pacer in pacers:
            stack.callback(asyncio.create_task(pacer.run()).cancel)
        yield
