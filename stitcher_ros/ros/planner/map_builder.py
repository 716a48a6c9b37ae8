"""Builds maps on another thread, so that goals and setpoints are served meanwhile."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from stitcher_ros.parameters.config import Config
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap


class Build(NamedTuple):
    """What came of a cloud, and how long it took."""

    outcome: ObstacleMap | PlanningError
    milliseconds: float


class MapBuilder:
    """Builds one map at a time, and keeps only the newest waiting cloud.

    Call it from one thread. It calls `on_built` from another, once `take` has something to give.
    """

    def __init__(self, on_built: Callable[[], None]) -> None:
        self._on_built = on_built
        self._points: Array | None = None
        self._waiting: Config | None = None  # What the newest points are still to be built with.
        self._running: Future[Build] | None = None
        self.submitted = 0  # How many builds were asked for,
        self.settled = 0  # and how many of those were taken or overtaken.
        self._running_number = 0

    def submit(self, config: Config, points: Array | None = None) -> None:
        """Build from new points (n, 3), or else from the last ones again."""
        self._points = self._points if points is None else points
        if self._points is not None:
            self._waiting, self.submitted = config, self.submitted + 1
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
            job, self._waiting = (self._running, self._points, self._waiting), None
            # A daemon, so that Ctrl-C does not wait for a large map.
            threading.Thread(target=self._work, args=job, name="map builder", daemon=True).start()

    def _work(self, future: "Future[Build]", points: Array, config: Config) -> None:
        try:
            future.set_result(_build(points, config))
        except Exception as error:  # `take` raises it. To die here would be to ignore every later cloud.
            future.set_exception(error)
        self._on_built()


def _build(points: Array, config: Config) -> Build:
    began = time.perf_counter()
    outcome: ObstacleMap | PlanningError
    try:
        outcome = config.map.build(points)
    except PlanningError as error:
        outcome = error.with_traceback(None)  # Its frames would keep the half-built map alive.
    except MemoryError:
        outcome = PlanningError(
            ErrorCode.MAP_TOO_LARGE, "The map does not fit in memory. Set map.bounds or map.resolution."
        )
    return Build(outcome, (time.perf_counter() - began) * 1e3)
