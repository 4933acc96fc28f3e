"""Steps about orders. Fields are written as `Entry.mismatch` reads them, and $11 is that tag of the last report."""

import re
from decimal import Decimal
from typing import Final

from subpenny.certify.stage import COLLEAGUE, CONTRA
from subpenny.certify.transcript import Entry, in_words
from subpenny.certify.trial import FailureError, Script, Step, Trial, step
from subpenny.faults.plan import SessionFaults
from subpenny.router.messages import SetQuote
from subpenny_gateway.messages.instruments import ROUTER, TRADING_DAY, equity_engine
from subpenny_gateway.messages.operations import AmendTrade, CloseDay, OperatorCancel, SetHalt
from subpenny_gateway.messages.prices import to_price

VENUE: Final = "AWAY"
SERIES: Final = "351221C00050000"  # follows the class in an OSI symbol
CALL: Final = "167=OPT|200=203512|205=21|201=1|202=50"
_LIMIT_ORDER: Final = "35=D|54=1|38=100|40=2|44=10.00|59=0,|60=*"
_OUR_OWN_LIMIT_S: Final = 15  # a short step timeout must not blame the client for a slow exchange
_REFUSALS: Final = ("35=8|39=8", "35=9,j,Y")
_HEADER: Final = frozenset({8, 9, 35, 34, 49, 56, 52, 43, 122, 50, 57, 115, 116, 128, 129, 142, 143, 144, 145})


def merged(*patterns: str) -> str:
    """A later field replaces an earlier one."""
    parts = {part.partition("=")[0]: part for pattern in patterns for part in pattern.split("|") if part}
    return "|".join(parts.values())


@step
def sends(trial: Trial, what: str, pattern: str) -> Script:
    """The client's next request in the case's symbol must be this one."""
    trial.request = request = yield from trial.take(trial.requests, lambda _: True, what)
    if (part := request.mismatch(_resolved(trial, pattern))) is not None:
        tag = part.partition("=")[0]
        seen = f"{tag}={request[int(tag)]}".replace(",", " ")
        raise FailureError(f"{what}, with {in_words(part)}", f"it has {in_words(seen)}")


def order(fields: str = "", what: str = "the card's order") -> Step:
    """A day limit order to buy 100 at 10.00, but for the fields given."""
    return sends(what, merged(_LIMIT_ORDER, fields))


@step
def reports(trial: Trial, pattern: str) -> Script:
    """Waits for the exchange to send this. A refusal in its place fails the case."""

    def wanted(sent: Entry) -> bool:
        if not sent.matches(pattern) and any(map(sent.matches, _REFUSALS)):
            raise FailureError("a request that the exchange accepts", f"it was refused: {sent[58]}")
        return sent.matches(pattern)

    expected = f"the request to lead to a report with {pattern}"
    trial.report = yield from trial.take(trial.sent, wanted, expected, max(trial.patience_s, _OUR_OWN_LIMIT_S))


def acked() -> Step:
    return reports("35=8|150=0")


@step
def contra(trial: Trial, fields: str = "", count: int = 1, trader: str = CONTRA) -> None:
    """Another firm sells 100 at 10.00, but for the fields given."""
    order = merged(f"55={trial.card.symbol}|54=2|38=100|40=2|44=10.00|9303=B", _resolved(trial, fields))
    for _ in range(count):
        trial.stage.submit("D", f"11={trial.stage.new_id()}|{order}", trader)


def colleague(fields: str) -> Step:
    return contra(fields, trader=COLLEAGUE)


@step
def fill(trial: Trial, qty: int = 100, price: str = "10.00", fields: str = "") -> Script:
    """Another firm trades with the order that was last reported, and the client is sent the fill."""
    side = 2 if trial.report[54] == "1" else 1
    contra(merged(f"54={side}|38={qty}|44={price}|59=3", fields))(trial)
    yield from reports(f"35=8|32={qty}|31={price}")(trial) or ()


@step
def start_auction(trial: Trial, qty: int, price: str) -> None:
    """Another firm crosses its customer's sell with its own buy."""
    new_id = trial.stage.new_id
    sides = f"552=2|54=2|78=1|80={qty}|11={new_id()}|47=C|77=O|54=1|78=1|80={qty}|11={new_id()}|47=F|77=O"
    cross = f"548={new_id()}|549=1|550=2|55={trial.card.symbol}|{CALL}|38={qty}|40=2|44={price}|{sides}"
    trial.stage.submit("s", cross)


@step
def inject(trial: Trial, /, **faults: int) -> None:
    trial.stage.faults.change(trial.stage.name, SessionFaults.model_validate(faults))


@step
def quiet(trial: Trial, seconds: float, expected: str) -> Script:
    """The client sends no request in the case's symbol for this long after the last report."""
    yield from trial.pause(seconds, expected, until=lambda: trial.requests)
    if trial.requests and (after_s := trial.requests[0].seconds_after(trial.report)) < seconds:
        raise FailureError(expected, f"a message of type {trial.requests[0][35]} came after {max(after_s, 0):.2f} s")


@step
def send_again_as_poss_resend(trial: Trial) -> None:
    body = "".join(f"{tag}={value}\x01" for tag, value in trial.report.pairs if tag not in _HEADER)
    trial.stage.session.send("8", f"97=Y\x01{body}")


@step
def cancel_unasked(trial: Trial) -> None:
    trial.stage.tell_gateway(OperatorCancel([trial.report[37]]))


@step
def amend_trade(trial: Trial, price: str | None) -> None:
    """Corrects the order's latest trade, or with no price busts it."""
    trade_id = trial.stage.trade_ids[trial.report[37]]
    trial.stage.tell_gateway(AmendTrade(trade_id, None if price is None else _price(price)))


@step
def halt(trial: Trial, halted: bool) -> None:
    trial.stage.exchange.post(equity_engine(trial.card.symbol), SetHalt(halted))


@step
def move_quote(trial: Trial, bid: str, ask: str) -> None:
    trial.stage.exchange.post(ROUTER, SetQuote(VENUE, trial.card.symbol, _price(bid), 100, _price(ask), 100))


@step
def close_day(trial: Trial) -> None:
    trial.stage.exchange.post(TRADING_DAY, CloseDay())


@step
def drop_copy_is_logged_on(trial: Trial) -> None:
    if trial.stage.drop_copy_name not in trial.stage.exchange.gateway.online:
        raise FailureError("the drop copy session to be logged on", "it is not")


def _resolved(trial: Trial, pattern: str) -> str:
    """A ClOrdID may hold a pattern's own marks; such a value is then required only to be present."""
    values = {tag: "*" if set(value) & set("|,") else value for tag, value in trial.report.pairs[::-1]}
    return re.sub(r"\$(\d+)", lambda found: values.get(int(found[1]), ""), pattern)


def _price(text: str) -> int:
    return to_price(Decimal(text))
