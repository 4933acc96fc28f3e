from tests.support.chaos import MARKET, Chaos


def test_kills_under_order_flow_lose_and_double_nothing(spawn):
    venue = spawn("[journal]\nsnapshot_every = 500\n" + MARKET).start()
    with Chaos(venue) as chaos:
        for _ in range(4):
            chaos.trade(0.2)
            venue.restart()
        chaos.trade(0)
    orders, fills = chaos.reconcile()
    assert orders > 50
    assert fills > 20
