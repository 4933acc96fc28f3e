"""A whole exchange with its journal, but with no sockets and no event loop.

Nothing reaches a client before `commit` has written it, together with the steps that led to it. A message therefore
counts with its sequence number and all its effects, or not at all.
"""

import gc
import json
from collections.abc import Callable, Iterable
from typing import Final, NamedTuple

from msgspec import Raw

from subpenny.config.model import Config
from subpenny.router.report import report_csv
from subpenny.runtime.assembly import WHOLE, assemble, opening_mail
from subpenny.runtime.clock import Clock
from subpenny.runtime.records import Batch, Snapshot, StoredSession
from subpenny.runtime.recovery import reconfigured, recover
from subpenny.runtime.sent_index import SentIndex
from subpenny.runtime.snapshots import Snapshots
from subpenny.runtime.store import Store, write_whole
from subpenny.trading_day.service import TradingDay
from subpenny_gateway.codec.message import FixMessage
from subpenny_gateway.codec.parser import parser_for
from subpenny_gateway.gateway import Gateway
from subpenny_gateway.messages.base import Mail, Message
from subpenny_gateway.messages.instruments import ROUTER, TRADING_DAY
from subpenny_gateway.messages.market import MarketEvent
from subpenny_gateway.messages.operations import SessionDropped, SessionOpened, SessionReset
from subpenny_gateway.messages.packing import pack
from subpenny_gateway.session.state import Progress, Session, Veto

HOUSE: Final = "(house)"  # our comp id in the sessions of the exchange's own traders
_ORDERS_WORTH_A_FORK: Final = 5_000


class Commit(NamedTuple):
    """What one commit made final."""

    changed: Iterable[str]  # the addresses of the services that ran
    events: list[Message]
    market: list[MarketEvent]
    progress: list[Progress]


