"""Baseline: quickfix_cpp.cpp again, as a Python user would write it on the `quickfix` package."""

import bisect
import itertools
import sys
from collections import defaultdict
from dataclasses import dataclass

import quickfix as fix


@dataclass(slots=True)
class Order:
    session: fix.Session
    id: str
    symbol: str
    side: str
    price: str
    qty: int
    leaves: int


def send(session: fix.Session, msg_type: str, body: dict[int, object]) -> None:
    message = fix.Message()
    message.getHeader().setField(35, msg_type)
    for tag, value in body.items():
        message.setField(tag, str(value))
    message.setField(fix.TransactTime())
    session.send(message)


class Exchange(fix.Application):
    def __init__(self) -> None:
        super().__init__()
        self.sides: dict[str, list[tuple[int, int, Order]]] = defaultdict(list)  # best first
        self.resting: dict[str, tuple[int, int, Order]] = {}
        self.numbers = itertools.count(1)

    def ignore(self, *_: object) -> None:
        pass

    onCreate = onLogon = onLogout = toAdmin = fromAdmin = toApp = ignore

    def report(self, o: Order, status: str, qty: int = 0, px: str = "0") -> None:
        send(
            o.session,
            "8",
            {
                37: o.id,
                11: o.id,
                17: next(self.numbers),
                20: 0,
                150: status,
                39: status,
                55: o.symbol,
                54: o.side,
                44: o.price,
                38: o.qty,
                14: o.qty - o.leaves,
                151: 0 if status == "4" else o.leaves,
                32: qty,
                31: px,
                6: px,
            },
        )

    def remove(self, order_id: str) -> Order:
        key, number, order = self.resting.pop(order_id)
        side = self.sides[order.symbol + order.side]
        del side[bisect.bisect_left(side, (key, number))]
        return order

    def enter(self, o: Order, ioc: bool) -> None:
        buy = o.side == "1"
        key = round(float(o.price) * 1e4) * (-1 if buy else 1)
        contra = self.sides[o.symbol + ("2" if buy else "1")]
        self.report(o, "0")
        while o.leaves and contra and contra[0][0] <= -key:
            maker = contra[0][2]
            qty = min(o.leaves, maker.leaves)
            for party in (maker, o):
                party.leaves -= qty
                self.report(party, "1" if party.leaves else "2", qty, maker.price)
            if not maker.leaves:
                self.remove(maker.id)
        if o.leaves and ioc:
            self.report(o, "4")
        elif o.leaves:
            self.resting[o.id] = entry = (key, next(self.numbers), o)
            bisect.insort(self.sides[o.symbol + o.side], entry)

    def fromApp(self, message: fix.Message, session_id: fix.SessionID) -> None:
        session, get = fix.Session.lookupSession(session_id), message.getField
        if message.getHeader().getField(35) == "D":
            qty = int(get(38))
            self.enter(Order(session, get(11), get(55), get(54), get(44), qty, qty), get(59) == "3")
        elif get(41) in self.resting:
            order = self.remove(get(41))
            order.id = get(11)
            self.report(order, "4")
        else:
            send(session, "9", {37: "NONE", 11: get(11), 41: get(41), 39: 8, 434: 1})


settings = fix.SessionSettings(sys.argv[1])
exchange, store = Exchange(), fix.FileStoreFactory(settings)
fix.SocketAcceptor(exchange, store, settings).block()
