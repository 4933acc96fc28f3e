"""Members' orders, and why each did what it did."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Query

from subpenny.admin.context import Running
from subpenny.explain.search import find_history
from subpenny.explain.story import Story, tell
from subpenny_gateway.messages.instruments import canonical_symbol

router = APIRouter(prefix="/api", tags=["orders"])


@router.get("/orders")
async def orders(
    runtime: Running,
    session: str | None = None,
    symbol: str | None = None,
    live: bool = False,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 100,
) -> dict[str, Any]:
    """Live orders and the day's finished ones, newest first."""
    symbol = canonical_symbol(symbol) if symbol else None
    gateway = runtime.exchange.node.handler_address
    return {"orders": await runtime.ask(gateway, "orders", session=session, symbol=symbol, live=live, limit=limit)}


@router.get("/explain/{clordid:path}")
async def explain(runtime: Running, clordid: str, session: str | None = None) -> Story:
    """The story of the newest order that has had this ClOrdID, with the NBBO at each step."""
    await runtime.settled()
    drop_copies = [listed.comp_id for listed in runtime.config.sessions if listed.drop_copy]
    return tell(await asyncio.to_thread(find_history, runtime.exchange.store, clordid, session, drop_copies))
