"""One `[[option_classes]]` table of the config file."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from subpenny_gateway.settings_base import Settings, lower_case


def _upper(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


Overlay = Annotated[Literal["customer", "pmm", "dpm"], BeforeValidator(lower_case)]
TickScheme = Annotated[Literal["penny", "nickel", "all_penny"], BeforeValidator(lower_case)]
Strike = Annotated[Decimal, Field(gt=0, lt=100_000, decimal_places=3)]
Fee = Annotated[Decimal, Field(ge=-100, le=100, decimal_places=9)]


class OptionFees(Settings):
    """Dollars per contract. A negative fee is a rebate."""

    customer: Fee = Decimal(0)
    market_maker: Fee = Decimal("0.20")
    other: Fee = Decimal("0.45")
    routed: Fee = Decimal("0.85")


class OptionClassSettings(Settings):
    root: Annotated[str, Field(pattern=r"^[A-Z0-9]{1,6}$"), BeforeValidator(_upper)]
    overlays: tuple[Overlay, ...] = ("customer", "pmm", "dpm")
    dpm: str | None = None  # a firm
    auction_ms: Annotated[int, Field(ge=1, le=3_600_000)] = 100
    auction_grace_ms: Annotated[int, Field(ge=0, le=100)] = 50  # EDGX 21.14(e) allows no more than 100
    expirations: tuple[date, ...] = ()  # empty lists every date
    strikes: tuple[Strike, ...] = ()  # empty lists every strike
    ticks: TickScheme = "penny"
    max_series: Annotated[int, Field(ge=1)] = 10_000
    max_complex_instruments: Annotated[int, Field(ge=0)] = 10_000
    fees: OptionFees = OptionFees()

    @field_validator("overlays")
    @classmethod
    def _each_once(cls, overlays: tuple[Overlay, ...]) -> tuple[Overlay, ...]:
        if len(set(overlays)) < len(overlays):
            raise ValueError("an overlay can be listed only once")
        return overlays
