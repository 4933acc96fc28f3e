"""The two kinds of message."""

from collections.abc import Callable
from typing import TypeVar

import msgspec
from pydantic import BaseModel, ConfigDict


class Command(BaseModel):
    """A client's request to an engine."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Message(msgspec.Struct, array_like=True, tag=True, gc=False):
    """What one service tells another. It holds no reference cycles, so the collector need not track it."""


Mail = Command | Message
C = TypeVar("C", bound=Command)


def maker(kind: type[C]) -> Callable[[dict[str, object]], C]:
    """The same as `kind.model_validate`, without its Python wrapper."""
    kind.model_rebuild()
    return kind.__pydantic_validator__.validate_python
