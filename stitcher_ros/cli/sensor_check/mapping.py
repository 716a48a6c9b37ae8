"""The live map that the captured scans build."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.cli.sensor_check.capture import Capture, Sweep
from stitcher_ros.cli.sensor_check.placing import Placing
from stitcher_ros.formats.bags import Scan
from stitcher_ros.formats.scans.motion import correct_motion, drop_turned_out, world_returns
from stitcher_ros.formats.scans.point_times import point_times
from stitcher_ros.parameters.config import Config
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.poses import ATTITUDE, POSITION
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor

_SWEEP_POSES = 5


class Mapped(NamedTuple):
    world: LiveMap
    poses: list[Array]  # The sensor's, 4 × 4, at each scan that the map took.
    scans: list[Scan]  # Those scans, as it took them.
    unplaced: int  # How many had no pose.
    refusals: list[str]  # Why the map refused each of the others.
    sweep_seconds: float  # How long a scan takes, by its points' times. 0 if they have none.
    time_fault: str  # Why those times cannot be used.

    @property
    def points(self) -> Array:
        """The last scan that the map took, in the sensor's frame."""
        return self.scans[-1].points


def build_map(capture: Capture, placing: Placing, config: Config, unit: float, shift: float) -> Mapped:
    """Feed a map each scan, scaled by `unit`, and with `shift` added to its stamp."""
    sensor = config.sensor.build(capture.camera)
    assert sensor is not None
    world = LiveMap(config.map.clearance, config.map.resolution or None, free_at_start=0)
    poses, scans, unplaced, refusals, span, time_fault = [], [], 0, list[str](), 0.0, ""
    for sweep in capture.sweeps:
        time, sweep = sweep.stamp + shift, sweep._replace(points=sweep.points * np.float32(unit))
        if (pose := placing.pose(time)) is None:
            unplaced += 1
            continue
        points = placing.in_sensor_frame(sweep, time)
        if not capture.camera and not placing.registered_in:
            try:
                points, pose, span = _corrected(sweep, sensor, placing, time, pose)
            except PlanningError as error:
                time_fault = error.message
        scan = Scan(points, pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_quat(), time)
        try:
            world.add_scan(sensor, *scan)
        except PlanningError as error:
            refusals.append(error.message)
        else:
            poses.append(pose)
            scans.append(scan)
    return Mapped(world, poses, scans, unplaced, refusals, span, time_fault)


def _corrected(
    sweep: Sweep, sensor: Sensor, placing: Placing, time: float, pose: Array
) -> tuple[Array, Array, float]:
    """The points as if measured at once, the sensor's pose then, and the seconds that they really took."""
    valid = world_returns(sweep.points, sensor.min_range)
    if (offsets := point_times(sweep.message, sweep.message.data, sweep.stamp, valid)) is None:
        return sweep.points, pose, 0.0
    times = np.linspace(offsets.min(), offsets.max(), _SWEEP_POSES)
    poses = np.array([placing.pose(time + offset, is_strict=False) for offset in times])
    track = np.column_stack([times, poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]).as_quat()])
    points, middle = correct_motion(sweep.points, offsets, track, valid)
    if not sensor.optical:
        drop_turned_out(sweep.points, points, sensor.azimuth_deg, sensor.elevation_deg)
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_quat(middle[ATTITUDE]).as_matrix(), middle[POSITION]
    return points, pose, float(np.ptp(times))
