"""The surfaces of a cloud that a simulated vehicle can stand on, and its last descent onto them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array

REST_HEIGHT = 0.05  # Metres from the ground to the centre of a vehicle that stands on it.
TOUCHDOWN_DEPTH, TOUCHDOWN_TIME = 0.4, 2.0  # Metres and seconds: no faster than 0.3 m/s.

_REACH = 0.16  # Metres from under the centre to a point that bears it. Points 0.2 m apart make a floor.


class Ground:
    """Any surface with open space above it bears the vehicle. A wall or a ceiling does not stop it."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)

    def level(self, position: Array) -> float | None:
        """The height of the ground, if it is close beneath a vehicle's centre."""
        feet = position - (0.0, 0.0, REST_HEIGHT)
        distance, index = self._tree.query(feet, distance_upper_bound=_REACH)
        if distance == np.inf or self._tree.query(feet + np.array([0.0, 0.0, 3 * _REACH]))[0] < 2 * _REACH:
            return None
        return float(self._tree.data[index, 2])

    def floor(self, position: Array) -> float | None:
        """The least height that a vehicle's centre can sink to, if ground is close beneath it."""
        level = self.level(position)
        return None if level is None else min(level + REST_HEIGHT, float(position[2]))

    def lifted(self, start: ArrayLike) -> Array:
        """A start, raised to where a vehicle stands if it is given at the ground's own height."""
        position = np.array(start, float)
        if (level := self.level(position)) is not None:
            position[2] = max(position[2], level + REST_HEIGHT)
        return position


def touchdown(landing: Reference, now: float) -> Reference:
    """A slow descent from a landing's end, just over the ground, to below it. That sets the vehicle down."""
    hover = landing.at(landing.end_time)
    drop = np.array([0.0, 0.0, -TOUCHDOWN_DEPTH])
    push = 6 * drop / TOUCHDOWN_TIME**2
    places = [hover.position, hover.position + drop]
    return Reference(now, [0, TOUCHDOWN_TIME], places, np.zeros((2, 3)), [push, -push], [hover.yaw] * 2)
