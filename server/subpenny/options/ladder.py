"""What an order could trade with, price by price: the book, an auction's responses, and a complex order's legs.

A ladder changes nothing. It is valid while its tiers are taken in order, each in full before the next.
At one net price complex interest comes before the legs, unless a Priority Customer in a leg stands in its way.
"""

from collections.abc import Iterable
from typing import Final, NamedTuple

from subpenny.options.allocation import size_of
from subpenny.options.book import EMPTY, MARKET, Auction, Order
from subpenny.options.leg_market import LegMarket
from subpenny_gateway.messages.prices import CENT

MAX_LEGGING_LEGS: Final = 4

Interest = dict[int, list[Iterable[Order]]]  # by cost


class Tier(NamedTuple):
    cost: int
    size: int
    orders: list[Order]  # oldest first
    leg_prices: tuple[int, ...]
    legging: bool = False  # the size is in the legs' books, not in `orders`


def can_leg(order: Order) -> bool:
    return 0 < len(order.book.legs) <= MAX_LEGGING_LEGS and order.terms.handling != "complex_book_only"


def depth_of(tiers: list[Tier]) -> int:
    return sum([tier.size for tier in tiers])


def ladder(order: Order, reach: int, auction: Auction | None = None) -> list[Tier]:
    """The tiers that cost no more than `reach`, best first, as far as it takes to fill the order."""
    interest = _interest(order, reach, auction)
    legs = LegMarket(order.book, order.sign) if order.book.legs else None
    if legs is not None and interest:
        _lift_to_leg_books(order, interest, legs, reach)
    if auction is not None and auction.contras:
        interest.setdefault(auction.rank, [])  # the initiator waits at the stop price
    costs = sorted(interest, reverse=True)
    tiers: list[Tier] = []
    wanted = order.leaves
    while wanted > 0:
        units = legs.units() if legs is not None and can_leg(order) else 0
        legging_cost = legs.legging_cost() if legs is not None and units else -EMPTY
        prices: tuple[int, ...] | None = None
        if costs and costs[-1] <= legging_cost:
            prices = () if legs is None else legs.prices(costs[-1])
        if prices is not None:
            orders = sorted([each for group in interest[costs[-1]] for each in group], key=_sequence)
            tiers.append(Tier(costs.pop(), size_of(orders), orders, prices))
        elif costs and costs[-1] < legging_cost:
            costs.pop()  # no leg prices add up to it
            continue
        elif legs is not None and legging_cost <= reach:
            tiers.append(Tier(legging_cost, units, [], legs.take(units), True))
        else:
            break
        wanted -= tiers[-1].size
    return tiers


def _sequence(order: Order) -> int:
    return order.sequence


def _interest(order: Order, reach: int, auction: Auction | None) -> Interest:
    contra = order.contra
    interest: Interest = {-rank: [contra.levels[rank].orders.values()] for rank in contra.ranks_within(reach)}
    if auction is not None:
        lowest = min(_lowest_response_cost(order), reach)
        for response in auction.responses.values():
            if -response.limit <= reach:
                interest.setdefault(max(-response.limit, lowest), []).append((response,))
    return interest


def _lowest_response_cost(order: Order) -> int:
    """A response trades neither through the best bid on the auctioned order's side nor ahead of a customer there."""
    own = order.own
    if own.customer_at(own.best) and own.best >= own.away:
        return own.best + CENT
    return EMPTY if own.national is None else -(-max(own.best, own.away) // CENT) * CENT


def _lift_to_leg_books(order: Order, interest: Interest, legs: LegMarket, reach: int) -> None:
    """Interest priced through the synthetic market trades at the nearest net price that the legs allow."""
    lowest = legs.lowest_cost()
    if min(interest) > lowest:
        return
    steps = range(lowest, min(reach, lowest + CENT * max([abs(ratio) for _, ratio in order.book.legs])) + 1, CENT)
    lifted = next((cost for cost in steps if legs.prices(cost) is not None), MARKET)
    groups = [group for cost in list(interest) if cost <= lowest for group in interest.pop(cost)]
    if lifted != MARKET:
        interest.setdefault(lifted, []).extend(groups)
