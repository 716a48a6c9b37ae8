"""A flight's samples, written straight into the points of a message. In NumPy this took longer than the plan.

It imports no ROS, so that `stitcher compile` can compile it anywhere.
"""

import math

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, cross, dot, norm, store
from stitcher_ros.values.limits import GRAVITY
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

# A MultiDOFJointTrajectoryPoint of one joint, in slots of eight bytes. A list's length has a slot of its own.
POSITION, ROTATION, VELOCITY, TURN, ACCELERATION, TIME, SLOTS = 1, 4, 9, 12, 16, 22, 23
_LENGTHS = (0, 8, 15)


def sample_points(trajectory: Trajectory, times: Array, level: bool = False) -> Array:
    """The points (n, SLOTS) at increasing times, without stamps. With `level`, they turn by yaw alone."""
    points = np.zeros((len(times), SLOTS))
    # Any other kind of array would compile the kernel again.
    parts = (part if part.flags.carray else part.copy() for part in (*trajectory.path, *trajectory.heading))
    durations, path, yaw_durations, yaws = parts
    _sample(
        durations, path, yaw_durations, yaws, times, trajectory.duration, level, points, points.view(np.int64)
    )
    return points


def warm_up_sampling() -> None:
    sample_points(Trajectory.hover((0, 0, 0)), np.zeros(1))


@kernel
def _sample(
    durations: Array,
    path: Array,
    yaw_durations: Array,
    yaws: Array,
    times: Array,
    end: float,
    level: bool,
    points: Array,
    integers: Array,
) -> None:
    piece, began, yaw_piece, yaw_began = 0, 0.0, 0, 0.0
    for row in range(len(times)):
        time = min(max(times[row], 0.0), end)
        piece, began = _seek(durations, piece, began, time)
        yaw_piece, yaw_began = _seek(yaw_durations, yaw_piece, yaw_began, time)
        acceleration = _vector(path, piece, 2, time - began)
        store(points, row, POSITION, _vector(path, piece, 0, time - began))
        store(points, row, VELOCITY, _vector(path, piece, 1, time - began))
        store(points, row, ACCELERATION, acceleration)
        for slot in _LENGTHS:
            integers[row, slot] = 1
        # Jerk steps to zero once the flight is over, and a controller must not feed it forward.
        jerk = ZERO if level or time >= end else _vector(path, piece, 3, time - began)
        force = Vec(0.0, 0.0, GRAVITY) + (ZERO if level else acceleration)
        elapsed = time - yaw_began
        yaw, rate = _taylor(yaws, yaw_piece, 0, 0, elapsed), _taylor(yaws, yaw_piece, 0, 1, elapsed)
        _orient(force, jerk, yaw, rate, points, row)


@inner
def _seek(durations: Array, piece: int, began: float, time: float) -> tuple[int, float]:
    """The piece that holds a time, and when it begins, looking on from an earlier one."""
    while piece + 1 < len(durations) and began + durations[piece] <= time:
        piece, began = piece + 1, began + durations[piece]
    return piece, began


@inner
def _taylor(derivatives: Array, piece: int, axis: int, order: int, elapsed: float) -> float:
    value = 0.0
    for term in range(derivatives.shape[1] - 1, order - 1, -1):
        value = value * (elapsed / (term - order + 1)) + derivatives[piece, term, axis]
    return value


@inner
def _vector(path: Array, piece: int, order: int, elapsed: float) -> Vec:
    return Vec(
        _taylor(path, piece, 0, order, elapsed),
        _taylor(path, piece, 1, order, elapsed),
        _taylor(path, piece, 2, order, elapsed),
    )


@inner
def _orient(force: Vec, jerk: Vec, yaw: float, yaw_rate: float, points: Array, row: int) -> None:
    """The attitude that `States.attitude` gives, and the angular velocity in the world frame."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    ahead, left = cos * force.x + sin * force.y, cos * force.y - sin * force.x
    roll, pitch = math.atan2(-left, math.hypot(ahead, force.z)), math.atan2(ahead, force.z)
    cr, cp, cy = math.cos(roll / 2), math.cos(pitch / 2), math.cos(yaw / 2)
    sr, sp, sy = math.sin(roll / 2), math.sin(pitch / 2), math.sin(yaw / 2)
    axis = Vec(sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy)
    store(points, row, ROTATION, axis)
    points[row, ROTATION + 3] = cr * cp * cy + sr * sp * sy
    # Jerk swings the thrust axis. The spin about that axis is what gives the Euler yaw its rate.
    up = (1.0 / norm(force)) * force
    swing = (1.0 / norm(force)) * cross(up, jerk)
    rise = math.tan(pitch)  # The yaw's rate is ω·(rise·cos, rise·sin, 1).
    gauge = Vec(rise * cos, rise * sin, 1.0)
    store(points, row, TURN, swing + ((yaw_rate - dot(swing, gauge)) / dot(up, gauge)) * up)
