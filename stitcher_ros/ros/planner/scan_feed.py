"""From a sensor's topic to a live map. Only the newest scan that has its pose is taken, so no delay grows."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from rclpy.node import Node
from scipy.spatial.transform import Rotation

from stitcher_ros.formats.scans.motion import correct_motion, drop_turned_out, world_returns
from stitcher_ros.formats.scans.point_times import has_point_times, point_times
from stitcher_ros.parameters.sensor import DEPTH
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.ros.frames import Frames, UnknownFrameError
from stitcher_ros.ros.heap import keep_freed_memory
from stitcher_ros.ros.planner.scan_poses import OdometryTrack, ScanPoses, as_track
from stitcher_ros.ros.planner.scan_sources import CloudSource, DepthSource, RawScan
from stitcher_ros.ros.runtime import clock_seconds, seconds
from stitcher_ros.values.errors import Message, PlanningError, invalid_input
from stitcher_ros.values.poses import ATTITUDE, POSITION
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import MAX_SCAN_POINTS
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor

_MAX_WAITING = 4  # Scans that wait for their poses.
_SWEEP_POSES = 6  # Looked up for one sweep. The motion between them is taken to be steady.


@dataclass
class _Scan:
    raw: RawScan
    time: float
    heard_at: float
    read: tuple[Sensor, Array] | None = None
    sweep: tuple[Array, Array] | None = None  # Each point's time, and whether it is of the world.


class ScanFeed:
    """Adds the scans of one group of parameters to a map, and calls `on_scan` after each, good or bad."""

    def __init__(
        self,
        node: Node,
        frames: Frames,
        odometry: OdometryTrack,
        pilot: Pilot,
        group: str,
        on_scan: Callable[[], None],
    ) -> None:
        self._world: LiveMap | None = None  # Until there is one, scans are dropped.
        self.count, self.took_ms, self.age_ms, self.taken_at = 0, 0.0, 0.0, -math.inf
        self._node, self._odometry, self._pilot, self._on_scan = node, odometry, pilot, on_scan
        self._group, options = group, pilot.config.sensors[group]
        self._poses = ScanPoses(frames, odometry, options, group)
        self._waiting: list[_Scan] = []
        source = DepthSource if options.name == DEPTH else CloudSource
        self._source = source(node, group, options, self._on_message)

    def begin(self, world: LiveMap) -> None:
        """Feed this map from now on. It hears of the sensor at once, so as to miss one that never sends."""
        keep_freed_memory()
        self._world = world
        world.feed.channel(self._group)

    def retry(self) -> None:
        """Take a scan whose pose has come since, or give up on one."""
        if self._world is None or not self._waiting:
            return
        now, began = clock_seconds(self._node), time.perf_counter()
        for index, scan in reversed(list(enumerate(self._waiting))):
            refusal = None
            try:
                self._add(self._world, scan)
            except UnknownFrameError as error:
                if 0.0 <= now - scan.heard_at < self._pilot.config.sensor.timeout:
                    continue
                refusal = invalid_input(
                    Message("The scan has no pose.", error.message, self._clock_note(scan))
                )
            except PlanningError as error:
                refusal = error.with_traceback(None)  # Its frames would keep the scan alive.
            del self._waiting[: index + 1]
            if refusal:
                self._refuse(refusal)
            else:
                self._on_scan()
                self.count, self.taken_at = self.count + 1, time.perf_counter()
                self.took_ms = (self.taken_at - began) * 1e3
                self.age_ms = (clock_seconds(self._node) - scan.time) * 1e3
            return

    def match_publishers(self) -> None:
        """Call it often."""
        try:
            for topic in self._source.topics:
                topic.match_publishers()
        except PlanningError as error:
            self._refuse(error)

    def _refuse(self, error: PlanningError) -> None:
        if self._world:
            self._world.feed.refuse(error, self._group)
            self._on_scan()

    def _clock_note(self, scan: _Scan) -> str:
        if abs(lag := scan.heard_at - scan.time) <= self._pilot.config.sensor.timeout:
            return ""
        return (
            f"Its stamp was {abs(lag):,.1f} s {'behind' if lag > 0 else 'ahead of'} this node's clock when "
            "it came. Have the driver stamp its scans with ROS's time, and not the sensor's own."
        )

    def _on_message(self, raw: RawScan) -> None:
        if self._world is None:
            return
        if (count := raw.message.height * raw.message.width) > MAX_SCAN_POINTS:
            self._refuse(
                invalid_input(
                    f"The scan has {count:,} points, and the limit is {MAX_SCAN_POINTS:,}. "
                    "Lower the sensor's resolution."
                )
            )
            return
        now = clock_seconds(self._node)
        self._waiting.append(_Scan(raw, seconds(raw.message.header.stamp) or now, now))
        self.retry()
        if len(self._waiting) > _MAX_WAITING:
            # Older ones get their poses first, unless odometry has passed them. The oldest names the fault.
            passed_by = self._waiting[1].time < self._odometry.latest_time < self._waiting[-1].time
            del self._waiting[1 if passed_by else -1]

    def _add(self, world: LiveMap, scan: _Scan) -> None:
        """Raises UnknownFrameError while it lacks a pose, and PlanningError for a scan that is of no use."""
        pose, frame = self._poses.find(scan.raw.message.header, scan.time)
        if scan.read is None:
            scan.read = self._source.read(scan.raw)
            # Whoever put a cloud in a fixed frame has allowed for the motion already.
            scan.sweep = None if frame else self._sweep_of(scan.raw, *scan.read)
        sensor, points = scan.read
        if scan.sweep:
            points, position, attitude = self._corrected(scan, sensor, points, *scan.sweep)
        else:
            position, attitude = pose.translation, Rotation.from_matrix(pose.rotation).as_quat()
            with np.errstate(invalid="ignore"):
                points = frame.apply(points) if frame else points
        world.add_scan(sensor, points, position, attitude, scan.time, source=self._group)

    def _sweep_of(self, raw: RawScan, sensor: Sensor, points: Array) -> tuple[Array, Array] | None:
        stamp, warning, sweep = seconds(raw.message.header.stamp), None, None
        if stamp and has_point_times(raw.message):
            valid = world_returns(points, sensor.min_range)
            try:
                offsets = point_times(*raw, stamp, valid)
                sweep = None if offsets is None else (offsets, valid)
            except PlanningError as error:
                warning = f"The scans of {self._group} are not corrected for motion. {error.message}"
        self._pilot.warn(f"{self._group} times", warning)
        return sweep

    def _corrected(
        self, scan: _Scan, sensor: Sensor, points: Array, offsets: Array, valid: Array
    ) -> tuple[Array, Array, Array]:
        """The points as from the middle of the sweep, and the sensor's position and attitude then."""
        times = np.linspace(offsets.min(), offsets.max(), _SWEEP_POSES)
        track = as_track(times, self._poses.during(scan.raw.message.header, scan.time, times))
        corrected, pose = correct_motion(points, offsets, track, valid)
        if not sensor.optical:
            drop_turned_out(points, corrected, sensor.azimuth_deg, sensor.elevation_deg)
        return corrected, pose[POSITION], pose[ATTITUDE]
