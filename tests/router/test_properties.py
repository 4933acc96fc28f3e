"""Random days at random venues, checked against sums that are kept apart from the router's."""

import json
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from subpenny.router.messages import Liquidate, SetFaults, SetQuote
from subpenny.router.strategies import STRATEGIES
from subpenny_gateway.messages.routing import RecallRoute, RouteDone, RouteFill, RouteOrder
from tests.router.harness import CALL, Desk

MULTIPLIERS = {"ABC": 1, CALL: 100}
VENUE = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(["lit", "lit", "dark"]),
        "latency_ms": st.sampled_from([0, 0, 3, 12]),
        "jitter_ms": st.sampled_from([0, 4]),
        "fill_percent": st.sampled_from([100, 50]),
        "price_improvement": st.sampled_from(["0", "0.00003"]),
        "affiliate": st.booleans(),
        "listings": st.sampled_from([(), ("ABC", "XYZ")]),
    }
)


class Run:
    """One router that runs on, one that restarts before every step, and what the members have been told."""

    def __init__(self, venues, rounding):
        self.venues, self.settings = venues, {"rounding": rounding, "route_timeout_ms": 10}
        self.steady, self.restarted = Desk(*venues, **self.settings), Desk(*venues, **self.settings)
        self.open = {}  # by order id: the route, and its leaves
        self.cash, self.shares, self.realized = Counter(), Counter(), Counter()

    def step(self, method, *args):
        self.restarted.restart(*self.venues, **self.settings)
        if args and isinstance(args[0], RouteOrder):
            self.open[args[0].order_id] = (args[0], args[0].qty)
        result = getattr(self.steady, method)(*args)
        getattr(self.restarted, method)(*args)
        assert self.restarted.mail == self.steady.mail
        assert self.restarted.router.snapshot() == self.steady.router.snapshot()
        for answer in self.steady.sent(RouteFill | RouteDone):
            self.check_answer(answer)
        self.steady.mail.clear()
        self.restarted.mail.clear()
        return result

    def check_answer(self, answer):
        assert answer.why.isascii()
        assert answer.why[0].islower()
        order, leaves = self.open.pop(answer.order_id)  # so a second RouteDone, or a fill after one, fails
        if isinstance(answer, RouteFill):
            sign = 1 if order.side == "buy" else -1
            assert 0 < answer.qty <= leaves
            assert sign * answer.price <= sign * order.limit
            self.open[order.order_id] = (order, leaves - answer.qty)
            self.trade(order.symbol, -sign * answer.qty, Fraction(answer.price, 10_000))

    def trade(self, symbol, qty, price):
        self.shares[symbol] += qty
        self.cash[symbol] -= qty * price * MULTIPLIERS[symbol]

    def end_day(self):
        report = self.steady.router.view("report", {"date": self.step("end_day")})
        assert not self.open
        assert json.loads(json.dumps(report)) == report
        for row in report["fills"] + report["faults"] + report["liquidations"]:
            self.trade(row["symbol"], row["qty"] * (1 if row["side"] == "buy" else -1), Fraction(row["away_price"]))
        for symbol, row in report["symbols"].items():
            self.realized[symbol] += Fraction(row["rounding_pnl"]) + Fraction(row["liquidation_pnl"])
        for symbol, multiplier in MULTIPLIERS.items():
            held = sum(lot["qty"] * Fraction(lot["away_price"]) for lot in report["carried"] if lot["symbol"] == symbol)
            assert self.shares[symbol] == self.steady.row(symbol)["position"]
            assert self.cash[symbol] + held * multiplier == self.realized[symbol]


def random_mail(rng, busy):
    venue, symbol = rng.choice(["TC1", "TC2", "TC3"]), rng.choice(["ABC", "ABC", "ABC", CALL])
    order_id = rng.choice("ABCDEF")

    def maybe(value, chance=0.3):
        return value if rng.random() < chance else None

    def fine_price():
        return maybe(Decimal(rng.randint(498_000, 502_000)).scaleb(-6))

    def side(*prices):
        return maybe(rng.choice(prices), 0.85), rng.randint(0, 200)

    match rng.choices(["quote", "route", "fault", "liquidate"], [6, 8, 3, 1])[0]:
        case "quote":
            bid, ask = side(4_000, 4_990, 5_000, 5_001), side(5_000, 5_002, 5_010, 6_000)
            return SetQuote(venue, symbol, *bid, *ask, fine_price(), fine_price())
        case "fault":
            return SetFaults(venue, maybe(rng.randint(0, 80), 0.6), *(maybe(rng.randint(0, 20)) for _ in range(3)))
        case "liquidate":
            return Liquidate(symbol, fine_price(), maybe(rng.randint(1, 60)))
    if order_id in busy:
        return RecallRoute(order_id)
    terms = (rng.choice(["buy", "sell", "short"]), rng.randint(1, 300), rng.choice([4_000, 4_995, 5_000, 5_005, 6_000]))
    flags = [rng.random() < 0.25 for _ in range(3)]
    return RouteOrder("engine", order_id, symbol, *terms, rng.choice([*STRATEGIES, "ROUT", "NONE"]), venue, *flags)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.lists(VENUE, min_size=2, max_size=3), st.sampled_from(["favor_member", "truncate"]), st.integers(0, 1 << 32))
def test_members_are_kept_whole_and_the_ledger_reconciles_across_restarts(venues, rounding, seed):
    run, rng = Run(venues, rounding), Random(seed)
    for _ in range(2):
        for _ in range(50):
            if rng.random() < 0.2:
                run.step("advance", rng.randint(1, 8))
            else:
                run.step("send", random_mail(rng, run.open))
        run.end_day()
