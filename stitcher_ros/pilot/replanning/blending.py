"""A flight's end, moved a little by adding one gentle quintic to all of it.

Each plan is as quick as it can be, so a plan for every waver of a goal would shake the vehicle. These
corrections add up instead, and so follow the goal through a smooth filter.
"""

import math

import numpy as np

from stitcher_ros.primitives.envelope import Envelope
from stitcher_ros.primitives.quintic import DURATION, as_table
from stitcher_ros.search.collision.known import flight_keeps_limits
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import PATH_DEGREE

_REST_TO_REST = np.array([0.0, 0.0, 0.0, 60.0, -360.0, 720.0])  # The derivatives of 10s³ − 15s⁴ + 6s⁵ at 0.


def blended(path: Spline, end: Array, seconds: float, envelope: Envelope) -> Array | None:
    """The primitives of a path that lasts at least so long and ends elsewhere, if they keep the limits."""
    duration = float(path.knots[-1])
    old_end = path.at(duration)[0]
    path = path.then(Spline.constant(old_end, PATH_DEGREE, max(seconds - duration, 0.0)))
    seconds = max(seconds, duration)
    shape = _REST_TO_REST / seconds ** np.arange(PATH_DEGREE + 1)
    correction = Spline(np.array([math.inf]), np.outer(shape, end - old_end)[None])
    added = correction.evaluate(path.knots[:-1], PATH_DEGREE + 1).transpose(1, 0, 2)
    table = as_table(Spline(path.durations, path.derivatives + added))
    table = table[table[:, DURATION] > 0]
    return table if flight_keeps_limits(envelope, table) else None
