"""Our end of the line to Gazebo: orders go out, and times, poses and clouds come back."""

from collections import deque
from collections.abc import Mapping
from multiprocessing import Pipe
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.formats.records import Column, find_xyz, gather
from stitcher_ros.sim.gazebo.install import find_transport
from stitcher_ros.sim.gazebo.process import ChildProcess
from stitcher_ros.sim.simulator import VehicleState
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.state import Array

_DATATYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")  # By Gazebo's number for each.


class Pose(NamedTuple):
    """Where a model truly was, in the world's frame, at a time on Gazebo's clock."""

    time: float
    position: Array
    attitude: Array  # x, y, z, w.

    @classmethod
    def at_end_of(cls, time: float, chain: list[tuple[Any, Any]]) -> "Pose":
        """From positions and attitudes that are each in the frame of the one before."""
        position, attitude = map(np.array, chain[0])
        for offset, turn in chain[1:]:
            frame = Rotation.from_quat(attitude)
            position, attitude = position + frame.apply(offset), (frame * Rotation.from_quat(turn)).as_quat()
        return cls(time, position, attitude)


class Cloud(NamedTuple):
    """A sensor's cloud as Gazebo packed it: x ahead and z up, with infinities where a ray met nothing."""

    time: float
    frame: str
    fields: list[tuple[str, int, int, int]]  # Name, offset, datatype and count.
    height: int
    width: int
    point_step: int
    is_bigendian: bool
    data: bytes

    def thinned(self, stride: int) -> "Cloud":
        """Every `stride`-th ray of every `stride`-th row."""
        if stride == 1:
            return self
        rays = np.frombuffer(self.data, f"V{self.point_step}").reshape(self.height, self.width)
        kept = rays[min(stride, self.height) // 2 :: stride, min(stride, self.width) // 2 :: stride]
        return self._replace(height=kept.shape[0], width=kept.shape[1], data=kept.tobytes())

    def points(self) -> Array:
        """One (x, y, z) for each ray, finite or not."""
        xyz = [
            self.fields[index] for index in find_xyz([field[0] for field in self.fields], "Gazebo's cloud")
        ]
        order = ">" if self.is_bigendian else "<"
        columns = [
            Column(np.dtype(order + _DATATYPES[kind]), at, (self.point_step,)) for _, at, kind, _ in xyz
        ]
        return gather(self.data, (self.height * self.width,), columns)


class Link:
    """A transport process. `transport.py` lists the orders that it takes and the messages that it sends."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        program = find_transport()
        self._connection, theirs = Pipe()
        with theirs:
            self._transport = ChildProcess(program, [str(theirs.fileno())], variables, theirs.fileno())

    def send(self, order: str, *values: object) -> None:
        try:
            self._connection.send((order, values))
        except ConnectionError:
            raise self._broken() from None

    def receive(self, patience: float) -> tuple[str, Any]:
        """The kind of the next message and its value, or ("", None) if none comes in `patience` seconds."""
        try:
            if not self._connection.poll(patience):
                if self._transport.ending:
                    raise self._broken()
                return "", None
            kind, values = self._connection.recv()
        except (EOFError, ConnectionError):
            raise self._broken() from None
        if kind == "pose":
            return kind, Pose.at_end_of(*values)
        return kind, Cloud(*values) if kind == "cloud" else values

    def close(self) -> None:
        self._transport.close()
        self._connection.close()

    def _broken(self) -> PlanningError:
        ending = self._transport.ending or "hung up"
        return invalid_input(
            f"The process that holds Gazebo's bindings {ending}. {self._transport.output}".strip()
        )


class Motion:
    """A vehicle's state from its poses. Gazebo's own twist is a running mean, which lags by 5 steps."""

    def __init__(self) -> None:
        self._poses: deque[Pose] = deque(maxlen=3)

    def add(self, pose: Pose) -> VehicleState:
        """The state at a new pose. Its velocity is that of the parabola through the last three."""
        if self._poses and pose.time < self._poses[-1].time:
            self._poses.clear()
        elif self._poses and pose.time == self._poses[-1].time:
            self._poses.pop()
        self._poses.append(pose)
        times, positions, attitudes = (np.array(column) for column in zip(*self._poses, strict=True))
        velocity, body_rate = np.zeros(3), np.zeros(3)
        if len(times) > 1:
            gaps = np.diff(times)
            slopes = np.diff(positions, axis=0) / gaps[:, None]
            velocity = slopes[-1] + (slopes[-1] - slopes[0]) * gaps[-1] / gaps.sum()
            turn = Rotation.from_quat(attitudes[-2]).inv() * Rotation.from_quat(attitudes[-1])
            body_rate = turn.as_rotvec() / gaps[-1]
        return VehicleState(positions[-1], velocity, attitudes[-1], body_rate)
