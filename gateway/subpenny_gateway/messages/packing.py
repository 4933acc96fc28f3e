"""Messages and service state as bytes, for the journal, snapshots and the bus."""

from functools import cache
from typing import Any, TypeVar

import msgspec

from subpenny_gateway.messages.base import Command, Mail, Message
from subpenny_gateway.messages.terms import Terms, terms_from_key

T = TypeVar("T")


def _to_plain(value: object) -> object:
    if isinstance(value, Terms):
        return value.key
    if isinstance(value, Command):
        return [type(value).__name__, value.model_dump(mode="json", exclude_defaults=True)]
    raise NotImplementedError(f"cannot store a {type(value).__name__}")


def _from_plain(kind: type, plain: Any) -> object:
    return terms_from_key(plain) if kind is Terms else mail_from_plain(plain)


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_to_plain)


def pack(value: object) -> bytes:
    """Takes what msgspec takes, and `Terms` and commands at any depth."""
    return _ENCODER.encode(value)


def unpack(data: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(data, type=kind, dec_hook=_from_plain)


def mail_from_plain(plain: list[Any]) -> Mail:
    """A packed message that was unpacked as plain lists, because its class was not known beforehand."""
    kind = _class_named(plain[0])
    if issubclass(kind, Command):
        return kind.model_validate(plain[1])
    return msgspec.convert(plain, kind, dec_hook=_from_plain)


@cache
def _class_named(name: str) -> type[Mail]:
    kinds: list[type[Mail]] = [Command, Message]
    for kind in kinds:
        if kind.__name__ == name:
            return kind
        kinds.extend(kind.__subclasses__())
    raise ValueError(f"{name} is not a message of this version")
