"""The blotter in a snapshot. Orders refer to what they share by its place in a table."""

import msgspec

from subpenny_gateway.messages.packing import pack, unpack
from subpenny_gateway.orders.blotter import Blotter, Execution, MassCancel, Member, Order, Template
from subpenny_gateway.orders.listings import Instrument
from subpenny_gateway.settings import Roster


class _Order(msgspec.Struct, array_like=True, gc=False):
    order_id: str
    clordid: str
    template: int
    instrument: int
    echo: str
    leaves: int
    status: str
    cum: int
    notional: int
    pending: tuple[str, ...]
    quiet: bool
    leg_notionals: dict[str, int] | None


class _Member(msgspec.Struct):
    name: str
    begin_string: str
    comp_id: str
    clordids: list[str]
    orders: list[int]  # the one that each ClOrdID names


class _Blotter(msgspec.Struct):
    members: list[_Member]
    templates: list[tuple[str, str, str, bool, str]]
    instruments: list[Instrument]
    orders: list[_Order]
    executions: dict[str, list[Execution]]
    mass_cancels: dict[str, MassCancel]
    last_order: int
    last_exec: int


def pack_blotter(blotter: Blotter) -> bytes:
    templates: dict[Template, int] = {}
    instruments: dict[Instrument, int] = {}
    orders = [
        _Order(
            order.order_id,
            order.clordid,
            templates.setdefault(order.template, len(templates)),
            instruments.setdefault(order.instrument, len(instruments)),
            *msgspec.structs.astuple(order)[4:],
        )
        for order in blotter.orders.values()
    ]
    places = {order_id: place for place, order_id in enumerate(blotter.orders)}
    members = [
        _Member(
            member.name,
            member.begin_string,
            member.settings.comp_id,
            list(member.orders),
            [places[order.order_id] for order in member.orders.values()],
        )
        for member in blotter.members.values()
    ]
    return pack(
        _Blotter(
            members,
            [(template.member.name, *template[1:]) for template in templates],
            list(instruments),
            orders,
            blotter.executions,
            blotter.mass_cancels,
            blotter.last_order,
            blotter.last_exec,
        )
    )


def restore_blotter(blotter: Blotter, snapshot: bytes, roster: Roster) -> None:
    stored = unpack(snapshot, _Blotter)
    for member in stored.members:
        blotter.add_member(Member(member.name, member.begin_string, roster.settings(member.comp_id)))
    templates = [Template(blotter.members[row[0]], *row[1:]) for row in stored.templates]
    orders = [
        Order(
            row.order_id,
            row.clordid,
            templates[row.template],
            stored.instruments[row.instrument],
            *msgspec.structs.astuple(row)[4:],
        )
        for row in stored.orders
    ]
    for order in orders:
        blotter.orders[order.order_id] = order
        if order.leaves:
            order.template.member.live[order.order_id] = order
    for member in stored.members:
        blotter.members[member.name].orders = dict(
            zip(member.clordids, map(orders.__getitem__, member.orders), strict=True)
        )
    blotter.executions, blotter.mass_cancels = stored.executions, stored.mass_cancels
    blotter.last_order, blotter.last_exec = stored.last_order, stored.last_exec
