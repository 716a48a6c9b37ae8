"""What a vehicle tells the others, as bytes. Each announcement is whole, so only the newest matters.

All is little-endian. After the stamp and its checksum come the header, the name in UTF-8, and then the rows
of the committed track and of any candidate, as float64 x, y, z and time. Version 1 has no checksum.
"""

import math
import struct
import zlib
from typing import NamedTuple

import numpy as np

from stitcher_ros.parameters.fleet import MAX_NAME_BYTES
from stitcher_ros.search.collision.separation import Room, Track
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

MAX_BYTES = 262_144
_MAGIC, _UNCHECKED = b"STF2", b"STF1"  # The last character is the format's version.
_STAMP = struct.Struct("<4sd")  # The magic, and when it was sent.
_CHECKSUM = struct.Struct("<I")  # The CRC-32 of all the rest.
# Instance, bytes of name, rows of each track, the room, the candidate's stamp, and the goal.
_HEADER = struct.Struct("<IHHH2dd3d")
_ROW_BYTES = 32
_MAX_ROOM = 100.0  # Metres, as for fleet.separation.
_MAX_TIME = 1e12  # Seconds.


class Intent(NamedTuple):
    """All of an announcement but when it was sent."""

    name: str
    instance: int  # It tells two vehicles of one name apart.
    room: Room
    committed: Track
    candidate: Track | None = None
    proposed: float = math.inf  # When the candidate was first announced.
    goal: Array | None = None  # Where it wants to go, while its flight does not end there.

    @property
    def rank(self) -> tuple[float, str, int]:
        """Of two candidates that clash, the one of lower rank stands."""
        return self.proposed, self.name, self.instance

    def pack(self) -> bytes:
        name, tracks = self.name.encode(), [self.committed, *filter(None, [self.candidate])]
        counts = len(self.committed.rows), len(self.candidate.rows) if self.candidate else 0
        goal = [math.nan] * 3 if self.goal is None else self.goal.tolist()
        header = _HEADER.pack(self.instance, len(name), *counts, *self.room, self.proposed, *goal)
        return b"".join([header, name, *(track.rows.astype("<f8").tobytes() for track in tracks)])

    @classmethod
    def unpack(cls, body: bytes) -> "Intent":
        """Raises PlanningError."""
        instance, name_bytes, committed, candidate, across, upright, proposed, *goal = _HEADER.unpack_from(
            body
        )
        rows_at = _HEADER.size + name_bytes
        if len(body) != rows_at + _ROW_BYTES * (committed + candidate) or not committed:
            raise invalid_input(f"Its length does not fit its {committed} and {candidate} rows.")
        name = body[_HEADER.size : rows_at].decode(errors="replace")
        if not (0 < name_bytes <= MAX_NAME_BYTES and name.isprintable()):
            raise invalid_input(f"Its name is empty, unprintable or over {MAX_NAME_BYTES} bytes.")
        if not 0 < across <= upright <= _MAX_ROOM or (candidate and not abs(proposed) <= _MAX_TIME):
            raise invalid_input(f"{name}'s separation or stamp is out of range.")
        rows = np.frombuffer(body, "<f8", offset=rows_at).reshape(-1, 4).astype(float)
        tracks = [_checked_track(name, part) if len(part) else None for part in np.split(rows, [committed])]
        wanted = np.array(goal) if all(abs(part) <= MAX_COORDINATE for part in goal) else None
        assert tracks[0] is not None
        return cls(name, instance, Room(across, upright), tracks[0], tracks[1], proposed, wanted)


class Opened(NamedTuple):
    """An announcement whose intent is still packed."""

    sent: float
    body: bytes
    is_intact: bool | None  # By its checksum, if it has one.


def stamped(body: bytes, time: float, checked: bool = True) -> bytes:
    """The announcement of a packed intent, with a checksum or as version 1."""
    stamp = _STAMP.pack(_MAGIC if checked else _UNCHECKED, time)
    return stamp + _CHECKSUM.pack(zlib.crc32(stamp + body)) * checked + body


def opened(message: object) -> Opened:
    """Take an announcement apart. Raises PlanningError."""
    try:
        view = memoryview(message)  # type: ignore[arg-type]
    except TypeError:
        raise invalid_input(f"It must be bytes, not {type(message).__name__}.") from None
    if view.nbytes > MAX_BYTES:
        raise invalid_input(f"It has {view.nbytes:,} bytes, and the limit is {MAX_BYTES:,}.")
    data = view.tobytes()
    body_at = _STAMP.size + _CHECKSUM.size * (checked := data.startswith(_MAGIC))
    if len(data) < body_at + _HEADER.size or not (checked or data.startswith(_UNCHECKED)):
        raise invalid_input("It is cut short, or is not in this release's format.")
    if not abs(sent := _STAMP.unpack_from(data)[1]) <= _MAX_TIME:
        raise invalid_input(f"Its stamp is {sent:g}.")
    return Opened(sent, data[body_at:], stamped(data[body_at:], sent) == data if checked else None)


def _checked_track(name: str, rows: Array) -> Track:
    finite = (np.abs(rows) <= (MAX_COORDINATE, MAX_COORDINATE, MAX_COORDINATE, _MAX_TIME)).all()
    if not finite or (np.diff(rows[:, 3]) <= 0).any():
        raise invalid_input(f"{name}'s track is not finite, or its times do not increase.")
    return Track(rows)
