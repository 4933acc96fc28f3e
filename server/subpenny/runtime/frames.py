"""How the store's files frame a record, so that a write that was cut short can be told from damage."""

import struct
from collections.abc import Iterator
from typing import Final
from zlib import crc32

_FIELDS: Final = struct.Struct("<II")  # the record's length and checksum
_CHECK: Final = struct.Struct("<I")  # the checksum of those two
HEADER_BYTES: Final = _FIELDS.size + _CHECK.size


class TornError(Exception):
    """The data ends inside a record, or in the zeros that a power cut can leave."""

    def __init__(self, offset: int) -> None:
        self.offset = offset


class DamagedError(Exception):
    def __init__(self, offset: int) -> None:
        self.offset = offset


def framed(record: bytes) -> bytes:
    fields = _FIELDS.pack(len(record), crc32(record))
    return b"".join((fields, _CHECK.pack(crc32(fields)), record))


def record_length(header: bytes) -> int:
    return int(_FIELDS.unpack_from(header)[0])


def records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record with its offset."""
    offset = 0
    while offset < len(data):
        start = offset + HEADER_BYTES
        if start > len(data):
            raise TornError(offset)
        length, checksum = _FIELDS.unpack_from(data, offset)
        if _CHECK.unpack_from(data, offset + _FIELDS.size)[0] != crc32(data[offset : offset + _FIELDS.size]):
            raise DamagedError(offset) if data[start:].strip(b"\0") else TornError(offset)
        if start + length > len(data):
            raise TornError(offset)
        record = data[start : start + length]
        if crc32(record) != checksum:
            raise DamagedError(offset)
        yield offset, record
        offset = start + length
