"""Seeded order flow, and the orders that the feed tests share."""

import random
from decimal import Decimal

from tests.support.wire import merged, timestamp

CALL, PUT = "XYZ301220C00050000", "XYZ301220P00050000"
CALL_TAGS = "55=XYZ|167=OPT|200=203012|205=20|201=1|202=50"
PUT_TAGS = merged(CALL_TAGS, "201=0")
CROSS_SIDES = "552=2|54=1|78=1|80=10|11=agency|47=C|77=O|54=2|78=1|80=10|11=contra|47=F|77=O"
AIM = f"548=x|549=1|550=1|{CALL_TAGS}|38=10|40=2|44=1.05|{CROSS_SIDES}"
LEGS = "555=2|654=a|600=XYZ|608=OC|611=20301220|612=50|623=1|624=1|654=b|600=XYZ|608=OC|611=20301220|612=55|623=1|624=2"
COA = f"11=spread|55=XYZ|167=MLEG|54=1|38=5|40=2|44=0.50|{LEGS}"


class Flow:
    """Limit, hidden and reserve orders, cancels and replaces, in a stock and two series."""

    def __init__(self, client, seed):
        self.client, self.random = client, random.Random(seed)
        self.sent = []

    def run(self, count):
        for _ in range(count):
            self._send()
            if self.random.random() < 0.1:
                self.client.drain()
        self.client.drain()

    def traded(self):
        """Each trade has one report on the buy side."""
        fills = [report for report in self.client.received if report.get(150) in ("1", "2") and report[54] == "1"]
        return sorted((fill[31], int(fill[32])) for fill in fills)

    def _send(self):
        pick, clordid = self.random.choice, f"11=o{self.client.next_out}|21=1|60={timestamp()}"
        if self.sent and self.random.random() < 0.3:
            earlier = pick(self.sent)
            self.client.send(pick("FG"), merged(earlier, clordid, f"41={earlier.split('|')[0][3:]}|38=700"))
            return
        side = pick([1, 2])
        cents = 150 + (self.random.randint(-12, 3) if side == 1 else self.random.randint(-3, 12))
        kind = pick(["55=ABC", "55=ABC", "55=ABC|9479=I", "55=ABC|111=100", CALL_TAGS, PUT_TAGS])
        price = f"{cents // 100}.{cents % 100:02}"
        self.sent.append(f"{clordid}|{kind}|54={side}|38={100 * self.random.randint(2, 9)}|40=2|44={price}|9303=B")
        self.client.send("D", self.sent[-1])


def best_first(bids, asks):
    """Two dicts of sizes by price, in the shape of `Venue.book`."""
    return tuple(
        sorted(side.items(), key=lambda level: sign * Decimal(level[0])) for side, sign in ((bids, -1), (asks, 1))
    )
