"""Brings the services back to where the journal ends.

The journal is replayed under the config that it was written with, which its snapshot holds. Only then is the state
handed to services with today's config.
"""

from collections import Counter
from pathlib import Path

from subpenny.config.model import Config
from subpenny.errors import StoreError
from subpenny.runtime.assembly import assemble
from subpenny.runtime.node import Node
from subpenny.runtime.records import (
    Arrived,
    Batch,
    LinkSet,
    Posted,
    Ran,
    Received,
    Snapshot,
    Step,
    StoredNode,
    Withdrawn,
)
from subpenny.runtime.sent_index import SentIndex
from subpenny.runtime.store import Store
from subpenny_gateway.codec.parser import parser_for
from subpenny_gateway.messages.packing import mail_from_plain, pack, unpack
from subpenny_gateway.session.registry import Registry


class Replay:
    """A node as a snapshot left it, ready for the batches that follow."""

    def __init__(self, store: Store, path: Path) -> None:
        snapshot = unpack(store.read_snapshot(path), Snapshot)
        self.process = snapshot.process
        self.sessions = snapshot.sessions
        self.config = Config.model_validate(snapshot.rules)
        self.now_ns = snapshot.now_ns
        self.node = assemble(self.config, snapshot.now_ns, snapshot.process)
        self.node.restore(snapshot.node)
        self.step_count = 0

    def apply(self, batch: Batch) -> None:
        node, members = self.node, self.node.handler.blotter.members
        node.clear_batch()
        steps: list[Step] = unpack(batch.steps, list[Step])
        for step in steps:
            if type(step) is Received:
                parser = parser_for(members[step.session].begin_string, False, self.config.limits.group_entries)
                node.receive(step.session, parser.parse(step.text), step.veto, step.now_ns)
            elif type(step) is Ran:
                node.run(node.mailboxes[step.address], step.now_ns, step.count)
            elif type(step) is Posted:
                node.post(step.address, mail_from_plain(step.mail), step.now_ns)
            elif type(step) is Arrived:
                node.arrive(
                    step.peer, [(address, mail_from_plain(mail)) for address, mail in step.letters], step.now_ns
                )
            elif type(step) is LinkSet:
                node.set_link(step.peer, step.up, step.now_ns)
            elif type(step) is Withdrawn:
                node.withdraw(step.peer, step.through, step.now_ns)
            self.now_ns = step.now_ns
        node.woken.clear()
        self.step_count += len(steps)


def recover(store: Store, registry: Registry, index: SentIndex, process: str) -> Replay | None:
    """Also restores the sessions and the index. None for a new store."""
    snapshots = store.snapshots()
    if not snapshots:
        if any(store.segment_path(segment).stat().st_size for segment in store.segments()):
            raise StoreError(f"{store.directory} has a journal but no snapshot; no file was changed")
        return None
    first, path = snapshots[-1]
    replay = Replay(store, path)
    if replay.process != process:
        owner, user = (
            f"the service {name}" if name else "a single-process exchange" for name in (replay.process, process)
        )
        raise StoreError(f"{store.directory} belongs to {owner}, not to {user}; no file was changed")
    for stored in replay.sessions:
        session = registry.add(stored.identity)
        session.next_in, session.next_out = stored.next_in, stored.next_out
        index.restore(session.name, stored.index, stored.next_out)
    for position, record in store.read_journal(first):
        batch = unpack(record, Batch)
        replay.apply(batch)
        for identity in batch.identities:
            registry.add(identity)
        for progress in batch.progress:
            session = registry.sessions[progress.name]
            session.next_in, session.next_out = progress.next_in, progress.next_out
            index.add(progress, position)
    replay.node.clear_batch()
    return replay


def reconfigured(old: Replay, config: Config, now_ns: int) -> Node:
    """The same state under another config."""
    node = assemble(config, now_ns, old.process)
    _check_no_order_is_stranded(old.node, node)
    node.restore(unpack(pack(old.node.snapshot()), StoredNode))
    return node


def _check_no_order_is_stranded(old: Node, new: Node) -> None:
    stranded = Counter({address: old.service(address).open_orders for address in old.mailboxes.keys() - new.mailboxes})
    homes = {address: link.peer for address, link in new.elsewhere.items()} | dict.fromkeys(new.mailboxes, "")
    moved = {address for address, link in old.elsewhere.items() if homes.get(address) != link.peer}
    moved |= old.mailboxes.keys() - new.mailboxes
    if moved:
        live = (order for member in old.handler.blotter.members.values() for order in member.live.values())
        stranded |= Counter(order.instrument.engine for order in live if order.instrument.engine in moved)
    if +stranded:
        counts = ", ".join(
            f"{count:,} in {address.partition(':')[2]}" for address, count in (+stranded).most_common(10)
        )
        raise StoreError(
            f"the config drops or moves a symbol that has live orders ({counts}): list it as before and cancel them, "
            "or use another --data-dir; no file was changed"
        )
