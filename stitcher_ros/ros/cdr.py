"""CDR, the format of ROS messages on the wire, for the few that are too large to go through Python objects.

Fields lie in order, each aligned to its own size, counted from after a four-byte preamble.
"""

import struct

import numpy as np
from numpy.typing import ArrayLike

PREAMBLE = b"\x00\x01\x00\x00"  # Plain CDR, little-endian.


def is_little_endian(data: bytes) -> bool:
    return data.startswith(PREAMBLE[:2])


def count_at(data: bytes, offset: int) -> int:
    """The length of a string or a sequence."""
    return struct.unpack_from("<I", data, offset)[0]


def after_string(data: bytes, offset: int) -> int:
    """Where a four-byte field would stand that follows the string at an offset."""
    end = offset + 4 + count_at(data, offset)
    return end + -end % 4


def after_header(data: bytes) -> int:
    """The same for the stamp and the frame that begin a message."""
    return after_string(data, len(PREAMBLE) + 8)


class Writer:
    """Lays out a message, field by field."""

    def __init__(self) -> None:
        self._body = bytearray()

    def numbers(self, kind: str, *values: float) -> None:
        """Fields of one of `struct`'s kinds."""
        self._body += bytes(-len(self._body) % struct.calcsize(kind))
        self._body += struct.pack(f"<{len(values)}{kind}", *values)

    def string(self, text: str) -> None:
        octets = text.replace("\0", " ").encode(errors="replace") + b"\0"
        self.numbers("I", len(octets))
        self._body += octets

    def rows(self, kind: str, rows: ArrayLike) -> None:
        """A sequence of structures, each a row of numbers of one kind."""
        table = np.ascontiguousarray(rows, f"<{kind}")
        self.numbers("I", len(table))
        if len(table):
            self.numbers(kind)
            self._body += table.tobytes()

    def message(self) -> bytes:
        return PREAMBLE + self._body
