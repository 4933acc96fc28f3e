"""The exchange as a case's steps use it. Every method is called inside `Runtime.turn`."""

from itertools import count
from typing import Final

from subpenny.certify.transcript import Entry
from subpenny.faults.injector import SessionStateError, injector_of
from subpenny.runtime.tasks import Runtime
from subpenny_gateway.messages.base import Mail
from subpenny_gateway.session.state import Session

CONTRA: Final = "(contra)"
COLLEAGUE: Final = "(colleague)"  # another session of the client's firm


class Stage:
    def __init__(self, runtime: Runtime) -> None:
        self.exchange = runtime.exchange
        self.faults = injector_of(runtime)
        self.name = ""  # of the client's session, once it has logged on
        self.drop_copy_name = ""
        self.heartbeat_s = 0
        self.last_heard = Entry("note")  # the client's latest new message
        self.trade_ids: dict[str, str] = {}  # the latest trade of each order
        self._ids = count(1)

    @property
    def session(self) -> Session:
        if not self.is_online:
            raise SessionStateError(f"{self.name} is not logged on")
        return self.exchange.gateway.sessions[self.name]

    @property
    def is_online(self) -> bool:
        return self.name in self.exchange.gateway.online

    def new_id(self) -> str:
        return f"CERT{next(self._ids)}"

    def submit(self, msg_type: str, fields: str, trader: str = CONTRA) -> None:
        pairs = (field.partition("=") for field in fields.split("|") if field)
        self.exchange.submit(trader, msg_type, [(int(tag), value) for tag, _, value in pairs])

    def tell_gateway(self, mail: Mail) -> None:
        self.exchange.post(self.exchange.node.handler_address, mail)
