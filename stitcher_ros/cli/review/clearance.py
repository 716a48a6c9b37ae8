"""How near a flown path came to the maps that were in force along it."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from stitcher_ros.cli.review.flown import Flown
from stitcher_ros.cli.review.frames import Frames
from stitcher_ros.formats.bags.bag import Bag
from stitcher_ros.formats.bags.frames import frame_of
from stitcher_ros.formats.point_cloud2 import cloud_points
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array

KNOWN_REACH, LIVE_REACH = 10.0, 2.0  # Metres. Nothing further is looked for.
_LIVE_PERIOD = 0.5  # Seconds. A live map holds all that was seen since the last one.
_DRAWN_CLOUDS = 30  # Of a live map, spread over the flight.
_UNDERFOOT = 0.15  # Metres to the side, and a third of that above, within which a point may be the ground.


class Nearest:
    """The nearest point to each sample of a path, among the clouds of one topic."""

    def __init__(self, flown: Flown, frames: Frames, is_live: bool = False) -> None:
        self.distances, self.points = (
            np.full(len(flown.times), np.inf),
            np.full(flown.positions.shape, np.nan),
        )
        self.reach = LIVE_REACH if is_live else KNOWN_REACH
        self.drawn: list[Array] = []  # Clouds for the picture, in the path's frame.
        self._flown, self._frames, self._is_live = flown, frames, is_live
        self._drawn_at, self._least = -math.inf, math.inf

    def measure(self, cloud: Array, frame: str, since: float = -math.inf, until: float = math.inf) -> None:
        """Take a cloud that was in force between two times."""
        flown = self._flown
        part = slice(*np.searchsorted(flown.times, [since - self._is_live * _LIVE_PERIOD, until]))
        if not len(stamps := flown.stamps[part]):
            return
        positions = self._frames.carry(flown.positions[part], stamps, flown.frame, frame)
        near = cloud
        for axis, column in enumerate(positions.T):
            along = near[:, axis]
            near = near.compress(
                (along > column.min() - self.reach) & (along < column.max() + self.reach), axis=0
            )
        tree = cKDTree(near, balanced_tree=False, compact_nodes=False)
        distances, found = tree.query(positions, distance_upper_bound=self.reach)
        nearer = np.flatnonzero(distances < self.distances[part])
        self.distances[part][nearer] = distances[nearer]
        self.points[part][nearer] = self._frames.carry(
            near[found[nearer]], stamps[nearer], frame, flown.frame
        )

        time, spacing = flown.times[part][-1], (flown.times[-1] - flown.times[0]) / _DRAWN_CLOUDS
        if not self._is_live or time - self._drawn_at > spacing or until == math.inf:
            whole = cloud.compress(np.isfinite(cloud.sum(axis=1)), axis=0)
            self.drawn = self.drawn if self._is_live else []
            self.drawn.append(self._frames.carry(whole, stamps[-1], frame, flown.frame))
            self._drawn_at = time
        elif distances.min() < self._least:  # What it came nearest to must be in the picture.
            self.drawn.append(self._frames.carry(near, stamps[-1], frame, flown.frame))
        self._least = min(self._least, distances.min())


def measure_maps(bag: Bag, wanted: Sequence[tuple[str, Nearest]]) -> None:
    """Give each measurer the clouds on its topic, in one pass through the bag."""
    measurers, held = defaultdict[str, list[Nearest]](list), dict[str, tuple[Array, str, float]]()
    for topic, measurer in wanted:
        measurers[topic].append(measurer)
    for topic, time, message in bag.timed_messages(list(measurers)):
        try:
            cloud = cloud_points(message)
        except PlanningError:
            bag.note_damage(topic)
            continue
        for measurer in measurers[topic] if topic in held else ():
            measurer.measure(*held[topic], time)
        held[topic] = cloud, frame_of(message.header), time if topic in held else -math.inf
    for topic, last in held.items():
        for measurer in measurers[topic]:
            measurer.measure(*last)


def combined(known: Nearest | None, live: Nearest | None, voxel: float) -> tuple[Array, Array, Array]:
    """Distances, nearest points, and which are live voxels. Those count where they hold no known point."""
    if known is None or live is None:
        only = known or live
        assert only is not None
        return only.distances, only.points, np.full(len(only.distances), known is None)
    is_live = live.distances < known.distances - voxel
    return (
        np.where(is_live, live.distances, known.distances),
        np.where(is_live[:, None], live.points, known.points),
        is_live,
    )


def on_the_ground(flown: Flown, distances: Array, points: Array, is_landed: Array, clearance: float) -> Array:
    """Which samples are of a take-off or a landing, which passes through the clearance."""
    offsets = points - flown.positions
    is_over = (np.hypot(*offsets[:, :2].T) < _UNDERFOOT) & (offsets[:, 2] < _UNDERFOOT / 3)
    is_resting = is_landed | ((np.arange(len(distances)) == 0) & (distances < clearance))
    # A stretch runs straight over the ground, until the vehicle is well clear of it.
    stretches = np.cumsum(~(is_low := is_landed | (is_over & (distances < 2 * clearance))))
    return np.asarray(is_low & np.isin(stretches, stretches[is_resting & is_low]))
