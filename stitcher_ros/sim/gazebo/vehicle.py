"""Our quadrotor in a real Gazebo, flown in step with Gazebo's clock."""

import math
import os
import tempfile
from collections import deque
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.sim.gazebo.airframe import (
    CLOUD_TOPIC,
    POSE_TOPIC,
    SCAN_PERIOD,
    TICK,
    TWIST_TOPIC,
    airframe_sdf,
)
from stitcher_ros.sim.gazebo.controller import twist_command
from stitcher_ros.sim.gazebo.install import find_gazebo
from stitcher_ros.sim.gazebo.link import Cloud, Motion, Pose
from stitcher_ros.sim.gazebo.server import Server
from stitcher_ros.sim.gazebo.world_file import PHYSICS_STEP, write_world
from stitcher_ros.sim.ground import touchdown
from stitcher_ros.sim.scanner import Scan
from stitcher_ros.sim.simulator import VehicleState
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array

_SETTLING = 1.5  # Seconds of hover before the flight's time begins. The vehicle sags as its rotors spin up.
_MOST_TRIES = 4

# Gazebo sends up to ten statistics a second, and none while a step or a rendering holds it up.
_QUIET_TURNS, _MOST_IDLE_TURNS = 4, 80
_ROUNDING = PHYSICS_STEP / 2  # Seconds.
_KEPT = 10  # Poses and clouds that wait to be taken.


