"""Comparing scans with a prior map, to notice one that is not where the odometry has it."""

import math

import numpy as np

from stitcher_ros.values.state import Array
from stitcher_ros.world.live.feed import View
from stitcher_ros.world.live.image import Image, Points
from stitcher_ros.world.obstacle_map import ObstacleMap

SAMPLED_RETURNS, SAMPLED_PRIOR, LEAST = 200, 2000, 20  # Points that are compared.
MOST_SEARCHED = 200_000  # Of the prior's points, for those nearby.
NEARBY, MOVED = 12.0, 3.0  # Metres: the reach of the prior's sample, and how far it serves.
SEEN_THROUGH = 0.1  # The share of the prior's points in view that are not there, if it is out of place.
SMOOTHING = 0.2  # The weight of each scan.


class PriorCheck:
    """A prior that is out of place lacks what the scans hit, and has what they see through.

    One that covers only a part of the site does only the first.
    """

    def __init__(self, prior: ObstacleMap, clearance: float, resolution: float) -> None:
        self._prior, self._resolution, self._tolerance = prior, resolution, clearance + resolution
        self._sample, self._sampled_at = np.empty((0, 3)), np.full(3, math.inf)
        self.disagreement = 0.0

    def compare(self, view: View, returns: Points, rotation: Array) -> None:
        """The floor is left out, since it agrees however far the map is shifted along it."""
        prior, tolerance, (low, high) = self._prior, self._tolerance, self._prior.bounds
        some = np.flatnonzero(returns.ranges < np.inf)
        points = returns.xyz[some[:: len(some) // SAMPLED_RETURNS + 1]] @ rotation.T + view.position
        floor = points[:, 2].min(initial=np.inf) + self._resolution
        inside = ((low - tolerance <= points) & (points <= high + tolerance)).all(axis=1)
        points = points[inside & (points[:, 2] > floor) & ~prior.is_unseen(points)]
        if len(points) >= LEAST:
            share = float(np.mean(prior.distance(points) > tolerance))
            if share > SEEN_THROUGH and not self._sees_through(view, floor):
                share = 0.0
            self.disagreement += SMOOTHING * (share - self.disagreement)

    def _sees_through(self, view: View, floor: float) -> bool:
        if math.dist(view.position, self._sampled_at) > MOVED:
            points = self._prior.obstacles[:: len(self._prior.obstacles) // MOST_SEARCHED + 1]
            near = points[np.linalg.norm(points - view.position, axis=1) < NEARBY]
            self._sample, self._sampled_at = near[:: len(near) // SAMPLED_PRIOR + 1], view.position
        offsets = (self._sample[self._sample[:, 2] > floor] - view.position) @ view.rotation
        empty = _empty_ranges(view.image, offsets)
        beyond = (empty - np.linalg.norm(offsets, axis=1))[empty > 0]
        in_view = np.count_nonzero(beyond > -self._tolerance)
        return bool(np.count_nonzero(beyond > self._tolerance) > SEEN_THROUGH * in_view)


def _empty_ranges(image: Image, offsets: Array) -> Array:
    """How far the image is empty toward each offset (n, 3) in the view's frame."""
    (x, y, z), projection = offsets.T, image.projection
    rows = projection.row_offset + projection.row_scale * np.arctan2(z, np.hypot(x, y))
    columns = projection.column_offset + projection.column_scale * np.arctan2(y, x)
    cells = rows.clip(0, projection.last_row), columns.clip(0, projection.last_column)
    return image.certain[cells[0].astype(int), cells[1].astype(int)]
