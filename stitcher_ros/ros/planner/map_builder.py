"""Builds maps on another thread, so that goals and setpoints are served meanwhile."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.ros.planner.map_bounds import widened
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.checks import Box
from stitcher_ros.world.obstacle_map import ObstacleMap


class Build(NamedTuple):
    """What came of a cloud, and how long it took."""

    outcome: ObstacleMap | PlanningError
    milliseconds: float
    widened: bool  # Whether it was asked to keep older bounds.


class MapBuilder:
    """Builds one map at a time, and keeps only the newest waiting cloud.

    Call it from one thread. It calls `on_built` from another, once `take` has something to give.
    No build begins until `may_begin` is set.
    """

    def __init__(self, on_built: Callable[[], None], may_begin: threading.Event | None = None) -> None:
        self._on_built, self._may_begin = on_built, may_begin
        self.points: Array | None = None  # The newest cloud,
        self._waiting: tuple[Config, Box | None] | None = None  # and what it is still to be built with.
        self._running: Future[Build] | None = None
        self.submitted = 0  # How many builds were asked for,
        self.settled = 0  # and how many of those were taken or overtaken.
        self._running_number = 0

    def submit(self, config: Config, points: Array | None = None, keep: Box | None = None) -> None:
        """Build from new points (n, 3), or else the last ones again. Default bounds also `keep` a box."""
        self.points = self.points if points is None else points
        if self.points is not None:
            self._waiting, self.submitted = (config, keep), self.submitted + 1
            self._start_next()

    def take(self) -> Build | None:
        """The finished build, if there is one."""
        if self._running is None or not self._running.done():
            return None
        build, self._running, self.settled = self._running.result(), None, self._running_number
        self._start_next()
        return build

    def _start_next(self) -> None:
        if self._running is None and self._waiting is not None:
            self._running, self._running_number = Future(), self.submitted
            job, self._waiting = (self._running, self.points, *self._waiting), None
            # A daemon, so that Ctrl-C does not wait for a large map.
            threading.Thread(target=self._work, args=job, name="map builder", daemon=True).start()

    def _work(self, future: "Future[Build]", points: Array, config: Config, keep: Box | None) -> None:
        if self._may_begin:
            self._may_begin.wait()
        try:
            future.set_result(_build(points, config, keep))
        except Exception as error:  # `take` raises it. To die here would be to ignore every later cloud.
            future.set_exception(error)
        self._on_built()


def _build(points: Array, config: Config, keep: Box | None) -> Build:
    began = time.perf_counter()
    outcome: ObstacleMap | PlanningError
    try:
        options = config.map
        if keep is not None and options.box is None and len(points):
            options = replace(options, bounds=tuple(np.ravel(widened(points, keep))))
        outcome = options.build(points)
        outcome.survey.notes_on(Trajectory.hover(outcome.bounds[0]))  # Or the first goal would pay for it.
    except PlanningError as error:
        outcome = error.with_traceback(None)  # Its frames would keep the half-built map alive.
    except MemoryError:
        outcome = PlanningError(
            ErrorCode.MAP_TOO_LARGE, "The map does not fit in memory. Set map.bounds or map.resolution."
        )
    return Build(outcome, (time.perf_counter() - began) * 1e3, keep is not None)
