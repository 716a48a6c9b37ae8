"""CDR, the format of ROS messages on the wire, for the few that are too large to go through Python objects.

Fields lie in order, each aligned to its own size, counted from after a four-byte preamble.
"""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

PREAMBLE = b"\x00\x01\x00\x00"  # Plain CDR, little-endian.
NANOSECONDS = 1_000_000_000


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
        self._parts: list[bytes | memoryview] = [PREAMBLE]
        self._size = 0  # After the preamble.

    def numbers(self, kind: str, *values: float) -> None:
        """Fields of one of `struct`'s kinds."""
        self._add(struct.pack(f"<{-self._size % struct.calcsize(kind)}x{len(values)}{kind}", *values))

    def string(self, text: str) -> None:
        self.numbers("I")
        self._add(string_bytes(text))

    def header(self, stamp: float, frame_id: str) -> None:
        """A std_msgs/Header, stamped in seconds."""
        self.numbers("i", *divmod(nanoseconds(stamp), NANOSECONDS))
        self.string(frame_id)

    def rows(self, kind: str, rows: ArrayLike) -> None:
        """A sequence of structures, each a row of numbers of one kind."""
        table = np.ascontiguousarray(rows, f"<{kind}")
        self.numbers("I", len(table))
        if len(table):
            self.numbers(kind)
            self._add(table.tobytes())

    def records(self, fields: Sequence[np.ndarray]) -> None:
        """A sequence of structures of mixed kinds. Each field is an array (n, k) of k numbers for each."""
        self.numbers("I", len(fields[0]))
        for part in (slice(1), slice(1, None)):  # After the first, every structure is padded the same way.
            offsets, end = [], self._size
            for field in fields:
                end += -end % field.itemsize
                offsets.append(end - self._size)
                end += field.itemsize * field.shape[1]
            records = np.zeros((len(fields[0][part]), end - self._size), np.uint8)
            for offset, field in zip(offsets, fields, strict=True):
                octets = np.ascontiguousarray(field[part], field.dtype.newbyteorder("<")).view(np.uint8)
                records[:, offset : offset + octets.shape[1]] = octets
            self._add(records.tobytes())

    def slots(self, records: np.ndarray) -> None:
        """A sequence of structures (n, k) in slots of eight bytes, the first of them a padded count."""
        self.numbers("I", len(records))
        body = memoryview(records.tobytes())
        if self._size % 8:  # Then the first structure alone has no padding after that count.
            self._add(body[:4])
            body = body[8:]
        self._add(body)

    def message(self) -> bytes:
        return b"".join(self._parts)

    def _add(self, octets: bytes | memoryview) -> None:
        self._parts.append(octets)
        self._size += len(octets)


def string_bytes(text: str) -> bytes:
    """A string field: its length, its text and a zero."""
    octets = text.replace("\0", " ").encode(errors="replace") + b"\0"
    return struct.pack("<I", len(octets)) + octets


def nanoseconds(stamp: float) -> int:
    """Counted in two parts, because a float cannot hold the nanoseconds since 1970."""
    return int(stamp) * NANOSECONDS + round(stamp % 1 * NANOSECONDS)
