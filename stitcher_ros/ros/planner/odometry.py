"""Messages on `odom`, as states in the world frame, and what is wrong with their frame."""

import numpy as np
from nav_msgs.msg import Odometry

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.ros.frames import DRIFT, Frames, Placement
from stitcher_ros.ros.planner.inputs import read_odometry
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import State

_AROUND = np.vstack([np.eye(3), -np.eye(3)]) * 2.0  # Metres from the vehicle, so that a turn counts too.


class OdometryReader:
    """Levels odometry by `odom.rpy_deg`, and warns once the world frame has jumped against its frame."""

    def __init__(self, pilot: Pilot, frames: Frames) -> None:
        self._pilot, self._frames = pilot, frames
        self._imu: Placement | None = None  # On the vehicle, and so at first in the world.
        self._last_frame: Placement | None = None
        if any(angles := pilot.config.odom.rpy_deg):
            from scipy.spatial.transform import Rotation  # Slow to import, and seldom needed.

            self._imu = Placement(Rotation.from_euler("xyz", angles, degrees=True).as_matrix(), np.zeros(3))

    def read(self, message: Odometry) -> tuple[State, Placement]:
        """The vehicle's state, and the pose of the message's child frame. Raises PlanningError."""
        if self._imu:
            return self._levelled(message, self._imu)
        state, body = read_odometry(message, self._frames)
        frame, last = self._frames.lookup("odometry", message.header), self._last_frame
        self._last_frame = frame
        if frame and last:
            jump = frame.farthest_from(last, frame.inverse().apply(state.position + _AROUND))
            if jump > DRIFT * self._pilot.config.map.clearance:
                self._pilot.warn(
                    "frames",
                    f"The frame '{self._frames.world}' jumped by {jump:.2f} m against "
                    f"'{message.header.frame_id}', which moves the vehicle off its flight and its live map. "
                    f"Set frame_id to '{message.header.frame_id}': goals and maps then follow each jump.",
                )
        return state, body

    def _levelled(self, message: Odometry, imu: Placement) -> tuple[State, Placement]:
        frame = message.header.frame_id.lstrip("/")
        if frame in ("", self._frames.world.lstrip("/")):
            raise invalid_input(
                f"odom.rpy_deg says that the odometry's frame is not level, and that frame is frame_id, "
                f"'{self._frames.world}'. Give frame_id another name, for the level frame."
            )
        self._frames.fixed = {frame: imu}
        state, body = read_odometry(message, self._frames)
        return State(state.position, state.velocity, yaw=body.carrying(imu.inverse()).yaw), body
