"""Writes the bodies of ExecutionReports and cancel rejects, in each recipient's FIX version."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Final, Literal

from subpenny_gateway.codec.values import plain_text, timestamp_text
from subpenny_gateway.messages.commands import Ticket
from subpenny_gateway.messages.events import Code
from subpenny_gateway.messages.prices import money_text, price_text
from subpenny_gateway.orders.blotter import Blotter, Member, Order

Send = Callable[[str, str, str, str], None]  # session, MsgType, body, header route
Kind = Literal[
    "new",
    "fill",
    "done_for_day",
    "canceled",
    "replaced",
    "rejected",
    "restated",
    "status",
    "bust",
    "correct",
    "summary",
]

# ExecTransType (20) and ExecType (150) of FIX 4.2, where None repeats OrdStatus; then ExecType of FIX 4.4.
_KINDS: Final[dict[Kind, tuple[str, str | None, str]]] = {
    "new": ("0", "0", "0"),
    "fill": ("0", None, "F"),
    "done_for_day": ("0", "3", "3"),
    "canceled": ("0", "4", "4"),
    "replaced": ("0", "5", "5"),
    "rejected": ("0", "8", "8"),
    "restated": ("0", "D", "D"),
    "status": ("3", None, "I"),
    "bust": ("1", None, "H"),
    "correct": ("2", None, "G"),
    "summary": ("0", "M", "M"),
}
_ORD_REJ_REASONS: Final = {"Y": 1, "H": 2, "M": 3, "O": 5, "D": 6}
CXL_REJ_REASONS: Final = {"too_late": 0, "unknown": 1, "invalid": 2, "pending": 3}
_CAPACITY: Final = re.compile("(?<![^\x01])(?:47|528)=[^\x01]*\x01")
_TRADE_KINDS: Final = ("fill", "bust", "correct")


def _state_text(begin_string: str, kind: Kind, status: str) -> str:
    trans_type, old_exec_type, exec_type = _KINDS[kind]
    status = "3" if kind == "done_for_day" else status
    if begin_string != "FIX.4.2":
        return f"150={exec_type}\x0139={status}\x01"
    # In FIX 4.2 "replaced" is a status too, and ranks below "partially filled".
    status = "5" if kind == "replaced" and status == "0" else status
    return f"20={trans_type}\x01150={old_exec_type or status}\x0139={status}\x01"


STATES: Final = {
    begin_string: {kind: {status: _state_text(begin_string, kind, status) for status in "A01248"} for kind in _KINDS}
    for begin_string in ("FIX.4.2", "FIX.4.4")
}


def reason_text(code: Code, why: str) -> str:
    return f"58={code}: {plain_text(why)}\x01"


def rejection_text(code: Code, why: str) -> str:
    return f"103={_ORD_REJ_REASONS.get(code, 0)}\x01{reason_text(code, why)}"


def average_text(notional: int, cum: int) -> str:
    """Exact where ten decimals hold it."""
    if not cum:
        return "0"
    if notional % cum == 0:
        return price_text(notional // cum)
    return money_text(round((Decimal(notional) / cum).scaleb(-4), 10))


class Reporter:
    def __init__(self, blotter: Blotter, id_prefix: str) -> None:
        self.send: Send = lambda *_: None  # during recovery, the journal has the reports already
        self._blotter = blotter
        self._exec_prefix = f"{id_prefix}E"
        self._time_ns = 0
        self._time_text = ""

    def time_text(self, time_ns: int) -> str:
        if time_ns != self._time_ns:
            self._time_ns, self._time_text = time_ns, timestamp_text(time_ns)
        return self._time_text

    def next_exec_id(self) -> str:
        self._blotter.last_exec += 1
        return f"{self._exec_prefix}{self._blotter.last_exec}"

    def report(
        self, order: Order, kind: Kind, time_ns: int, detail: str = "", custom: str = "", asker: str | None = None
    ) -> str:
        """Tells the owner, the session that asked and the firm's drop copies. Returns the ExecID."""
        exec_id = self.next_exec_id()
        owner = order.template.member
        if kind != "canceled" or not order.quiet:
            self.tell(owner, order, kind, exec_id, time_ns, detail, custom)
        if asker is not None and asker != owner.name:
            self.tell(self._blotter.members[asker], order, kind, exec_id, time_ns, detail, custom)
        for copy in owner.drop_copies:
            if copy is not owner and copy.name != asker and (copy.settings.drop_copy == "all" or kind in _TRADE_KINDS):
                self.tell(copy, order, kind, exec_id, time_ns, detail, custom)
        return exec_id

    def tell(
        self, member: Member, order: Order, kind: Kind, exec_id: str, time_ns: int, detail: str, custom: str
    ) -> None:
        owner, echo, custom_echo, wants_custom, route = order.template
        if member is not owner:
            wants_custom, route = member.settings.custom_tags == "always", ""
            if member.begin_string != owner.begin_string:
                echo = _CAPACITY.sub("", echo)  # each version has its own tag for it
        msg_type, state = "8", STATES[member.begin_string][kind][order.status]
        if kind in ("bust", "correct") and member.settings.trade_changes == "ucc":
            msg_type, wants_custom = "UCC", True
            if member.begin_string != "FIX.4.2":
                state = f"20={_KINDS[kind][0]}\x01{state}"
        cum = order.cum
        body = (
            f"37={order.order_id}\x0111={order.clordid}\x0117={exec_id}\x01{state}{order.instrument.echo}{order.echo}"
            f"{echo}151={order.leaves}\x0114={cum}\x016={average_text(order.notional, cum) if cum else '0'}\x01"
            f"60={self.time_text(time_ns)}\x01{detail}"
        )
        self.send(member.name, msg_type, f"{body}{custom_echo}{custom}" if wants_custom else body, route)

    def reject_request(
        self, ticket: Ticket, order: Order | None, request: str, reason: str, text: str, time_ns: int, route: str
    ) -> None:
        """An OrderCancelReject (35=9)."""
        session, clordid, named = ticket
        if order is None or order.status == "8":
            order, reason = None, "unknown" if reason == "too_late" else reason
        body = (
            f"37={order.order_id if order else 'NONE'}\x0111={clordid}\x0141={named or 'NONE'}\x01"
            f"39={order.status if order else '8'}\x01434={2 if request == 'replace' else 1}\x01"
            f"102={CXL_REJ_REASONS[reason]}\x0160={self.time_text(time_ns)}\x01{text}"
        )
        self.send(session, "9", body, route)
