"""The two kinds of message."""

import msgspec
from pydantic import BaseModel, ConfigDict


class Command(BaseModel):
    """A client's request to an engine."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Message(msgspec.Struct, array_like=True, tag=True, gc=False):
    """What one service tells another. It holds no reference cycles, so the collector need not track it."""


Mail = Command | Message
