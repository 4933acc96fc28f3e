"""The phases of the trading day in which each time in force may trade."""

from typing import Final

from subpenny_gateway.messages.operations import Phase
from subpenny_gateway.messages.terms import Terms

EARLY: Final = 0
PRE_MARKET: Final = 1
REGULAR: Final = 2
POST_MARKET: Final = 3
CLOSED: Final = 4

PHASES: Final[tuple[Phase, ...]] = ("early", "pre_market", "regular", "post_market", "closed")

_WINDOWS: Final = {
    "day": (EARLY, REGULAR),
    "gtc": (EARLY, REGULAR),
    "ioc": (EARLY, POST_MARKET),
    "fok": (EARLY, POST_MARKET),
    "gtx": (EARLY, POST_MARKET),
    "gtd": (EARLY, POST_MARKET),
    "rho": (REGULAR, REGULAR),
    "pre": (PRE_MARKET, REGULAR),
    "ptd": (PRE_MARKET, POST_MARKET),
    "ptx": (PRE_MARKET, POST_MARKET),
}


def window(terms: Terms) -> tuple[int, int]:
    """The first and the last phase. An order with no price of its own needs the NBBO of regular hours."""
    if terms.order_type in ("market", "stop") and terms.peg is None:
        return REGULAR, REGULAR
    return _WINDOWS[terms.time_in_force]
