"""Instructions that are refused whatever the market is doing, each with words that name the conflict."""

from collections.abc import Iterator
from typing import Final

from subpenny.equities.rules import Rules
from subpenny_gateway.messages.events import Code
from subpenny_gateway.messages.terms import Terms

Refusal = tuple[Code, str]

STRATEGIES: Final = ("ROUT", "ROUX", "ROUZ", "ROUC", "RDOT", "SWPA", "ALLB", "DIRC")
RETIRED_STRATEGIES: Final = ("ROBB", "ROCO", "RMPT", "RMPL")

_MUST_ROUTE: Final = {
    "super_aggressive": "Super Aggressive",
    "super_aggressive_odd_lot": "Super Aggressive",
    "aggressive": "Aggressive",
    "post_away": "post away",
}


def is_displayed(terms: Terms) -> bool:
    if terms.display in ("hidden", "hidden_cancel_back"):
        return False
    if terms.peg is None or terms.peg == "mdo":
        return True
    if terms.peg == "mdo_qdp":
        return terms.display is not None
    return terms.display == "displayed_peg"


def conflict(terms: Terms, rules: Rules) -> Refusal | None:
    for why in _routing(terms):
        return "R", why
    for check in (_options_only(terms), _not_offered(terms, rules), _pegs(terms), _pairs(terms, rules)):
        for why in check:
            return "Z", why
    return None


def _routing(terms: Terms) -> Iterator[str]:
    if terms.strategy in RETIRED_STRATEGIES:
        yield f"routing strategy {terms.strategy} is retired (SR-CboeEDGA-2024-042)"
    if terms.strategy not in STRATEGIES:
        yield f"routing strategy {terms.strategy!a} is unknown; use one of {', '.join(STRATEGIES)}"
    if terms.strategy == "DIRC" and not terms.destination:
        yield "routing strategy DIRC needs a destination venue"
    if terms.strategy == "ROUZ" and terms.lit_only:
        yield "routing strategy ROUZ goes only to dark venues, so it cannot be lit only"
    name = _MUST_ROUTE.get(terms.handling)
    for present, kind in (
        (terms.peg is not None, "a pegged order"),
        (terms.time_in_force == "fok", "a fill-or-kill order"),
        (terms.iso, "an ISO"),
        (terms.min_qty > 0, "an order with a minimum quantity"),
    ):
        if name and present:
            yield f"{kind} never routes, so it cannot be {name}"


def _options_only(terms: Terms) -> Iterator[str]:
    if terms.capacity not in ("agency", "principal", "riskless"):
        yield f"capacity {terms.capacity.replace('_', ' ')} is for options; use agency, principal or riskless"
    for present, name in (
        (terms.handling == "complex_book_only", "complex book only"),
        (bool(terms.preferred_firm), "a Preferred Market-Maker"),
        (bool(terms.auction_id), "an auction response"),
        (bool(terms.expose), "starting an auction"),
    ):
        if present:
            yield f"{name} is for options, not stocks"


def _not_offered(terms: Terms, rules: Rules) -> Iterator[str]:
    for present, name in (
        (terms.discretion > 0, "a discretionary range"),
        (terms.peg in ("mdo", "mdo_qdp"), "a MidPoint Discretionary Order (MDO)"),
        (terms.handling == "non_displayed_swap", "Non-Displayed Swap"),
        (terms.handling.startswith("super_aggressive"), "Super Aggressive"),
        (terms.handling == "aggressive", "Aggressive"),
    ):
        if present and not rules.swaps:
            yield f"{name} is an EDGA instruction, and this symbol trades under {rules.name} rules"


def _pegs(terms: Terms) -> Iterator[str]:
    peg = terms.peg
    if peg is None:
        if terms.order_type == "pegged":
            yield "a pegged order needs a peg instruction"
        if terms.peg_offset:
            yield "a peg offset needs a pegged order"
        if terms.display == "displayed_peg":
            yield "only a pegged order can be a displayed peg"
        return
    midpoint, mdo = peg.startswith("midpoint"), peg.startswith("mdo")
    if terms.order_type in ("stop", "stop_limit"):
        yield "a stop order cannot be pegged"
    if terms.iso:
        yield "an ISO cannot be pegged"
    if (midpoint or peg == "market") and is_displayed(terms):
        yield f"a {'midpoint' if midpoint else 'market'} peg cannot be displayed"
    if midpoint and terms.peg_offset:
        yield "a midpoint peg cannot have an offset"
    if (midpoint or mdo) and terms.discretion:
        yield f"{'an MDO' if mdo else 'a midpoint peg'} cannot have a discretionary amount"
    if mdo and terms.time_in_force in ("ioc", "fok"):
        yield "an MDO cannot be IOC or FOK"


def _pairs(terms: Terms, rules: Rules) -> Iterator[str]:
    market = terms.order_type in ("market", "stop") and terms.peg is None
    fleeting = "a market order" if market else {"ioc": "IOC", "fok": "FOK"}.get(terms.time_in_force)
    post_only = terms.handling == "post_only"
    if terms.time_in_force in ("gtd", "ptd") and not terms.expire_ns:
        yield "a good-till-date order needs an expire time"
    if terms.iso and terms.order_type != "limit":
        yield "an ISO must be a limit order"
    if post_only and fleeting:
        yield f"Post Only cannot be combined with {fleeting}, which never posts"
    if terms.handling == "post_away" and fleeting:
        yield f"post away cannot be combined with {fleeting}, which never posts"
    if terms.discretion and (fleeting or post_only):
        yield f"a discretionary range cannot be combined with {fleeting or 'Post Only'}"
    if terms.trade_now and rules.trade_now and post_only:
        kind = "Midpoint Peg Post-Only" if (terms.peg or "").startswith("midpoint") else "Post Only"
        yield f"Trade Now does not apply to a {kind} order ({rules.trade_now})"
    if terms.handling == "non_displayed_swap" and is_displayed(terms):
        yield "Non-Displayed Swap is for hidden orders only (EDGA 11.6(n)(7))"
    if terms.min_qty and is_displayed(terms) and not fleeting:
        yield "a minimum quantity is for hidden or IOC orders only"
