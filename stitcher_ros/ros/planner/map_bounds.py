"""Default bounds for clouds that are only a window on the world, as a local mapper sends them."""

import numpy as np

from stitcher_ros.values.state import Array
from stitcher_ros.world.checks import Box

REACH = 20.0  # Metres from the cloud within which older bounds are kept, so that a long flight's stay small.


class BoundsKeeper:
    """Each map gets its cloud's own box, until one would shut out the vehicle or its flight.

    That shows the clouds to be windows. From then on, each also keeps the bounds of the map before.
    """

    def __init__(self) -> None:
        self._box: Box | None = None  # Of the map in use.
        self._windows = False

    @property
    def kept(self) -> Box | None:
        """What the next map's bounds must keep."""
        return self._box if self._windows else None

    def accepts(self, box: Box, was_widened: bool, places: Array) -> bool:
        """Whether a map with these bounds may be used. If not, build it again with what is `kept`."""
        if self._box is not None and not was_widened:
            self._windows |= bool((_holds(self._box, places) & ~_holds(box, places)).any())
            if self._windows:
                return False
        self._box = box
        return True


def widened(points: Array, kept: Box) -> Box:
    """The box round a cloud, and round as much of an older box as lies within reach of it."""
    low, high = np.array([(column.min(), column.max()) for column in points.T]).T
    near_low, near_high = np.maximum(kept[0], low - REACH), np.minimum(kept[1], high + REACH)
    if (near_low > near_high).any():
        return low, high
    return np.minimum(low, near_low), np.maximum(high, near_high)


def _holds(box: Box, places: Array) -> Array:
    return np.asarray(((box[0] <= places) & (places <= box[1])).all(axis=1))
