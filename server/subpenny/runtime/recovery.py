"""Brings the services back to where the journal ends.

The journal is replayed under the config that it was written with, which its snapshot holds. Only then is the state
handed to services with today's config.
"""

from collections import Counter
from typing import Any, NamedTuple, cast

from subpenny.config.model import Config
from subpenny.runtime.assembly import assemble
from subpenny.runtime.audit import agrees
from subpenny.runtime.collector import collector_paused
from subpenny.runtime.disputes import Dispute
from subpenny.runtime.node import Node
from subpenny.runtime.records import Batch, StoredNode
from subpenny.runtime.replay import Replay, batches, origin_snapshot, record_name
from subpenny.runtime.sent_index import SentIndex
from subpenny.runtime.store import Store
from subpenny.runtime.store_reader import refusal
from subpenny_gateway.messages.base import Command
from subpenny_gateway.messages.instruments import ROUTER, engine_of
from subpenny_gateway.messages.packing import pack, unpack
from subpenny_gateway.session.registry import Registry


class Recovered(NamedTuple):
    replay: Replay
    dispute: Dispute | None


def recover(store: Store, registry: Registry, index: SentIndex, process: str) -> Recovered:
    """Also restores the sessions and the index."""
    first, path = store.snapshots()[-1]
    replay, dispute = Replay(store, path), None
    if replay.process != process:
        owner, user = (
            f"the service {name}" if name else "a single-process exchange" for name in (replay.process, process)
        )
        raise refusal(f"{store.directory} belongs to {owner}, not to {user}")
    store.check_history()
    for stored in replay.sessions:
        session = registry.add(stored.identity)
        session.next_in, session.next_out = stored.next_in, stored.next_out
        index.restore(session.name, stored.index, stored.next_out)
    for position, batch in batches(store, first):
        if batch.origin != replay.origin:
            raise refusal(f"{record_name(store, position)} does not follow from {origin_snapshot(store, batch)}")
        replay.apply(position, batch)
        if dispute is not None or not agrees(replay, batch):
            dispute = dispute or Dispute(record_name(store, position))
            dispute.follow(replay, batch)
        _restore_sessions(registry, index, batch, position)
    replay.node.clear_batch()
    return Recovered(replay, dispute)


def _restore_sessions(registry: Registry, index: SentIndex, batch: Batch, position: int) -> None:
    for identity in batch.identities:
        registry.add(identity)
    for progress in batch.progress:
        session = registry.sessions[progress.name]
        session.next_in, session.next_out = progress.next_in, progress.next_out
        index.add(progress, position)


def reconfigured(old: Replay, config: Config, now_ns: int) -> Node:
    """The same state under another config."""
    node = assemble(config, now_ns, old.process)
    _check_no_order_is_stranded(old.node, node)
    _check_no_position_is_stranded(old.node, config)
    with collector_paused():
        node.restore(unpack(pack(old.node.snapshot()), StoredNode))
    node.days_ended = old.node.days_ended
    return node


def _check_no_order_is_stranded(old: Node, new: Node) -> None:
    dropped = [mailbox for address, mailbox in old.mailboxes.items() if address not in new.mailboxes]
    stranded = Counter(
        {box.address: box.service.open_orders or sum(isinstance(m, Command) for _, m in box.queue) for box in dropped}
    )
    homes = {address: link.peer for address, link in new.elsewhere.items()} | dict.fromkeys(new.mailboxes, "")
    moved = {address for address, link in old.elsewhere.items() if homes.get(address) != link.peer}
    moved |= {mailbox.address for mailbox in dropped}
    if moved:
        live = (order for member in old.handler.blotter.members.values() for order in member.live.values())
        stranded |= Counter(order.instrument.engine for order in live if order.instrument.engine in moved)
    if +stranded:
        counts = ", ".join(
            f"{count:,} in {address.partition(':')[2]}" for address, count in (+stranded).most_common(10)
        )
        raise refusal(
            f"the config drops or moves a symbol that has live orders ({counts}): list it as before and cancel them, "
            "or use another --data-dir"
        )


def _check_no_position_is_stranded(old: Node, config: Config) -> None:
    if ROUTER not in old.mailboxes:
        return
    accounts = cast(dict[str, Any], old.service(ROUTER).view("ledger", {}))["symbols"]
    engines = set(config.engines())
    held = [
        f"{account['position']:,} {symbol}"
        for symbol, account in accounts.items()
        if account["position"] and engine_of(symbol) not in engines
    ]
    if held:
        raise refusal(
            f"the config drops a symbol in which the router has a position ({', '.join(held[:10])}): "
            "list it as before and liquidate it, or use another --data-dir"
        )
