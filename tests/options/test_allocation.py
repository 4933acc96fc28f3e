"""Pro rata and the overlays of EDGX Rule 21.8, on both sides of the book."""

import pytest

from tests.options.harness import CUSTOMER, MAKER, Pit

CAPACITIES = {"c": "customer", "m": "market_maker", "f": "firm", "u": "professional", "n": "away_market_maker"}
PMM_FIRST = {"overlays": ["PMM", "Customer"]}
DPM = {"dpm": "D"}

# Resting orders, oldest first, as firm, capacity and size. The incoming order prefers firm P.
CASES = {
    "by size": ("Af10 Bf30", 20, [5, 15], {}),
    "halves round up, largest first": ("Af10 Bf30", 2, [0, 2], {}),
    "equal sizes serve the oldest first": ("Af10 Bf10", 5, [3, 2], {}),
    "a leftover goes to the oldest of the largest": ("Af10 Bf10 Cf10", 4, [2, 1, 1], {}),
    "leftovers go one each": ("Af5 Bf5 Cf5 Df5 Ef6", 2, [1, 0, 0, 0, 1], {}),
    "everyone fills": ("Af3 Bf4", 10, [3, 4], {}),
    "customers first, in time order": ("Af50 Bc3 Cc30", 10, [0, 3, 7], {}),
    "a professional is no customer": ("Af10 Bu10", 10, [5, 5], {}),
    "no customer overlay": ("Af30 Bc10", 8, [6, 2], {"overlays": []}),
    "filing: one contract against one other": ("Bm10 Pm1", 1, [0, 1], {}),
    "filing: one contract against two others": ("Cm10 Bm5 Pm5", 1, [0, 0, 1], {}),
    "60% against one other": ("Af90 Pm10", 10, [4, 6], {}),
    "40% against two": ("Af45 Bm45 Pm10", 10, [3, 3, 4], {}),
    "60% of 3 rounds up": ("Af90 Pm10", 3, [1, 2], {}),
    "60% of 4 rounds down": ("Af90 Pm10", 4, [2, 2], {}),
    "40% of 4 rounds up": ("Af45 Bf45 Pm10", 4, [1, 1, 2], {}),
    "pro rata when greater, halves up": ("Af10 Pm30", 10, [2, 8], {}),
    "never more than its size": ("Af90 Pm2", 10, [8, 2], {}),
    "of what customers left": ("Ac5 Bf90 Pm20", 15, [5, 4, 6], {}),
    "customers leave nothing": ("Ac5 Pm20", 5, [5, 0], {}),
    "the others are exhausted": ("Af2 Pm20", 22, [2, 20], {}),
    "a quote is all of a firm's M orders": ("Pm2 Af90 Pm10", 10, [1, 4, 5], {}),
    "another firm's quote counts once": ("Am45 Am45 Pm10", 10, [2, 2, 6], {}),
    "a firm order is no quote": ("Af90 Pf10", 10, [9, 1], {}),
    "nor is an away market maker's": ("Af90 Pn10", 10, [9, 1], {}),
    "no PMM overlay": ("Af90 Pm10", 10, [9, 1], {"overlays": ["customer"]}),
    "PMM before customers": ("Ac10 Bf10 Pm10", 10, [4, 0, 6], PMM_FIRST),
    "the DPM gets the same": ("Af90 Dm10", 10, [4, 6], DPM),
    "and all of a small order": ("Af90 Dm10", 5, [0, 5], DPM),
    "after customers": ("Ac2 Bf90 Dm10", 5, [2, 0, 3], DPM),
    "up to its size": ("Af90 Dm2", 5, [3, 2], DPM),
    "a small remainder is no small order": ("Ac5 Bf90 Dm10", 10, [5, 2, 3], DPM),
    "not where a PMM was entitled": ("Af80 Dm10 Pm10", 5, [3, 0, 2], DPM),
    "in whatever order": ("Af80 Dm10 Pm10", 5, [3, 0, 2], DPM | {"overlays": ["dpm", "pmm"]}),
    "a preferred DPM keeps a small order": ("Af90 Pm10", 5, [0, 5], {"dpm": "P"}),
    "but not without its overlay": ("Af90 Pm10", 5, [2, 3], {"dpm": "P", "overlays": ["pmm"]}),
    "and has one entitlement of a larger": ("Af90 Pm10", 10, [4, 6], {"dpm": "P"}),
    "no DPM overlay": ("Af90 Dm10", 10, [9, 1], DPM | {"overlays": ["customer", "pmm"]}),
}


@pytest.mark.parametrize(("rests", "takes"), [("sell", "buy"), ("buy", "sell")])
@pytest.mark.parametrize("case", CASES)
def test_allocation(case, rests, takes):
    resting, qty, expected, settings = CASES[case]
    pit = Pit(**settings)
    ids = [f"{order}-{n}" for n, order in enumerate(resting.split())]
    for order_id, order in zip(ids, resting.split(), strict=True):
        pit.order(order_id, rests, int(order[2:]), "1.00", capacity=CAPACITIES[order[1]])
    pit.order("T", takes, qty, "1.00", preferred_firm="P")
    assert pit.filled(*ids) == expected


def test_a_share_shows_its_arithmetic(pit):
    for order_id, size in (("C", 10), ("B", 5), ("P", 5)):
        pit.order(order_id, "sell", size, "1.00", **MAKER)
    pit.order("T1", "buy", 1, "1.00", preferred_firm="P", **CUSTOMER)
    assert pit.events("P")[-1].why == (
        "PMM entitlement: the greatest of pro rata 1 x 5/20 = 0, 40% of 1 = 0 and one contract (EDGX 21.8(f))"
    )
    pit.order("T2", "buy", 10, "1.00")
    assert pit.events("C")[-1].why == "pro rata 10 x 10/19 = 5 (EDGX 21.8(c))"
    assert pit.events("T2")[1].why == "your order met a resting order: pro rata 10 x 10/19 = 5 (EDGX 21.8(c))"


def test_no_entitlement_behind_our_best_price(pit):
    pit.order("B", "sell", 1, "0.99")
    pit.order("A", "sell", 90, "1.00")
    pit.order("P", "sell", 10, "1.00", **MAKER)
    pit.order("T", "buy", 11, "1.00", preferred_firm="P")
    assert pit.filled("B", "A", "P") == [1, 9, 1]


@pytest.mark.parametrize(("away_offer", "expected"), [("0.99", [9, 1]), ("1.00", [4, 6])])
def test_entitlement_needs_the_national_best(pit, away_offer, expected):
    pit.order("A", "sell", 90, "1.00")
    pit.order("P", "sell", 10, "1.00", **MAKER)
    pit.away(None, away_offer)
    pit.order("T", "buy", 10, "1.00", preferred_firm="P", iso=True)
    assert pit.filled("A", "P") == expected
