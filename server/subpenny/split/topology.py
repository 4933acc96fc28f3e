"""Which process runs which service."""

from subpenny.config.model import Config
from subpenny.errors import SubpennyError
from subpenny.split.settings import THE_REST
from subpenny_gateway.messages.instruments import ROUTER, TRADING_DAY, gateway_address


def homes(config: Config) -> dict[str, str]:
    """The process of every address."""
    listed = {symbol: name for name, symbols in config.services.engines.items() for symbol in symbols}
    placed = {ROUTER: ROUTER, TRADING_DAY: ROUTER} | {gateway_address(name): name for name in config.services.names()}
    unknown = listed.keys() - {THE_REST}
    for address in config.engines():
        symbol = address.partition(":")[2]
        if symbol not in listed and THE_REST not in listed:
            raise SubpennyError(f'no process in [services.engines] runs {symbol}: list it, or give one "{THE_REST}"')
        placed[address] = listed.get(symbol) or listed[THE_REST]
        unknown.discard(symbol)
    if unknown:
        raise SubpennyError(f"[services.engines] names {min(unknown)}, which is not a listed stock or option class")
    return placed


def process_name(config: Config, role: str, name: str | None) -> str:
    """What `--role` and `--name` ask for. The name may be left out where the role has one process."""
    if config.bus is None:
        raise SubpennyError("--role needs a config with a [bus] table that gives the MQTT broker's url")
    homes(config)
    names = {"gateway": list(config.services.gateways), "engine": list(config.services.engines)}.get(role, [ROUTER])
    if name is None and len(names) == 1:
        return names[0]
    if name is None or name not in names:
        raise SubpennyError(f"--name must say which {role} this is: {', '.join(names)}")
    return name
