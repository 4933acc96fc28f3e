"""What a pydantic model expects at each place: its keys, and the kinds of value that each takes."""

import re
from collections.abc import Iterable
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import AliasChoices, BaseModel
from pydantic.fields import FieldInfo

Kinds = tuple[object, ...]  # the members of a union, bare of annotations; empty where anything goes


class Key(NamedTuple):
    name: str  # as the model takes it
    kinds: Kinds
    required: bool


def fold(name: str) -> str:
    """Bid Size, bid-size, BidSize and bid_size are one name."""
    return re.sub(r"[\s_-]+", "", name).casefold()


@cache
def keys_of(model: type[BaseModel]) -> dict[str, Key]:
    """By each folded name and alias."""
    keys: dict[str, Key] = {}
    for name, field in model.model_fields.items():
        aliases = _aliases(field) or [name]
        key = Key(aliases[0], kinds_of(field.annotation), field.is_required())
        keys.setdefault(fold(name), key)
        keys |= {fold(alias): key for alias in aliases}
    return keys


def kinds_of(annotation: object) -> Kinds:
    origin = get_origin(annotation)
    if origin is Annotated:
        return kinds_of(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return tuple(kind for member in get_args(annotation) for kind in kinds_of(member))
    return () if annotation is NoneType else (annotation,)


def models_among(kinds: Kinds) -> list[type[BaseModel]]:
    return [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]


def contents_of(kinds: Kinds, container: type) -> Kinds:
    """The kinds of the items of a list, or of the values of a dict."""
    found: list[object] = []
    for kind in kinds:
        origin, arguments = get_origin(kind), get_args(kind)
        if isinstance(origin, type) and hasattr(origin, "keys") == (container is dict):
            for argument in arguments[1:] if container is dict else arguments:
                found += () if argument is ... else kinds_of(argument)
    return tuple(found)


def words_among(kinds: Kinds) -> list[str]:
    words: list[object] = []
    for kind in kinds:
        if get_origin(kind) is Literal:
            words += get_args(kind)
        elif isinstance(kind, type) and issubclass(kind, Enum):
            words += [member.value for member in kind]
    return [word for word in words if isinstance(word, str)]


def nearest(name: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    from difflib import get_close_matches  # a clean file never needs it

    folded = {fold(choice): choice for choice in choices}
    return next((folded[match] for match in get_close_matches(fold(name), folded, 1, likeness)), None)


def _aliases(field: FieldInfo) -> list[str]:
    alias = field.validation_alias
    choices = alias.choices if isinstance(alias, AliasChoices) else [alias]
    return [choice for choice in choices if isinstance(choice, str)]
