"""The exchange in a test suite: `pytest examples/test_with_pytest.py`.

A trader stands in here for your own FIX client, which would connect to `exchange.host` and `exchange.fix_port`.
"""

from decimal import Decimal

import pytest


def test_a_buy_fills_against_the_counterparty(subpenny_exchange):
    exchange = subpenny_exchange
    exchange.counterparty.sell(100, "ABC", "10.00")

    order = exchange.trader("BROKER1").buy(150, "ABC", "10.00")

    assert order.fills == [(100, Decimal("10.00"))], exchange.explain(order.clordid)
    assert exchange.book("ABC").bids == [(50, Decimal("10.00"))]


@pytest.mark.subpenny("""
    [[venues]]
    name = "SLOW"
    latency_ms = 5
""")
def test_a_routed_fill_takes_time_and_is_rounded(subpenny_exchange):
    exchange = subpenny_exchange
    exchange.quote("ABC", ask="0.5006", buy_fill_price="0.50058")

    order = exchange.trader("BROKER1").buy(100, "ABC", "0.5008")
    assert order.fills == []

    exchange.advance(ms=10)
    assert order.fills == [(100, Decimal("0.5005"))]
