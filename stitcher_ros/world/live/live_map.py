"""The map that scans build in flight."""

import math
import os

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.formats.octomap.saved import SavedCloud, obstacles_of
from stitcher_ros.values.errors import Cure, PlanningError, invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, checked_vector
from stitcher_ros.world.checks import check_map_options, finite_points
from stitcher_ros.world.live.bits import SIDE
from stitcher_ros.world.live.bricks import in_voxels
from stitcher_ros.world.live.feed import Feed, rotation_of
from stitcher_ros.world.live.ground import floor_in_ball
from stitcher_ros.world.live.image import Points
from stitcher_ros.world.live.prior import PriorCheck
from stitcher_ros.world.live.reading import read_scan
from stitcher_ros.world.live.recall import recalled
from stitcher_ros.world.live.room import ALL_UNSEEN, IGNORE_UNSEEN, UNSEEN_RADIUS, rooms_at
from stitcher_ros.world.live.schedule import EVERY_SLICE, PERIODS
from stitcher_ros.world.live.sensor import Sensor
from stitcher_ros.world.live.shadows import MapView
from stitcher_ros.world.live.snapshot import Snapshot
from stitcher_ros.world.live.window import Window
from stitcher_ros.world.obstacle_map import ObstacleMap

FINE_BRICKS, COARSE_BRICKS = 2**21, 2**21
COARSE_PERIOD = 4  # The coarse memory takes one scan in so many.
USUAL_RESOLUTION = 0.1  # Metres, unless that is under a third or over half of the clearance.
NO_POINTS = np.empty((0, 3))
FINEST = 8  # Voxels per clearance.
FREE_AT_START = 3.0  # Clearances. A camera needs about this much, to see its way out of the ball.
MAX_FREE_VOXELS = 100  # The radius of that ball.
RECENT = 0.08  # Seconds. Scans this near the newest may be other sensors', and so may show more.
DISTANCE_REACH = 2.0  # Clearances. `distance` looks no further.


