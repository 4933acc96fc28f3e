"""A parsed FIX message."""

import re
from collections.abc import Callable, Mapping
from enum import IntEnum
from operator import itemgetter
from types import MappingProxyType
from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr


class RejectReason(IntEnum):
    """SessionRejectReason (373). FIX 4.2 knows those up to 11."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_IN_MESSAGE = 2
    NO_VALUE = 4
    WRONG_VALUE = 5
    WRONG_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_MSG_TYPE = 11
    REPEATED_TAG = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_OUT_OF_ORDER = 15
    WRONG_GROUP_COUNT = 16
    OTHER = 99


class Fault(NamedTuple):
    """What is wrong with a message, as the Reject (35=3) that it calls for."""

    reason: RejectReason
    tag: int | None
    text: str


class Entry(NamedTuple):
    """One entry of a repeating group."""

    fields: dict[int, str]
    groups: dict[int, list["Entry"]]


NEW_ORDER_TYPES: Final = frozenset({"D", "AB", "s", "As"})
NO_GROUPS: Final[Mapping[int, list[Entry]]] = MappingProxyType({})
Picker = Callable[[dict[int, str]], object]


class Shape:
    """A sequence of tags. Clients repeat a few shapes all day, so work that depends on the shape is done once."""

    def __init__(self, tags: tuple[int, ...]) -> None:
        self.tags = tags
        self.sightings = 0
        self._blank = dict.fromkeys(tags, "")
        self.matcher: re.Pattern[str] | None = None  # takes only valid messages, and captures their values
        self._pickers: dict[frozenset[int], Picker] = {}

    def fields(self, values: tuple[str, ...]) -> dict[int, str]:
        fields = self._blank.copy()  # has its full size already
        for tag, value in zip(self.tags, values):  # noqa: B905 - `strict` would keep this loop from being compiled
            fields[tag] = value
        return fields

    def picker(self, wanted: frozenset[int]) -> Picker:
        """Gives a key that is equal for messages of this shape just when their wanted fields are."""
        picker = self._pickers.get(wanted)
        if picker is None:
            picker = self._pickers[wanted] = itemgetter(35, *[tag for tag in self.tags if tag in wanted])
        return picker


@mypyc_attr(acyclic=True)
class FixMessage:
    """`fields` holds the header and the body, outside groups. With a fault, values may be of any form.

    Without one, `text` has its passwords masked, as it is what the journal keeps.
    """

    __slots__ = ("fault", "fields", "groups", "msg_type", "shape", "text")

    def __init__(
        self,
        text: str,
        msg_type: str,
        shape: Shape,
        fields: dict[int, str],
        groups: Mapping[int, list[Entry]],
        fault: Fault | None,
    ) -> None:
        self.text = text
        self.msg_type = msg_type
        self.shape = shape
        self.fields = fields
        self.groups = groups
        self.fault = fault


_REPLY_TAGS: Final = {57: 50, 50: 57, 143: 142, 142: 143, 128: 115, 115: 128, 129: 116, 116: 129, 145: 144, 144: 145}
ROUTING_TAGS: Final = frozenset(_REPLY_TAGS)


def reply_route(fields: dict[int, str]) -> str:
    """The header fields that take a reply back the way a message came."""
    return "".join(f"{reply}={fields[tag]}\x01" for tag, reply in _REPLY_TAGS.items() if fields.get(tag))
