"""Prices are whole ten-thousandths of a dollar inside the exchange, and `Decimal` or text at its edges."""

from decimal import Context, Decimal
from functools import lru_cache
from typing import Final

DOLLAR: Final = 10_000
CENT: Final = 100
MAX_PRICE: Final = 10_000_000 * DOLLAR
NANOS_PER_DOLLAR: Final = 1_000_000_000  # the unit of fees, which can be a fraction of a price unit
_EXACT: Final = Context(prec=40)  # whatever context the host program has set


def to_price(dollars: Decimal) -> int:
    """Raises ValueError rather than round."""
    if not dollars.is_finite() or dollars.copy_abs() >= MAX_PRICE // DOLLAR:
        raise ValueError(f"{dollars} is out of range")
    rounded = dollars.quantize(Decimal("0.0001"), context=_EXACT)
    if rounded != dollars:
        raise ValueError(f"{dollars} is finer than $0.0001")
    return int(rounded.scaleb(4, _EXACT))


def to_dollars(price: int) -> Decimal:
    return Decimal(price).scaleb(-4, _EXACT)


@lru_cache(maxsize=1 << 16)
def price_text(price: int) -> str:
    """Two decimals, or as many more as the price needs: 10.00, 10.005, 0.5007."""
    dollars, fraction = divmod(abs(price), DOLLAR)
    return f"{'-' if price < 0 else ''}{dollars}.{f'{fraction:04}'.rstrip('0'):0<2}"


def money_text(amount: Decimal) -> str:
    """Exact, with no exponent and no trailing zeros."""
    text = f"{amount:f}" if amount else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text