class LiveMap:
    """What is occupied, what has been seen to be empty, and what is unseen. One thread may use it at a time.

    Args:
        clearance: the least distance from the vehicle's centre to any return, and to unseen space.
        resolution: the side of a voxel. Returns are kept to half of it. The default suits the clearance.
        bounds: (low, high), the box that the centre stays in. The default is no bounds.
        free_at_start: the radius of a ball round the start that you know to be empty. The default is three
            clearances.
        prior: an `ObstacleMap`, or (n, 3) points. They are obstacles until a scan sees through them, and
            the space between them is still unseen.
    """

    def __init__(
        self,
        clearance: float = 0.3,
        resolution: float | None = None,
        bounds: ArrayLike | None = None,
        free_at_start: float | None = None,
        prior: ObstacleMap | ArrayLike | None = None,
    ) -> None:
        self.clearance, resolution, box = check_map_options(clearance, resolution, bounds)
        self.resolution = resolution or min(max(USUAL_RESOLUTION, self.clearance / 3), self.clearance / 2)
        if not 1 - 1e-9 <= self.clearance / self.resolution <= FINEST + 1e-9:
            raise invalid_input(
                f"resolution is {self.resolution:g} m. With a clearance of {self.clearance:g} m, a live map "
                f"needs from {self.clearance / FINEST:.3g} to {self.clearance:g} m. Or leave it unset.",
                cures=[Cure.RESOLUTION],
            )
        radius = FREE_AT_START * self.clearance if free_at_start is None else free_at_start
        self.free_at_start = checked_number("free_at_start", radius, 0, MAX_FREE_VOXELS * self.resolution)
        self.bounds = box or (np.full(3, -np.inf), np.full(3, np.inf))
        self.prior: ObstacleMap | None = None
        self.revision = 0  # It grows with each change.
        self.openings = 0  # The scans that have seen through an obstacle.
        self._prior_check: PriorCheck | None = None
        self.feed = Feed()
        self.fine = Window(self.clearance, self.resolution, self.bounds, FINE_BRICKS)
        self.coarse: Window | None = None  # A wider memory, for routes that leave the fine one.
        if self.fine.moves:
            self.coarse = Window(self.clearance, SIDE * self.resolution, self.bounds, COARSE_BRICKS)
        self._start: Array | None = None  # The centre of the free ball, while its floor may yet be found.
        if prior is not None:
            self.set_prior(prior)

    @property
    def disagreement(self) -> float:
        """The share of recent returns, off the floor, that show the prior to be out of place."""
        return self._prior_check.disagreement if self._prior_check else 0.0

    def set_prior(self, prior: ObstacleMap | ArrayLike, replace: bool = False) -> None:
        """Add a prior map's obstacles. What has been seen stays, and so do the points of an earlier prior.

        With `replace`, those of the last prior go, unless a scan has confirmed them.
        """
        if not isinstance(prior, ObstacleMap):
            if not len(
                points := finite_points(obstacles_of(prior) if isinstance(prior, SavedCloud) else prior)[0]
            ):
                return
            prior = ObstacleMap(points, self.clearance)
        self.prior, self._prior_check = prior, PriorCheck(prior, self.clearance, self.resolution)
        for window in filter(None, (self.fine, self.coarse)):
            if replace:
                window.drop_prior()
            window.add_prior(prior.obstacles)
        self.openings += replace
        self.revision += 1

    def add_scan(
        self,
        sensor: Sensor,
        points: ArrayLike,
        position: ArrayLike,
        attitude: ArrayLike,
        time: float,
        *,
        source: str = "",
    ) -> None:
        """Take points (n, 3) in the sensor's frame, and its pose in the world at the time of the scan.

        Leave in the NaN and infinite points. `source` names the sensor, where several feed one map. A scan
        that cannot be used changes nothing: it raises PlanningError, which the pilot's status gives too.
        """
        if not isinstance(sensor, Sensor) or not isinstance(source, str):
            error = invalid_input(
                f"A scan needs a Sensor, and text for its source, not {sensor!r:.80} and {source!r:.80}."
            )
            self.feed.refuse(error)
            raise error
        channel = self.feed.channel(source or sensor)
        try:
            time = checked_number("The scan's time", time)
            position, rotation = checked_vector("scan's position", position), rotation_of(attitude)
            channel.check_order(time)
            model = channel.model_for(sensor)
            view_rotation = rotation.dot(model.geometry.to_view.T)
            seen_from = MapView(self.fine.bricks, self.fine.clearance, view_rotation, position)
            image, returns, fault = model.weigh(read_scan(model.geometry, points), seen_from)
        except PlanningError as error:
            channel.refusal = PlanningError(error.code, error.message)  # A traceback would hold the scan.
            raise
        view = self.feed.record(channel, sensor, time, image, position, view_rotation)
        channel.refusal = fault
        if not self.fine.placed:
            self.start_at(position)
        # Two sensors of one make share a count. Each would keep to the same slices if it never skipped one.
        turn = view.turn + view.turn // PERIODS[-2] or EVERY_SLICE
        self._follow(position)
        self.openings += self.fine.see(view, turn)
        held = self.fine.hit(returns, rotation, position)
        model.remember(returns.points.xyz[held] @ rotation.T + position if len(held) else NO_POINTS)
        if self.coarse and view.turn % COARSE_PERIOD == 0:
            self.coarse.follow(position)
            self.coarse.see(view, view.turn // COARSE_PERIOD)
            self.coarse.hit(returns, rotation, position)
        if self._start is not None:
            self._find_floor(self._start, returns.points, rotation, position)
        if self._prior_check:
            self._prior_check.compare(view, returns.points, rotation)
        self.revision += 1

    def start_at(self, position: ArrayLike) -> None:
        """Take the ball `free_at_start` round a position to be empty, as where the pilot takes over."""
        centre = checked_vector("start", position)
        for window in filter(None, (self.fine, self.coarse)):
            window.follow(centre)
        if self.free_at_start:
            self._start = centre
            self.fine.assume_seen(centre, self.free_at_start)
        self.revision += 1

    def look_along(self, track: Array, reach: float) -> None:
        """Mark now what the latest scans saw near some positions (n, 3), which might else wait its turn."""
        for view in reversed(self.feed.recent):
            if view.time >= self.feed.time - RECENT:
                self.fine.see_along(view, track, reach)

    def distance(self, positions: ArrayLike) -> Array:
        """From a position, or each of an array of them, to the nearest return: at most two clearances."""
        return self._rooms(positions, DISTANCE_REACH * self.clearance, IGNORE_UNSEEN)[..., 0][()]

    def distance_unseen(self, positions: ArrayLike) -> Array:
        """The same, to the nearest space that has not been seen."""
        return self._rooms(positions, DISTANCE_REACH * self.clearance, ALL_UNSEEN)[..., 1][()]

    def is_free(self, positions: ArrayLike) -> Array:
        """Whether the vehicle may be at a position: all within its clearance has been seen to be empty."""
        reach = self.clearance + UNSEEN_RADIUS * self.resolution
        return (self._rooms(positions, reach, ALL_UNSEEN).min(axis=-1) >= self.clearance)[()]

    def occupied(self, most: int = 1_000_000) -> Array:
        """The centres (n, 3) of the occupied voxels near the vehicle, thinned evenly to at most `most`."""
        return self.fine.occupied(most)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write what is occupied, free and unseen as an OctoMap (.bt).

        Raises PlanningError, and then an old file is still whole.
        """
        self.snapshot().save(path)

    def snapshot(self) -> Snapshot:
        """A quick copy, whose `save` may run on another thread."""
        return self.fine.snapshot()

    def _follow(self, position: Array) -> None:
        """Move the fine window, and give it back the obstacles that it once left behind."""
        before = self.fine.bricks
        self.fine.follow(position)
        if self.coarse and self.fine.bricks is not before:
            for remembered in recalled(self.coarse.bricks, before, self.fine.bricks):
                self.fine.mark(remembered)

    def _rooms(self, positions: ArrayLike, reach: float, caution: int) -> Array:
        queries = np.asarray(positions, float)
        if queries.shape[-1:] != (3,) or not np.isfinite(queries).all():
            raise invalid_input(f"Positions must be finite (x, y, z), not {positions!r:.80}.")
        bricks, rooms = self.fine.bricks, np.empty((*queries.shape[:-1], 2))
        voxels = np.ascontiguousarray(in_voxels(bricks, queries.reshape(-1, 3)).clip(-1e15, 1e15))
        rooms_at(bricks, voxels, reach / self.resolution, caution, rooms.reshape(-1, 2))
        return rooms * self.resolution

    def _find_floor(self, start: Array, returns: Points, rotation: Array, position: Array) -> None:
        away = math.dist(position, start)
        near = returns.xyz.compress(returns.ranges < self.free_at_start + away, axis=0)
        floor = floor_in_ball(near @ rotation.T + position, start, self.free_at_start, self.resolution)
        if floor is not None:
            self.fine.mark(floor)
        if floor is not None or away > self.free_at_start:
            self._start = None
