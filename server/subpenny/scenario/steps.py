"""A scenario once it has been read: a config, and steps that know nothing of the words they came from."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple


class Line(NamedTuple):
    source: str
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.number}"


class OrderRef(NamedTuple):
    name: str  # as the file calls it
    firm: str
    clordid: str  # its first


@dataclass(frozen=True)
class Send:
    order: OrderRef
    msg_type: str
    fields: list[tuple[int, str]]
    borrowed: dict[int, OrderRef] = field(default_factory=dict)  # tags whose values come from that order's reports


@dataclass(frozen=True)
class Call:
    method: str
    path: str
    body: object = None


@dataclass(frozen=True)
class ExpectReport:
    order: OrderRef
    kind: str
    fields: dict[int, str]
    reason: str = ""  # the letter that starts its text
    saying: str = ""
    time_ms: int | None = None  # since the scenario began


Levels = list[tuple[int, Decimal]]


@dataclass(frozen=True)
class ExpectBook:
    symbol: str
    bids: Levels
    asks: Levels


@dataclass(frozen=True)
class ExpectLedger:
    symbol: str
    values: dict[str, Decimal | bool]


@dataclass(frozen=True)
class ExpectNoReports:
    pass


Step = Send | Call | ExpectReport | ExpectBook | ExpectLedger | ExpectNoReports


@dataclass(frozen=True)
class Scenario:
    name: str
    heading: Line
    config: str  # TOML, for `subpenny serve`
    firms: list[str]  # each is a FIX session's comp id
    steps: list[tuple[Line, Step]]
    orders: dict[tuple[str, str], OrderRef]  # by firm and each ClOrdID that the order may have
