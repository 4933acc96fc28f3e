"""Starts the feeds."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from subpenny.runtime.tasks import Runtime


@asynccontextmanager
async def feeding(runtime: Runtime) -> AsyncIterator[None]:
    yield
