"""Venues and routes as plain data for operators, under the names that they use to set them."""

from msgspec.structs import asdict

from subpenny.router.pricing import BUY, SELL, Direction, side_of
from subpenny.router.report import time_text
from subpenny.router.routes import Route
from subpenny.router.venues import QuoteSide, Venue
from subpenny_gateway.messages.prices import money_text, price_text


def venue_view(venue: Venue) -> dict[str, object]:
    settings, state = venue.settings, venue.state
    return settings.model_dump(mode="json") | {
        "price_improvement": money_text(settings.price_improvement),
        "fee": money_text(settings.fee),
        "up": venue.up,
        "down_until": None if state.down_until_ns is None else time_text(state.down_until_ns),
        "faults": asdict(state.faults),
        "quotes": {symbol: _quote_view(sides) for symbol, sides in sorted(state.quotes.items())},
    }


def _quote_view(sides: dict[Direction, QuoteSide]) -> dict[str, object]:
    view: dict[str, object] = {}
    for name, direction in (("bid", SELL), ("ask", BUY)):
        side = sides.get(direction)
        view[name] = price_text(side.price) if side else None
        view[f"{name}_size"] = side.size if side else 0
        view[f"{side_of(direction)}_fill_price"] = money_text(side.fill_price) if side and side.fill_price else None
    return view


def route_view(route: Route) -> dict[str, object]:
    order = route.order
    return {
        "order_id": order.order_id,
        "symbol": order.symbol,
        "side": order.side,
        "qty": order.qty,
        "limit": price_text(order.limit),
        "strategy": order.strategy,
        "sent": time_text(route.sent_ns),
        "stage": route.stage,
        "filled": route.filled,
        "unanswered": route.out,
        "resting_at": route.resting_at or None,
    }
