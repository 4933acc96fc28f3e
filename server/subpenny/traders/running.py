"""Starts the simulated market."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from subpenny.runtime.tasks import Runtime


@asynccontextmanager
async def simulating(runtime: Runtime) -> AsyncIterator[None]:
    yield
