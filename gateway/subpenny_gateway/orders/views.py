"""The blotter as operators see it."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, Final

from subpenny_gateway.messages.prices import price_text
from subpenny_gateway.messages.service import NotFoundError
from subpenny_gateway.orders.blotter import Blotter, Execution, Order, whole_trade
from subpenny_gateway.orders.fields import SIDES
from subpenny_gateway.orders.reports import average_text

_STATUSES: Final = {
    "A": "pending",
    "0": "new",
    "1": "partially_filled",
    "2": "filled",
    "4": "canceled",
    "8": "rejected",
}


def orders(blotter: Blotter, args: dict[str, Any]) -> list[dict[str, object]]:
    """Newest first. Filters: `session`, `symbol`, `clordid`, `order_id`, `live`; at most `limit`."""
    found: Iterable[Order] = reversed(blotter.orders.values())
    if args.get("order_id"):
        found = [blotter.orders[args["order_id"]]] if args["order_id"] in blotter.orders else []
    elif args.get("clordid"):
        found = [
            member.orders[args["clordid"]] for member in blotter.members.values() if args["clordid"] in member.orders
        ]
    chosen = (
        order
        for order in found
        if (order.leaves or not args.get("live"))
        and args.get("session") in (None, order.template.member.name)
        and args.get("symbol") in (None, order.instrument.symbol, order.instrument.root)
    )
    return [_order(order) for order in islice(chosen, args.get("limit", 100))]


def trades(blotter: Blotter, args: dict[str, Any]) -> list[dict[str, object]]:
    """The day's trades that stand, newest first: the one with `trade_id` or `exec_id`, or at most `limit`."""
    found: Iterable[tuple[str, list[Execution]]] = reversed(blotter.executions.items())
    if wanted := whole_trade(args.get("trade_id") or ""):
        if wanted not in blotter.executions:
            found = [(key, fills) for key, fills in found if any(fill.exec_id == wanted for fill in fills)]
        else:
            found = [(wanted, blotter.executions[wanted])]
        if not found:
            raise NotFoundError(f"no trade or execution {wanted} stands today")
    return [_trade(blotter, trade_id, fills) for trade_id, fills in islice(found, args.get("limit", 100))]


def _order(order: Order) -> dict[str, object]:
    echo = dict(field.split("=", 1) for field in order.echo.split("\x01") if field)
    return {
        "order_id": order.order_id,
        "clordid": order.clordid,
        "session": order.template.member.name,
        "symbol": order.instrument.symbol,
        "side": SIDES.get(echo["54"], echo["54"]),
        "qty": int(echo["38"]) if echo["38"].isdecimal() else 0,
        "price": echo.get("44"),
        "status": _STATUSES[order.status],
        "leaves": order.leaves,
        "filled": order.cum,
        "average_price": average_text(order.notional, order.cum),
    }


def _trade(blotter: Blotter, trade_id: str, fills: list[Execution]) -> dict[str, object]:
    sides = []
    for fill in fills:
        order = _order(blotter.orders[fill.order_id])
        sides.append(
            {"exec_id": fill.exec_id} | {key: order[key] for key in ("order_id", "clordid", "session", "side")}
        )
    return {
        "trade_id": trade_id,
        "symbol": blotter.orders[fills[0].order_id].instrument.symbol,
        "qty": fills[0].qty,
        "price": price_text(fills[0].price),
        "complex": any(fill.legs for fill in fills),
        "sides": sides,
    }
