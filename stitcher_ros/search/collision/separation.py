"""A flight as others hear of it, and the proof that two of those keep apart at every instant.

A track is straight lines flown at steady speeds, and its flight is never further than SAG from it at the
same instant. Between two tracks' knots the way from one vehicle to the other is a straight line too, so its
least length has a closed form.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import Vec, clamp, dot, load, norm, squared
from stitcher_ros.values.limits import GRAVITY
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

SAG = 0.01  # Metres.
_SAMPLE_SAG = 0.002  # The part of it that lies between the samples that a track is chosen from.
_LONGEST_LINE = 128  # Samples.
_ROUNDING = 1e-9  # Metres.


class Room(NamedTuple):
    """The ellipsoid around one centre that another must stay out of, by its half axes in metres."""

    across: float
    upright: float

    def with_(self, other: "Room") -> "Room":
        """The room that suits both vehicles."""
        return (
            self if self == other else Room(max(self.across, other.across), max(self.upright, other.upright))
        )

    @property
    def squash(self) -> float:
        """The scale along z that makes it a ball of the radius `across`."""
        return self.across / self.upright


class Track:
    """Rows of x, y, z and time. After the last, the vehicle hovers for ever."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        self.end, self.end_time = rows[-1, :3], float(rows[-1, 3])
        self._low, self._high = rows[:, :3].min(axis=0).tolist(), rows[:, :3].max(axis=0).tolist()

    @classmethod
    def hover(cls, position: Array, time: float) -> "Track":
        return cls(np.array([[*position, time]]))

    @classmethod
    def of(cls, trajectory: Trajectory, start_time: float, max_thrust: float) -> "Track":
        """The track of a flight that keeps to a thrust per unit mass."""
        # A curve stays within a·t²/8 of its chord. Thrust never points down, which bounds a.
        peak, duration = math.hypot(max_thrust, GRAVITY), trajectory.duration
        times = np.linspace(0.0, duration, math.ceil(duration / math.sqrt(8 * _SAMPLE_SAG / peak)) + 1)
        rows = np.column_stack([trajectory.path.evaluate(times, 1)[0], start_time + times])
        rows = rows[np.append(np.diff(rows[:, 3]) > 0, True)]  # A large clock may round two times into one.
        return cls(rows[: _straighten(rows, SAG - _SAMPLE_SAG)].copy())

    def position_at(self, time: float) -> list[float]:
        return [float(np.interp(time, self.rows[:, 3], self.rows[:, axis])) for axis in range(3)]

    def is_near(self, other: "Track", reach: float) -> bool:
        """Whether the boxes around the two come within a distance."""
        (ax, ay, az), (bx, by, bz), (cx, cy, cz), (dx, dy, dz) = (
            self._low,
            self._high,
            other._low,
            other._high,
        )
        return max(ax - dx, ay - dy, az - dz, cx - bx, cy - by, cz - bz) <= reach

    def clash(
        self, other: "Track", room: Room, since: float, margin: float = 2 * SAG, parting: bool = False
    ) -> float:
        """The first time from `since` on at which the two flights may be too near. Infinite if there is none.

        With `parting`, two that begin too near need only keep getting further apart.
        """
        if not self.is_near(other, max(room) * (1 + margin / room.across)):
            return math.inf
        return _first_clash(self.rows, other.rows, since, room.across + margin, room.squash, parting)


@kernel
def _straighten(rows: Array, tolerance: float) -> int:
    """Move to the front the rows that keep a track within a tolerance of them all. Returns their count."""
    count, first = 1, 0
    while first < len(rows) - 1:
        last = first + 1
        while last + 1 < min(len(rows), first + _LONGEST_LINE) and _fits(rows, first, last + 1, tolerance):
            last += 1
        for column in range(4):
            rows[count, column] = rows[last, column]
        count, first = count + 1, last
    return count


@inner
def _fits(rows: Array, first: int, last: int, tolerance: float) -> bool:
    for row in range(first + 1, last):
        if squared(_between(rows, first, last, rows[row, 3]) - load(rows, row, 0)) > tolerance**2:
            return False
    return True


@inner
def _between(rows: Array, first: int, last: int, time: float) -> Vec:
    span = rows[last, 3] - rows[first, 3]
    share = clamp((time - rows[first, 3]) / span, 0.0, 1.0) if span > 0.0 else 0.0
    return load(rows, first, 0) + share * (load(rows, last, 0) - load(rows, first, 0))


@inner
def locate(rows: Array, row: int, time: float) -> tuple[int, Vec, float]:
    """From a row on: the first row that is later than a time, the position then, and that row's time."""
    while row < len(rows) and rows[row, 3] <= time:
        row += 1
    position = _between(rows, max(row - 1, 0), min(row, len(rows) - 1), time)
    return row, position, rows[row, 3] if row < len(rows) else math.inf


@kernel
def _first_clash(
    ours: Array, theirs: Array, since: float, room: float, squash: float, parting: bool
) -> float:
    our_row, their_row, began, time = 0, 0, since, since
    before, needed, first = Vec(0.0, 0.0, 0.0), room, True
    while time < math.inf:
        our_row, here, our_next = locate(ours, our_row, time)
        their_row, there, their_next = locate(theirs, their_row, time)
        apart = Vec(there.x - here.x, there.y - here.y, squash * (there.z - here.z))
        if first:
            before, needed, first = apart, 0.0 if parting else room, False
        change = apart - before
        share = clamp(-dot(before, change) / squared(change), 0.0, 1.0) if squared(change) else 0.0
        if norm(before + share * change) < needed:
            return began
        needed = max(needed, min(room, norm(apart) - _ROUNDING))
        before, began, time = apart, time, min(our_next, their_next)
    return math.inf
