"""Starts the simulated market, if the config asks for one."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from subpenny.runtime.tasks import Runtime


@asynccontextmanager
async def simulating(runtime: Runtime) -> AsyncIterator[None]:
    """Once entered, the books are stocked. Raises SubpennyError if the quote file or the prices are at fault."""
    if runtime.config.simulation is None:
        yield
        return
    from subpenny.traders.driver import Driver

    driver = Driver(runtime, runtime.config.simulation)
    try:
        await driver.start()
        yield
    finally:
        driver.stop()
