"""An order's history in plain words."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Final

from pydantic import BaseModel

from subpenny.explain.search import History, Report
from subpenny_gateway.codec.values import timestamp_ns
from subpenny_gateway.messages import events
from subpenny_gateway.messages.prices import NANOS_PER_DOLLAR, money_text, price_text
from subpenny_gateway.messages.service import MILLISECOND, SECOND

_INSTRUCTIONS: Final = (
    40,
    59,
    126,
    18,
    9303,
    9400,
    9350,
    100,
    9479,
    9622,
    211,
    99,
    110,
    111,
    8020,
    7928,
    1462,
    549,
    9370,
)
_LIQUIDITY: Final = {
    "added": "Added liquidity",
    "removed": "Removed liquidity",
    "routed": "Filled away",
    "auction": "Filled in an auction",
}
_RESTATEMENTS: Final = {"peg": "Repegged", "slide": "Repriced", "reload": "Refilled", "size": "Size cut"}


class Step(BaseModel):
    time: str
    text: str
    nbb: str | None = None
    nbo: str | None = None


class Story(BaseModel):
    order_id: str
    clordid: str
    session: str
    order: str
    instructions: list[str]
    steps: list[Step]


def time_text(time_ns: int) -> str:
    second = datetime.fromtimestamp(time_ns // SECOND, UTC)
    return f"{second:%Y-%m-%dT%H:%M:%S}.{time_ns % SECOND // MILLISECOND:03}Z"


def tell(history: History) -> Story:
    first = history.reports[0]
    steps = [
        Step(time=time_text(event.time_ns), text=text, nbb=_price(event.nbb), nbo=_price(event.nbo))
        for event in history.events
        if (text := _sentence(event))
    ]
    told = {event.why for event in history.events}
    for report in history.reports:
        if text := _gateway_sentence(report, told):
            steps.append(Step(time=time_text(timestamp_ns(report[60].value)), text=text))
    return Story(
        order_id=history.order_id,
        clordid=first[11].value,
        session=history.session,
        order=_order(first),
        instructions=[
            f"{first[tag].name} {first[tag].meaning or first[tag].value}" for tag in _INSTRUCTIONS if tag in first
        ],
        steps=sorted(steps, key=lambda step: step.time),
    )


def _order(report: Report) -> str:
    named = " ".join(
        report[tag].meaning or report[tag].value for tag in (55, 65, 541, 200, 205, 202, 201) if tag in report
    )
    price = f" at {report[44].value}" if 44 in report else ""
    return f"{(report[54].meaning or report[54].value).capitalize()} {report[38].value} {named}{price}"


def _sentence(event: events.OrderEvent) -> str:
    more = ""
    match event:
        case events.Accepted():
            what = f"Accepted{_ranking(event.ranked, event.displayed)}"
            more = f" It starts auction {event.auction_id}." if event.auction_id else ""
        case events.Filled():
            what = f"{_LIQUIDITY[event.liquidity]} at {price_text(event.price)}"
            more = _fill_details(event)
        case events.Rejected():
            what = "Rejected"
        case events.Canceled():
            what = "Expired" if event.code == "X" else "Cancelled"
        case events.Replaced():
            price = "" if event.price is None else f" at {price_text(event.price)}"
            what = f"Replaced by {event.ticket[1]}, for {event.qty:,}{price}"
        case events.RequestRejected():
            what = f"The {event.request} {event.ticket[1]} was refused"
        case events.Restated():
            what = _RESTATEMENTS[event.reason] + _ranking(event.ranked, event.displayed)
        case events.CarriedOver():
            what = "Carried over to the next day"
        case _:
            return f"{event.why[0].upper()}{event.why[1:]}." if event.why else ""
    return f"{what}: {event.why}.{more}" if event.why else f"{what}.{more}"


def _fill_details(fill: events.Filled) -> str:
    fee = f"{'rebate' if fill.fee_nanos < 0 else 'fee'} ${money_text(Decimal(abs(fill.fee_nanos)) / NANOS_PER_DOLLAR)}"
    venue = f" on {fill.venue}" if fill.venue else ""
    legs = ", ".join(f"{leg.side} {leg.qty:,} {leg.symbol} at {price_text(leg.price)}" for leg in fill.legs)
    details = (
        f" {fill.qty:,} traded{venue} and {fill.leaves:,} left; {fee} (code {fill.fee_code}); trade {fill.trade_id}."
    )
    return f"{details} Legs: {legs}." if legs else details


def _gateway_sentence(report: Report, told: set[str]) -> str:
    """What the gateway decided by itself, which no engine has an event for."""
    why = report[58].value[3:] if 58 in report else ""
    if not why or why in told or (17 in report and report[17].value == "0"):
        return ""
    if report[35].value == "9":
        return f"The request {report[11].value} was refused: {why}."
    if 19 in report:
        return f"{why.capitalize()}: {report[32].value} at {report[31].value}."
    return f"Rejected: {why}." if report[39].value == "8" else ""


def _ranking(ranked: int | None, displayed: int | None) -> str:
    prices = (("ranked", ranked), ("displayed", displayed))
    return "".join(f", {word} at {price_text(price)}" for word, price in prices if price is not None)


def _price(price: int | None) -> str | None:
    return None if price is None else price_text(price)
