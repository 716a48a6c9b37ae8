"""The floor under a vehicle that starts on it, where its own sensor cannot look."""

import numpy as np

from stitcher_ros.values.state import Array

LEAST_RETURNS = 10
LOWEST_SHARE = 0.1  # The floor's height is this quantile of the returns', so that a stray one does not count.


def floor_in_ball(points: Array, centre: Array, radius: float, resolution: float) -> Array | None:
    """If some returns show a level floor within a ball, below its centre: points all over that floor.

    The ball is taken to be empty, and without these a flight could dive through the part that is not in view.
    """
    offsets = points - centre
    below = offsets[(offsets[:, 2] < 0) & (np.einsum("ij,ij->i", offsets, offsets) < radius**2)]
    if len(below) < LEAST_RETURNS:
        return None
    level = below[abs(below[:, 2] - np.quantile(below[:, 2], LOWEST_SHARE)) < resolution / 2]
    # The foot of a wall is level too, but it is only a line.
    if len(level) < LEAST_RETURNS or np.linalg.eigvalsh(np.cov(level[:, :2].T))[0] < (resolution / 2) ** 2:
        return None
    ticks = np.arange(-radius, radius, resolution / 2)
    x, y = (axis.ravel() for axis in np.meshgrid(ticks, ticks))
    disc = np.column_stack((x, y, np.full(len(x), np.median(level[:, 2]))))
    return centre + disc[np.hypot(x, y) <= radius]
