"""Builds the services that a config calls for."""

from typing import Final

from subpenny.config.model import Config
from subpenny.equities.engine import EquityEngine
from subpenny.options.engine import OptionEngine
from subpenny.router.service import Router
from subpenny.runtime.node import Node
from subpenny.trading_day.calendar import Always, Calendar, UnitedStates
from subpenny.trading_day.service import TradingDay
from subpenny_gateway.messages.instruments import ROUTER, TRADING_DAY, equity_engine, gateway_address, option_engine
from subpenny_gateway.messages.service import Service
from subpenny_gateway.orders.handler import OrderHandler
from subpenny_gateway.orders.listings import Listings

GATEWAY: Final = gateway_address("main")


def assemble(config: Config, now_ns: int) -> Node:
    calendar: Calendar = UnitedStates() if config.clock.schedule == "us" else Always(config.clock.end_of_day)
    trading_day = TradingDay(calendar, config.engines(), [GATEWAY], now_ns)
    services: dict[str, Service] = {
        TRADING_DAY: trading_day,
        ROUTER: Router(config.router, config.venues, config.seed, trading_day.state.trading_date),
    }
    for equity in config.equities:
        services[equity_engine(equity.symbol)] = EquityEngine(equity, config.fees, config.seed)
    for option_class in config.option_classes:
        services[option_engine(option_class.root)] = OptionEngine(option_class)
    listings = Listings(
        (equity.symbol for equity in config.equities), (listed.root for listed in config.option_classes)
    )
    return Node(GATEWAY, OrderHandler(config.roster(), listings), services, config.limits.queued_messages)
