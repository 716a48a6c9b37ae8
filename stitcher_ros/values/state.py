"""The vehicle's state: one to plan from, and many along a flight."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stitcher_ros.values.capacity import MAX_ANGLE, MAX_COORDINATE
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.vehicle import GRAVITY, Vehicle

Array = NDArray[Any]


def checked_vector(name: str, value: ArrayLike) -> Array:
    """A copy of the value as three finite floats."""
    try:
        vector = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        vector = np.empty(0)
    if vector.shape != (3,):
        raise invalid_input(f"The {name} must be three numbers (x, y, z), not {value!r:.80}.")
    x, y, z = vector.tolist()
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE and abs(z) <= MAX_COORDINATE):
        raise invalid_input(
            f"The {name} is {xyz(vector)}. Each part must be a finite number within ±{MAX_COORDINATE:g}."
        )
    return vector


def checked_angle(name: str, value: Any) -> float:
    """The value as a float, in radians, that is small enough to mean one heading."""
    return checked_number(name, value, -MAX_ANGLE, MAX_ANGLE)


def length_through(points: ArrayLike) -> float:
    """The length of the straight lines that join some points (n, 3) in order."""
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def xyz(vector: ArrayLike) -> str:
    """A vector as messages quote it."""
    return "(" + ", ".join(f"{round(part, 3):.12g}" for part in np.asarray(vector).tolist()) + ")"


@dataclass(frozen=True, init=False, eq=False)
class State:
    """Position (m), velocity (m/s) and acceleration (m/s²) in the world frame, yaw (rad) and its rate."""

    position: Array
    velocity: Array
    acceleration: Array
    yaw: float
    yaw_rate: float
    source = cast(tuple[Any, float] | None, None)  # The path that it is on, and when. No copy keeps it.
    flight = cast(Any, None)  # The trajectory that has that path, if it has a vehicle.

    def __init__(
        self,
        position: ArrayLike,
        velocity: ArrayLike = (0.0, 0.0, 0.0),
        acceleration: ArrayLike = (0.0, 0.0, 0.0),
        yaw: float = 0.0,
        yaw_rate: float = 0.0,
    ) -> None:
        object.__setattr__(self, "position", checked_vector("position", position))
        object.__setattr__(self, "velocity", checked_vector("velocity", velocity))
        object.__setattr__(self, "acceleration", checked_vector("acceleration", acceleration))
        object.__setattr__(self, "yaw", checked_angle("yaw", yaw))
        object.__setattr__(self, "yaw_rate", checked_angle("yaw_rate", yaw_rate))

    @classmethod
    def at_rest(cls, position: Array) -> "State":
        """A hover at a position that has been checked."""
        return cls.on_path(position, np.zeros(3), np.zeros(3), 0.0, 0.0, None)

    @classmethod
    def on_path(
        cls,
        position: Array,
        velocity: Array,
        acceleration: Array,
        yaw: float,
        yaw_rate: float,
        source: tuple[Any, float] | None,
        flight: Any = None,
    ) -> "State":
        """A state that a trajectory gives, and that needs no checks."""
        state = cls.__new__(cls)
        fields = state.__dict__
        fields["position"], fields["velocity"], fields["acceleration"] = position, velocity, acceleration
        fields["yaw"], fields["yaw_rate"], fields["source"], fields["flight"] = yaw, yaw_rate, source, flight
        return state


@dataclass(frozen=True, eq=False)
class States:
    """States at n times. Attitude, its rates and the thrusts follow from the rest by flatness."""

    position: Array  # (n, 3)
    velocity: Array
    acceleration: Array
    jerk: Array
    yaw: Array  # (n,). Continuous, so it may pass ±π.
    yaw_rate: Array
    _: KW_ONLY
    snap: Array | float = 0.0  # (n, 3)
    yaw_acceleration: Array | float = 0.0  # (n,)
    vehicle: Vehicle | None = None

    @cached_property
    def thrust(self) -> Array:
        """Thrust per unit mass, (n,), in m/s²."""
        return np.linalg.norm(self._force, axis=-1)

    @cached_property
    def attitude(self) -> Array:
        """Body to world, as quaternions (n, 4) in the order x, y, z, w. Its Z-Y-X Euler yaw is `yaw`."""
        halves = np.array([*self._roll_pitch, self.yaw]) / 2
        (cr, cp, cy), (sr, sp, sy) = np.cos(halves), np.sin(halves)
        x, y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
        z, w = cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy
        return np.stack([x, y, z, w], axis=-1)

    @cached_property
    def body_rate(self) -> Array:
        """Angular velocity in the body frame, (n, 3), in rad/s."""
        (cr, cp), (sr, sp) = np.cos(self._roll_pitch), np.sin(self._roll_pitch)
        ahead, left, up = self._in_heading_frame(self.jerk)
        # Jerk across the thrust axis turns it: along body x it pitches, and along body y it rolls.
        about_y = (ahead * cp - up * sp) / self.thrust
        about_x = -(sr * (ahead * sp + up * cp) + left * cr) / self.thrust
        about_z = (self.yaw_rate * cp - about_y * sr) / cr
        return np.stack([about_x, about_y, about_z], axis=-1)

    @cached_property
    def angular_acceleration(self) -> Array:
        """The body rate's own rate, (n, 3), in rad/s². A step in jerk would add an impulse to it."""
        (cr, cp), (sr, sp) = np.cos(self._roll_pitch), np.sin(self._roll_pitch)
        p, q, r = np.moveaxis(self.body_rate, -1, 0)
        ahead, left, up = self._in_heading_frame(np.broadcast_to(self.snap, self.jerk.shape))
        growth = 2 * np.sum(self._force * self.jerk, axis=-1) / self.thrust**2
        about_y = (ahead * cp - up * sp) / self.thrust - growth * q - p * r
        about_x = -(sr * (ahead * sp + up * cp) + left * cr) / self.thrust - growth * p + q * r
        # The derivative of yaw_rate·cos(pitch) = q·sin(roll) + r·cos(roll).
        coupling = (q * cr - r * sr) * (p + 2 * self.yaw_rate * sp)
        about_z = (self.yaw_acceleration * cp - coupling - about_y * sr) / cr
        return np.stack([about_x, about_y, about_z], axis=-1)

    @cached_property
    def rotor_thrust(self) -> Array | None:
        """Each rotor's thrust (n, 4) in N, clockwise from the front left. None with no vehicle."""
        if self.vehicle is None:
            return None
        return self.vehicle.rotor_thrusts(self.thrust, self.body_rate, self.angular_acceleration)

    @cached_property
    def _force(self) -> Array:
        return self.acceleration + np.array([0.0, 0.0, GRAVITY])

    @cached_property
    def _roll_pitch(self) -> Array:
        ahead, left, up = self._in_heading_frame(self._force)
        return np.array([np.arctan2(-left, np.hypot(ahead, up)), np.arctan2(ahead, up)])

    def _in_heading_frame(self, vectors: Array) -> tuple[Array, Array, Array]:
        x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
        cos, sin = np.cos(self.yaw), np.sin(self.yaw)
        return cos * x + sin * y, cos * y - sin * x, z