class GazeboVehicle:
    """A vehicle that hovers at `position` until it is given a reference. Close it, or use it in a `with`.

    `world` is a map's name, file or points. The hover is at the time `now`, or with None at Gazebo's own.
    """

    time: float  # How far the simulation has come.
    state: VehicleState  # Gazebo's truth, at that time.

    def __init__(
        self,
        world: str | os.PathLike[str] | Array,
        position: ArrayLike,
        options: SensorOptions | None = None,
        yaw: float = 0.0,
        now: float | None = 0.0,
        shown: bool = False,
    ) -> None:
        find_gazebo()  # Before a large map is read for nothing.
        self._options = options or SensorOptions()
        self._sensor = self._options.build()
        self._reference = Reference.hover(position, yaw)
        attitude = np.array([0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2)])
        self.state = VehicleState(np.array(position, float), np.zeros(3), attitude, np.zeros(3))
        self.time = self._epoch = 0.0  # The second is our time when Gazebo's was zero.
        self._motion = Motion()
        self._poses: deque[Pose] = deque(maxlen=_KEPT)
        self._clouds: deque[tuple[Cloud, Pose]] = deque(maxlen=_KEPT)
        self._cloud: Cloud | None = None  # One that has yet to be matched with its pose.
        self._cloud_due = math.inf  # On Gazebo's clock, as is the next.
        self._clock = 0.0
        self._idle_turns = 0  # How often Gazebo has told its clock since our last order.
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="stitcher-gazebo-")))
            model = airframe_sdf(tuple(self.state.position.tolist()), float(yaw), self._options)
            self._world = write_world(world, model, folder, self._sensor is not None, shown)
            self.server = Server(self._world, cleanup, shown)
            self._settle()
            self._cleanup = cleanup.pop_all()
        if now is not None:
            self.time, self._epoch = now, now - self.time

    def __enter__(self) -> "GazeboVehicle":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End Gazebo."""
        self._cleanup.close()

    def follow(self, reference: Reference, now: float) -> None:
        """Fly `reference` from here on."""
        self.advance(min(now, reference.start_time))
        self._reference = reference

    def touch_down(self) -> None:
        """Finish a landing whose reference ends just over the ground, as an autopilot would."""
        self._reference = touchdown(self._reference, self.time)

    def advance(self, now: float) -> None:
        """Simulate in whole ticks until `time` is within half a tick of `now`. Raises if Gazebo fails."""
        while self.time + TICK / 2 < now:
            self._tick()

    def take_scans(self) -> list[Scan]:
        """Those since the last call. Their points are one to a ray, and infinite where it met nothing."""
        scans = [self._scan(cloud, pose) for cloud, pose in self._clouds]
        self._clouds.clear()
        return scans

    def _scan(self, cloud: Cloud, pose: Pose) -> Scan:
        (turn, offset), body = self._options.mounting(), Rotation.from_quat(pose.attitude)
        points = cloud.points()
        if self._sensor and self._sensor.optical:  # A product with FROM_OPTICAL would make NaN of infinity.
            points = points[:, [1, 2, 0]] * (-1, -1, 1)
        attitude = (body * Rotation.from_matrix(turn)).as_quat()
        return Scan(points, pose.position + body.apply(offset), attitude, cloud.time + self._epoch)

    def _settle(self) -> None:
        """Hover until the vehicle is still, and its clouds flow."""
        for _ in range(_MOST_TRIES):
            self._connect()
            if not self._sensor or self._start_sensor():
                break
        else:
            raise self.server.failure("Gazebo cannot render: its sensor gives no cloud.")
        self.advance(_SETTLING)
        self._clouds = deque(list(self._clouds)[-1:], maxlen=_KEPT)

    def _start_sensor(self) -> bool:
        """Step gently until the first cloud, and say whether it came.

        A sensor's first instant is rendered twice. If Gazebo 8 is stepped just as the second rendering is
        asked for, its Sensors system waits for ever on a signal that has passed.
        """
        for _ in range(round(3 * SCAN_PERIOD / TICK)):
            heard, self._idle_turns = self._cloud_due < math.inf, 0
            self.server.wait(lambda: self._idle_turns >= _QUIET_TURNS, self._hear, "its clock")
            if heard:
                return True
            self._tick()
        return False

    def _connect(self) -> None:
        """Make the links afresh. On a busy machine, Gazebo's transport can lose the first word on one."""
        server, statistics = self.server, f"/world/{self._world.name}/stats"
        server.connect(POSE_TOPIC, statistics, *([CLOUD_TOPIC] if self._sensor else []))
        server.link.send("watch_odometry", POSE_TOPIC)
        if self._sensor:
            server.link.send("watch_cloud", CLOUD_TOPIC)
        # A paused Gazebo sends only these. Once one is heard, what was asked for earlier will be too.
        server.link.send("watch_statistics", statistics)
        self._idle_turns, self._cloud_due = 0, math.inf
        server.wait(lambda: self._idle_turns, self._hear, "its clock")

    def _step(self) -> bool:
        """Order one tick, and say whether its pose came."""
        velocity, yaw_rate = twist_command(self.state, self._reference, self.time)
        self.server.controls.send("drive", TWIST_TOPIC, velocity.tolist(), yaw_rate)
        self.server.controls.send("step", self._world.name, round(TICK / PHYSICS_STEP))
        before, self._idle_turns = self.time, 0
        self.server.wait(
            lambda: self.time > before or self._idle_turns > _MOST_IDLE_TURNS, self._hear, "a pose"
        )
        return self.time > before

    def _tick(self) -> None:
        for _ in range(_MOST_TRIES):
            if self._step():
                break
            self._connect()
        else:
            raise self.server.failure("Gazebo runs, but does not move the vehicle.")
        # However slowly Gazebo renders, the vehicle waits for each cloud, as if it took no time.
        self.server.wait(lambda: self.time - self._epoch < self._cloud_due - _ROUNDING, self._hear, "a cloud")
        if self._cloud:
            self._clouds += [
                (self._cloud, p) for p in self._poses if abs(p.time - self._cloud.time) < _ROUNDING
            ]
            self._cloud = None

    def _hear(self, kind: str, message: Any) -> None:
        if kind == "cloud":
            self._cloud, self._cloud_due = message, message.time + SCAN_PERIOD
        elif kind == "clock":
            _refuse_reset(self._clock, message)
            self._clock, self._idle_turns = message, self._idle_turns + 1
        elif kind == "pose":
            _refuse_reset(self._poses[-1].time if self._poses else 0.0, message.time)
            self._poses.append(message)
            self.state, self.time = self._motion.add(message), message.time + self._epoch


def _refuse_reset(before: float, now: float) -> None:
    if now < before:
        raise invalid_input(
            f"Gazebo was reset: its clock went from {before:.2f} s to {now:.2f} s. Start the flight again."
        )
