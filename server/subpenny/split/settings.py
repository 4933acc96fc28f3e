"""The `[bus]` and `[services]` tables. The single process ignores both."""

from collections import Counter
from typing import Annotated, Final, Self

from pydantic import AfterValidator, Field, model_validator

from subpenny.feeds.settings import BrokerSettings
from subpenny_gateway.messages.instruments import MAIN_GATEWAY, ROUTER
from subpenny_gateway.settings_base import Settings

THE_REST: Final = "*"
Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,15}$")]


class BusSettings(BrokerSettings):
    topic_prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*$")] = "subpenny-bus"
    wait_ms: Annotated[int, Field(ge=0, le=3_600_000)] = 5_000  # of wall time, for a service that is down


class ServicesSettings(Settings):
    """The processes by name. Each engine process lists its stocks and option classes."""

    gateways: Annotated[tuple[Name, ...], Field(min_length=1)] = (MAIN_GATEWAY,)
    engines: dict[Name, tuple[Annotated[str, AfterValidator(str.upper)], ...]] = Field(default={"engine": (THE_REST,)})

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        symbols = [symbol for listed in self.engines.values() for symbol in listed]
        for what, names in (("process", self.names()), ("symbol", symbols)):
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"the {what} {name} is named more than once")
        return self

    def names(self) -> list[str]:
        return [*self.gateways, *self.engines, ROUTER]