class Exchange:
    def __init__(self, config: Config, store: Store, clock: Clock, process: str = WHOLE) -> None:
        """Recovers what the store holds."""
        self.config = config
        self.process = process
        self.store = store
        self.clock = clock
        self.listeners: list[Callable[[Commit], None]] = []
        # Application messages that are not the order handler's, by MsgType. They are not journaled or replayed.
        self.other_requests: dict[str, Callable[[Session, FixMessage], None]] = {}
        self._index = SentIndex(store)
        self._snapshots = Snapshots(store, self._packed_state)
        self._unsnapshotted = 0
        self.gateway = Gateway(config.roster(), self._receive, self._index.find)
        self._session_batch = self.gateway.registry.batch
        self._open()

    def set_time(self) -> int:
        now_ns = self.clock.read()
        self._session_batch.set_time(self.clock.wall_ns)
        return now_ns

    def post(self, address: str, mail: Mail) -> None:
        self.node.post(address, mail, self.clock.now_ns)

    def submit(self, trader: str, msg_type: str, fields: Iterable[tuple[int, object]]) -> None:
        """Enters a FIX 4.2 request for one of the exchange's own traders. Raises ValueError if it is not valid FIX."""
        session = self.gateway.open_session("FIX.4.2", trader, HOUSE)
        header = [(8, "FIX.4.2"), (9, 0), (35, msg_type), (34, 0), (49, trader), (56, HOUSE)]
        pairs = [(tag, str(value)) for tag, value in (*header, (52, self._session_batch.sending_time), *fields)]
        if not all(value.isascii() and value.isprintable() for _, value in pairs):
            raise ValueError("a field's value must be printable ASCII")
        text = "".join(f"{tag}={value}\x01" for tag, value in pairs)
        message = parser_for("FIX.4.2", True, self.config.limits.group_entries).parse(text)
        if message.fault is not None:
            raise ValueError(message.fault.text)
        self.node.receive(session.name, message, "", self.clock.now_ns)

    def settle(self) -> None:
        """Runs the services until none has anything to do at this time, and commits. For drivers with no tasks."""
        node = self.node
        node.ring(self.clock.now_ns)
        while node.woken:
            woken, node.woken = node.woken, []
            for mailbox in woken:
                while mailbox.awake:
                    node.run(mailbox, self.clock.now_ns, len(mailbox.queue))
        self.commit()

    def commit(self) -> None:
        """Raises StoreError, after which nothing more may be done with this exchange."""
        node = self.node
        identities, progress = self.gateway.close_batch()
        if not (node.steps or progress or identities):
            self.gateway.deliver(progress)
            return
        position = self.store.append(pack(Batch(Raw(pack(node.steps)), Raw(pack(node.events)), identities, progress)))
        for run in progress:
            self._index.add(run, position)
        self.gateway.deliver(progress)
        self._unsnapshotted += len(node.steps)
        commit = Commit(node.changed, node.events, node.market, progress)
        node.clear_batch()
        if node.day_ended:
            node.day_ended = False
            self._write_daily_report()
            self.snapshot(base=True)
        elif self._unsnapshotted >= self.config.journal.snapshot_every and not self._snapshots.busy:
            self.snapshot(base=False)
        self.announce(commit)

    def announce(self, commit: Commit) -> None:
        for listener in self.listeners:
            listener(commit)

    def snapshot(self, base: bool, may_fork: bool = True) -> None:
        self._unsnapshotted = 0
        self._snapshots.take(base, may_fork and len(self.node.handler.blotter.orders) > _ORDERS_WORTH_A_FORK)

    def close(self) -> None:
        """Leaves a snapshot, so that the next start, perhaps of a later version, has nothing to replay."""
        self.commit()
        self._snapshots.wait()
        if self._unsnapshotted:
            self.snapshot(base=False, may_fork=False)

    def _open(self) -> None:
        config, clock = self.config, self.clock
        collecting = gc.isenabled()
        gc.disable()  # recovery makes millions of objects and no garbage cycles
        try:
            replay = recover(self.store, self.gateway.registry, self._index, self.process)
            if replay is not None and clock.manual:
                clock.now_ns = replay.now_ns
            same_rules = replay is not None and replay.config.rules() == config.rules()
            if replay is None:
                self.node = assemble(config, clock.now_ns, self.process)
            else:
                self.node = replay.node if same_rules else reconfigured(replay, config, clock.now_ns)
        finally:
            if collecting:
                gc.enable()
        self.store.resume()
        self._write_daily_report()
        self.node.day_ended = False
        self._connect_layers()
        if replay is not None and same_rules:
            self._unsnapshotted = replay.step_count
        else:
            # Queued before the snapshot, so that a crash cannot keep the new config and lose these.
            earlier = None if replay is None else (replay.node, replay.config)
            for address, mail in opening_mail(self.node, config, clock.now_ns, earlier):
                self.post(address, mail)
            self.node.clear_batch()
            self.snapshot(base=True, may_fork=False)
        for peer in self.node.links:
            self.node.set_link(peer, False, clock.now_ns)
        self._open_drop_copies()
        for session in self.gateway.sessions.values():
            self._on_disconnect(session)  # a restart is a disconnect
        self.settle()

    def _connect_layers(self) -> None:
        self.node.reschedule(self.set_time())
        self.node.handler.report_to(self.gateway.send)
        self.gateway.on_open.append(self._on_open)
        self.gateway.on_disconnect.append(self._on_disconnect)
        self.gateway.registry.on_reset.append(self._on_reset)

    def _open_drop_copies(self) -> None:
        """They collect reports from the start, whether or not anyone has logged on."""
        for settings in self.config.sessions:
            if settings.drop_copy and settings.comp_id not in self.gateway.sessions:
                self.gateway.open_session(settings.begin_string or "FIX.4.2", settings.comp_id, self.config.fix.comp_id)

    def _receive(self, session: Session, message: FixMessage, veto: Veto, in_flight: bool) -> bool:
        other = self.other_requests.get(message.msg_type)
        if other is None:
            return self.node.receive(session.name, message, veto, self.clock.now_ns, in_flight)
        if not in_flight:
            other(session, message)
        return not in_flight

    def _on_open(self, session: Session) -> None:
        identity = session.identity
        self.post(self.node.handler_address, SessionOpened(identity.name, identity.begin_string, identity.comp_id))

    def _on_reset(self, session: Session) -> None:
        self.post(self.node.handler_address, SessionReset(session.name))

    def _on_disconnect(self, session: Session) -> None:
        if session.settings.cancel_on_disconnect and session.identity.our_comp_id != HOUSE:
            self.post(self.node.handler_address, SessionDropped(session.name))

    def _packed_state(self) -> bytes:
        sessions = [
            StoredSession(session.identity, session.next_in, session.next_out, self._index.stored(session.name))
            for session in self.gateway.sessions.values()
        ]
        return pack(Snapshot(self.config.rules(), self.clock.now_ns, self.process, self.node.snapshot(), sessions))

    def _write_daily_report(self) -> None:
        trading_day = self.node.mailboxes.get(TRADING_DAY)
        day = (
            trading_day.service.state.last_closed
            if trading_day and isinstance(trading_day.service, TradingDay)
            else None
        )
        path = self.store.directory / "reports" / f"{day}.json"
        if day is not None and not path.exists():
            report = self.node.service(ROUTER).view("report", {"date": day.isoformat()})
            assert isinstance(report, dict)
            write_whole(path.with_suffix(".csv"), report_csv(report).encode())
            write_whole(path, json.dumps(report, indent=1).encode())
