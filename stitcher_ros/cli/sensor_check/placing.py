"""Where the sensor was during each scan, by the rules that the planner's node follows."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.cli.sensor_check.capture import Capture, Sweep
from stitcher_ros.formats.bags.frames import Track, lineage, pose_at
from stitcher_ros.formats.scans.conventions import FIXED_FRAMES, MAX_POSE_GAP
from stitcher_ros.parameters.config import Config
from stitcher_ros.values.poses import TIME, pose_gaps
from stitcher_ros.values.state import Array

_SAME_TIME = 1e-3  # Seconds.
_SENSOR, _BODY = " sensor", " body"  # No frame of the user's has such a name.


class Placing(NamedTuple):
    """The tracks that lead from the sensor to the world."""

    tracks: dict[str, Track]
    sensor: str
    registered_in: str  # The fixed frame that the points are in, or empty if they are in the sensor's.
    source: str  # In words.
    odometry: Track | None = None  # If it is one of the tracks.

    @property
    def is_by_parameters(self) -> bool:
        """Whether `sensor.position` and `sensor.rpy_deg` give the mounting."""
        return self.sensor == _SENSOR

    @property
    def world(self) -> str:
        return lineage(self.tracks, self.sensor)[-1].strip()

    def pose(self, time: float, is_strict: bool = True) -> Array | None:
        """The sensor's 4 × 4 pose. If no poses lie round the time, None when strict, or else the nearest."""
        if (
            is_strict
            and self.odometry
            and pose_gaps(self.odometry.rows[:, TIME], time, _SAME_TIME) > MAX_POSE_GAP
        ):
            return None
        return pose_at(self.tracks, self.sensor, time, is_strict)

    def in_sensor_frame(self, sweep: Sweep, time: float) -> Array:
        """A scan's points, taken back into the sensor's frame if a mapper has registered them."""
        if not self.registered_in:
            return sweep.points
        poses = (pose_at(self.tracks, frame, time, False) for frame in (self.sensor, self.registered_in))
        back = np.linalg.solve(*map(np.asarray, poses))
        with np.errstate(invalid="ignore"):
            points = sweep.points @ back[:3, :3].T + back[:3, 3]
        return np.where(sweep.points.any(axis=1, keepdims=True), points, 0).astype(np.float32)


def find_placing(capture: Capture, config: Config) -> Placing:
    """By tf if it leads to the world, or else by the odometry and the mounting. With neither, it is still."""
    tracks, frame, odometry = dict(capture.transforms), capture.frame, capture.odometry
    body, topic = capture.body or _BODY, capture.topics.odometry
    fixed = {*FIXED_FRAMES, config.frame_id, *([odometry.parent] if odometry else [])} - {""}
    frames = lineage(tracks, frame)
    is_registered, is_on_tf = (bool({name, name.rpartition("/")[2]} & fixed) for name in (frame, frames[-1]))
    if is_on_tf and not is_registered and frame != body:
        return Placing(tracks, frame, "", "by tf")
    if odometry:
        tracks[body] = odometry
        if any(config.odom.rpy_deg) and odometry.parent != config.frame_id:
            levelling = Rotation.from_euler("xyz", config.odom.rpy_deg, degrees=True)
            tracks[odometry.parent] = _mounted(config.frame_id, levelling, np.zeros(3))
        if body in frames[1:] and not is_registered:
            return Placing(tracks, frame, "", f"by {topic}, and the mounting on tf", odometry)
    rotation, position = config.sensor.mounting()
    tracks[_SENSOR] = _mounted(body, Rotation.from_matrix(rotation), position)
    source = f"by {topic}, sensor.position and sensor.rpy_deg" if odometry else "as if it stood still"
    return Placing(tracks, _SENSOR, frame if is_registered else "", source, odometry)


def _mounted(parent: str, rotation: Rotation, position: Array) -> Track:
    return Track(parent, np.array([[0.0, *position, *rotation.as_quat()]]), is_static=True)
