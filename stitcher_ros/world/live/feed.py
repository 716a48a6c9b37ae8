"""The record of the scans that a live map was given: when, from where, and what was wrong with them."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import Image
from stitcher_ros.world.live.sensor import Sensor

MAX_SENSORS = 16  # Past this, the one that has been silent longest is forgotten.
MAX_RECENT = 3
MAX_INTERVAL = 1.0  # Seconds.
JITTER = 0.05  # Seconds by which a scan may be older than the last, as from a second sensor of one make.
NEW_CLOCK = 5  # So many scans in a row that are out of order show that the clock was set back.
UNIT_TOLERANCE = 0.01


class View(NamedTuple):
    """A sensor's latest scan."""

    time: float
    image: Image
    position: Array
    rotation: Array  # (3, 3), from the view's frame to the world.
    turn: int  # How many scans came before.


class Feed:
    """Knows each sensor's latest view, and the latest refusal if no scan has been taken since."""

    def __init__(self) -> None:
        self.views: dict[Sensor, View] = {}
        self.recent: deque[View] = deque(maxlen=MAX_RECENT)  # Newest last.
        self.refusal: PlanningError | None = None
        self.time = -math.inf  # Of the scan that was taken last.
        self.interval = 0.0  # Seconds between the last two scans of one sensor, up to a limit.
        self._out_of_order: dict[Sensor, int] = {}

    def check_order(self, sensor: Sensor, time: float) -> None:
        """Refuse a scan from before its sensor's last: it would bring back what has since moved."""
        count = self._out_of_order.pop(sensor, 0) + 1
        if (last := self.views.get(sensor)) and time < last.time - JITTER and count < NEW_CLOCK:
            self._out_of_order[sensor] = count
            raise invalid_input(
                f"The scan is out of order: it is stamped {last.time - time:.3f} s before the one that came "
                "ahead of it. Check the sensor's clock, and that only one source sends its scans."
            )

    def record(self, sensor: Sensor, time: float, image: Image, position: Array, rotation: Array) -> View:
        last = self.views.pop(sensor, None)
        self.views[sensor] = view = View(time, image, position, rotation, last.turn + 1 if last else 0)
        if len(self.views) > MAX_SENSORS:
            del self.views[next(iter(self.views))]
        self.interval = min(time - last.time, MAX_INTERVAL) if last else 0.0
        self.recent.append(view)
        self.time, self.refusal = time, None
        return view


def rotation_of(attitude: ArrayLike) -> Array:
    """The matrix of a quaternion (x, y, z, w). Raises PlanningError."""
    try:
        x, y, z, w = np.asarray(attitude, float).tolist()
        length = math.hypot(x, y, z, w)
    except (TypeError, ValueError, OverflowError):
        length = math.nan
    if not abs(length - 1) <= UNIT_TOLERANCE:
        raise invalid_input(
            f"The scan has no pose. Its attitude is {attitude!r:.80}, and must be a unit quaternion."
        )
    cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]]) / length
    return np.eye(3) + 2 * (w / length * cross + cross @ cross)
