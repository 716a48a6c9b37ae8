"""A rule for a part of space: keep out of it, slow down in it, or stay inside it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, xyz

MAX_ZONES = 1_000
MAX_CORNERS, MAX_TOTAL_CORNERS = 1_000, 10_000  # Of one zone, and of all.
LEAST_SPEED, MOST_SPEED = 0.01, 1000.0  # m/s, as for `Limits.max_speed`.
_LEAST_WIDTH = 1e-6  # Metres.


@dataclass(frozen=True, init=False, eq=False)
class Zone:
    """A polygon, raised from `low` to `high` in metres. The rule is for the vehicle's centre.

    Args:
        polygon: (n, 2) corners, in order either way round. It need not be convex.
        max_speed: the top speed inside, in m/s. At 0 the vehicle never enters, unless the zone is a fence.
        fence: whether the vehicle never leaves.
    """

    polygon: Array
    low: float
    high: float
    max_speed: float
    fence: bool

    def __init__(
        self,
        polygon: ArrayLike,
        low: float = -math.inf,
        high: float = math.inf,
        max_speed: float = 0.0,
        fence: bool = False,
    ) -> None:
        corners = _checked_polygon(polygon)
        low, high = _checked_height("low", low, -math.inf), _checked_height("high", high, math.inf)
        if low >= high:
            raise invalid_input(f"The zone's low, {low:g} m, must be below its high, {high:g} m.")
        max_speed = checked_number("The zone's max_speed", max_speed, 0.0, MOST_SPEED)
        if 0 < max_speed < LEAST_SPEED:
            raise invalid_input(
                f"The zone's max_speed is {max_speed:g} m/s. Give at least {LEAST_SPEED:g}, or 0 to keep out."
            )
        if not isinstance(fence, bool | np.bool_):
            raise invalid_input(f"The zone's fence must be true or false, not {fence!r:.80}.")
        vars(self).update(polygon=corners, low=low, high=high, max_speed=max_speed, fence=bool(fence))

    @property
    def kind(self) -> str:
        """Which it is: "keep-out", "slow" or "fence"."""
        return "fence" if self.fence else "slow" if self.max_speed else "keep-out"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Zone) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return *self.polygon.ravel().tolist(), self.low, self.high, self.max_speed, self.fence


def checked_zones(zones: Iterable[Zone] | None) -> tuple[Zone, ...]:
    """Some zones as a tuple. Too many are refused as soon as they pass the limit."""
    if zones is not None and (isinstance(zones, str) or not np.iterable(zones)):
        raise invalid_input(f"zones must be a list of Zone, not {zones!r:.80}.")
    listed, corners = [], 0
    for number, zone in enumerate(() if zones is None else zones, 1):
        if not isinstance(zone, Zone):
            raise invalid_input(f"Zone {number} must be a Zone, not {zone!r:.80}.")
        listed.append(zone)
        corners += len(zone.polygon)
        if number > MAX_ZONES or corners > MAX_TOTAL_CORNERS:
            raise invalid_input(
                f"Zone {number:,} passes the limit of {MAX_ZONES:,} zones and {MAX_TOTAL_CORNERS:,} corners."
            )
    return tuple(listed)


def signed_area(polygon: Array) -> float:
    """A polygon's area, which is negative if its corners run clockwise."""
    offsets = polygon - polygon[0]
    return float(_cross(offsets[:-1], offsets[1:]).sum()) / 2


def _checked_height(name: str, value: float, unbounded: float) -> float:
    if isinstance(value, float | np.floating) and value == unbounded:
        return unbounded
    return checked_number(f"The zone's {name}", value, -MAX_COORDINATE, MAX_COORDINATE)


def _checked_polygon(polygon: ArrayLike) -> Array:
    """The corners, read-only. One that repeats the one before it is left out, as is a closing one."""
    try:
        given = np.array(polygon, dtype=float)
    except (TypeError, ValueError, OverflowError):
        given = np.empty(0)
    if given.ndim != 2 or given.shape[1] != 2:
        raise invalid_input(
            f"A zone's polygon must be a list of (x, y), not {polygon!r:.80}. Give heights as low and high."
        )
    if len(wild := np.flatnonzero(~(abs(given) <= MAX_COORDINATE).all(axis=1))):
        raise invalid_input(
            f"The polygon's corner {wild[0] + 1} is {xyz(given[wild[0]])}. "
            f"Each part must be a finite number within ±{MAX_COORDINATE:g}."
        )
    kept = np.flatnonzero(np.hypot(*(given - np.roll(given, -1, axis=0)).T) > _LEAST_WIDTH)
    corners = given[kept]
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise invalid_input(
            f"The polygon has {len(corners):,} distinct corners, and needs from 3 to {MAX_CORNERS:,}."
        )
    if np.linalg.svd(corners - corners.mean(axis=0), compute_uv=False)[1] < _LEAST_WIDTH:
        raise invalid_input("The polygon has no area: its corners lie on one line.")
    if crossing := _first_crossing(corners):
        first, second = (f"corner {kept[side] + 1} {xyz(corners[side])}" for side in crossing)
        raise invalid_input(
            f"The polygon crosses itself: the side from {first} meets the side from {second}. "
            "List the corners in order round it."
        )
    corners.flags.writeable = False
    return corners


def _first_crossing(corners: Array) -> tuple[int, int] | None:
    """Two sides that meet and are not neighbours, each by the corner that it starts from."""
    ends = np.roll(corners, -1, axis=0)
    low, high = np.minimum(corners, ends), np.maximum(corners, ends)
    reaches = (low[:, None, 0] <= high[:, 0]) & (low[:, None, 1] <= high[:, 1])
    near = np.triu(reaches & reaches.T, 2)
    near[0, -1] = False
    one, other = np.nonzero(near)

    def straddles(side: Array, line: Array) -> Array:
        origin, along = corners[line], ends[line] - corners[line]
        return _cross(along, corners[side] - origin) * _cross(along, ends[side] - origin) <= 0

    met = np.flatnonzero(straddles(one, other) & straddles(other, one))
    return (int(one[met[0]]), int(other[met[0]])) if len(met) else None


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
