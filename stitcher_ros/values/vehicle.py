"""A quadrotor's body and rotors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.option import checked_number

GRAVITY = 9.81  # m/s²
ROTORS = ("front_left", "front_right", "rear_right", "rear_left")
# The sign of each rotor's torque about x, y and z. The first and third spin clockwise, seen from above.
TORQUE_SIGNS = np.array([(1, -1, 1), (-1, -1, -1), (-1, 1, 1), (1, 1, -1)], dtype=float)

MAX_THRUST_TO_WEIGHT = 30.0  # Racing drones reach about 15.
LEAST_GYRATION, MOST_GYRATION = 0.05, 3.0  # The radius of gyration, in arm lengths.
INERTIA_ERROR = 0.02  # A flat frame's measured moments can break the triangle inequality by this share.
ROUNDING = 1e-3  # A limit this near the vehicle's own is the same, as a user would type it.

RATE_STEP = 6.0  # rad/s. A window is long enough for the rotors to change the body rate by this.
YAW_COUPLING = 0.15  # The yaw acceleration that holds a tilted vehicle's heading, over the one that tilts it.
SHORTEST_WINDOW, LONGEST_WINDOW = 0.04, 0.2  # Seconds. A longer one would cut corners by centimetres.
YAW_SHARE = 0.3  # Of the rotors' authority, for turning the heading.

USED_SHARE = 0.6  # Of what the rotors can add to a hover or take from it. The controller keeps the rest.
USED_THRUST, USED_TILT_DEG = 2.0 * GRAVITY, 45.0  # The most that is suggested, however strong the rotors are.
USED_TILTING = 100.0  # rad/s². Authority beyond this is more than a controller makes use of.
RATE_RISE = 0.1  # Seconds in which the rotors, once they have responded, should reach the top body rate.

# PX4's Gazebo model, and RotorPy's two. Each drag is the rotors' own, at a hover.
_READY: dict[str, tuple[Any, ...]] = {
    "x500": (2.06, 0.246, (0.024, 0.024, 0.044), (0.2, 8.5), 0.016, 0.39, 0.12, 0.025),
    "hummingbird": (0.5, 0.17, (3.65e-3, 3.68e-3, 7.03e-3), (0.0, 12.5), 0.0244, 0.27, 0.447, 0.005),
    "crazyflie": (0.03, 0.043, (1.43e-5, 1.43e-5, 2.89e-5), (0.0, 0.1437), 0.0339, 0.066, 0.244, 0.072),
}
VEHICLE_NAMES = tuple(_READY)


@dataclass(frozen=True)
class Vehicle:
    """An X-frame quadrotor, in SI units. Body x is ahead, y left and z up.

    Args:
        mass: in kg, ready to fly.
        arm_length: from the centre to a rotor, in m.
        inertia: the moments about x, y and z, in kg·m².
        rotor_thrust: one rotor's least and most, in N.
        torque_ratio: a rotor's yaw torque over its thrust, in m.
        radius: of the ball that holds the airframe and its propellers, in m.
        drag: deceleration in m/s² for each m/s of airspeed across the rotors, at a hover's thrust.
        rotor_lag: the time constant of a rotor's speed, in s.
    """

    mass: float
    arm_length: float
    inertia: tuple[float, float, float]
    rotor_thrust: tuple[float, float]
    torque_ratio: float
    radius: float | None = None
    drag: float = 0.0
    rotor_lag: float = 0.0

    def __post_init__(self) -> None:
        checked = {
            "mass": _number("mass", self.mass, 0.001, 500.0, "kg, not grams"),
            "arm_length": _number("arm_length", self.arm_length, 0.005, 5.0, "metres, not millimetres"),
            "inertia": _numbers("inertia", self.inertia, ("x", "y", "z"), 1e-9, 1e4, "kg·m²"),
            "rotor_thrust": _numbers("rotor_thrust", self.rotor_thrust, ("least", "most"), 0, 1e5, "newtons"),
            "torque_ratio": _number("torque_ratio", self.torque_ratio, 1e-4, 1.0, "metres, not millimetres"),
            "drag": _number("drag", self.drag, 0.0, 5.0, "m/s² for each m/s"),
            "rotor_lag": _number("rotor_lag", self.rotor_lag, 0.0, 0.5, "seconds, not milliseconds"),
        }
        vars(self).update(checked)
        if self.radius is not None:
            reach = self.arm_length, 10 * self.arm_length
            vars(self)["radius"] = _number("radius", self.radius, *reach, "metres, to the propellers' tips")
        self._check_thrust()
        self._check_inertia()

    @classmethod
    def named(cls, name: str) -> "Vehicle":
        """A ready vehicle: "x500", "hummingbird" or "crazyflie"."""
        if not isinstance(name, str) or name.strip().lower() not in _READY:
            raise invalid_input(f"No vehicle is named {name!r:.80}. Choose one of: {', '.join(_READY)}.")
        return cls(*_READY[name.strip().lower()])

    @property
    def outer_radius(self) -> float:
        """`radius`, or else the reach of the largest propellers that fit the frame, in m."""
        return self.radius or self.arm_length * (1 + math.sqrt(0.5))

    @property
    def hover_thrust(self) -> float:
        """One rotor's thrust in a hover, in N."""
        return self.mass * GRAVITY / 4

    @property
    def thrust_range(self) -> tuple[float, float]:
        """The least and the most thrust of all four rotors, per unit mass, in m/s²."""
        least, most = self.rotor_thrust
        return 4 * least / self.mass, 4 * most / self.mass

    @property
    def thrust_per_torque(self) -> tuple[float, float, float]:
        """The change in each rotor's thrust that gives 1 N·m about x, y and z, in N."""
        across = math.sqrt(2) / (4 * self.arm_length)
        return across, across, 1 / (4 * self.torque_ratio)

    @property
    def angular_authority(self) -> tuple[float, float]:
        """The angular acceleration that takes a rotor from a hover to its nearer limit, in rad/s².

        The first is in tilt, about the weakest axis, and the second in yaw.
        """
        (least, most), (across, _, around), (x, y, z) = (
            self.rotor_thrust,
            self.thrust_per_torque,
            self.inertia,
        )
        spare = min(most - self.hover_thrust, self.hover_thrust - least)
        return spare / (across * math.hypot(x, y)), spare / (around * z)

    @cached_property
    def window(self) -> float:
        """Seconds over which a step in jerk is spread, so that the rotors can give it."""
        tilting, yawing = self.angular_authority
        return min(max(RATE_STEP * (1 / tilting + YAW_COUPLING / yawing), SHORTEST_WINDOW), LONGEST_WINDOW)

    @cached_property
    def yaw_acceleration(self) -> float:
        """The most that a flight asks for, in rad/s²."""
        return YAW_SHARE * self.angular_authority[1]

    def usable_limits(self) -> dict[str, float]:
        """Fields of `Limits` that leave the controller a reserve."""
        (least, most), (tilting, yawing) = self.thrust_range, self.angular_authority
        max_thrust = min(GRAVITY + USED_SHARE * (most - GRAVITY), USED_THRUST)
        rise = RATE_RISE**2 / (RATE_RISE + 4 * self.rotor_lag)  # Slow rotors follow a quick turn badly.
        return {
            "min_thrust": GRAVITY - USED_SHARE * (GRAVITY - least),
            "max_thrust": max_thrust,
            "max_tilt_deg": min(max(math.degrees(math.acos(GRAVITY / max_thrust)), 0.1), USED_TILT_DEG),
            "max_body_rate": max(USED_SHARE * min(tilting, USED_TILTING) * rise, 0.001),
            "max_yaw_rate": min(max(math.sqrt(USED_SHARE * yawing), 0.001), 2.0),
        }

    def shortfalls(self, min_thrust: float, max_thrust: float) -> tuple[str, ...]:
        """A sentence for each of two limits on thrust, in m/s², that the rotors cannot reach."""
        least, most = self.thrust_range
        return tuple(
            f"{name} is {asked:g} m/s², but the vehicle's rotors give {side} {has:.4g} m/s², "
            "so flights are planned within that."
            for name, asked, side, has, is_beyond in (
                ("min_thrust", min_thrust, "at least", least, min_thrust < least * (1 - ROUNDING)),
                ("max_thrust", max_thrust, "at most", most, max_thrust > most * (1 + ROUNDING)),
            )
            if is_beyond
        )

    def rotor_thrusts(
        self, thrust: NDArray[Any], body_rate: NDArray[Any], angular_acceleration: NDArray[Any]
    ) -> NDArray[Any]:
        """Each rotor's thrust (n, 4) in N, in the order of `ROTORS`, by Euler's equations.

        `thrust` (n,) is per unit mass, and the others (n, 3) are in the body frame.
        """
        torque = angular_acceleration * self.inertia + np.cross(body_rate, body_rate * self.inertia)
        return self.mass / 4 * thrust[..., None] + (torque * self.thrust_per_torque) @ TORQUE_SIGNS.T

    def _check_thrust(self) -> None:
        (least, most), hover = self.rotor_thrust, self.hover_thrust
        needed = f"A mass of {self.mass:g} kg takes {hover:.4g} N from each rotor to hover"
        if least >= most:
            raise invalid_input(f"rotor_thrust's least, {least:g} N, must be under its most, {most:g} N.")
        if most <= hover:
            raise invalid_input(
                f"rotor_thrust's most is {most:g} N, so the vehicle cannot hover. {needed}. "
                "Give the mass in kg, not grams, and the thrust in newtons, not kg."
            )
        if least >= hover:
            raise invalid_input(
                f"rotor_thrust's least is {least:g} N, so the vehicle cannot hover or descend. {needed}."
            )
        if most > (bound := MAX_THRUST_TO_WEIGHT * hover):
            raise invalid_input(
                f"rotor_thrust's most is {most:g} N, and must be at most {bound:.4g} N, "
                f"which lifts {MAX_THRUST_TO_WEIGHT:g} times the mass of {self.mass:g} kg. "
                "Give one rotor's thrust in newtons, not grams: 100 g is 0.981 N."
            )

    def _check_inertia(self) -> None:
        low, high = (self.mass * (share * self.arm_length) ** 2 for share in (LEAST_GYRATION, MOST_GYRATION))
        for axis, moment in zip("xyz", self.inertia, strict=True):
            if not low <= moment <= high:
                raise invalid_input(
                    f"inertia about {axis} is {moment:g} kg·m², and must be from {low:.3g} to {high:.3g} for "
                    f"a mass of {self.mass:g} kg and an arm_length of {self.arm_length:g} m. "
                    "Give all three in kg and metres, not grams or millimetres."
                )
        for axis, moment in zip("xyz", self.inertia, strict=True):
            if moment > (1 + INERTIA_ERROR) * (others := sum(self.inertia) - moment):
                raise invalid_input(
                    f"inertia about {axis} is {moment:g} kg·m², which no body has: "
                    f"it can be at most the sum of the other two, {others:g}."
                )


def checked_vehicle(value: Any) -> Vehicle:
    """The value, if it is a vehicle."""
    if not isinstance(value, Vehicle):
        raise invalid_input(f'vehicle must be a Vehicle, such as Vehicle.named("x500"), not {value!r:.80}.')
    return value


def _number(name: str, value: Any, low: float, high: float, unit: str) -> float:
    try:
        return checked_number(name, value, low, high)
    except PlanningError as error:
        raise invalid_input(f"{error} Give it in {unit}.") from None


def _numbers(
    name: str, value: Any, parts: Sequence[str], low: float, high: float, unit: str
) -> tuple[float, ...]:
    items = list(value) if np.iterable(value) and not isinstance(value, str) else []
    if len(items) != len(parts):
        raise invalid_input(f"{name} must be {len(parts)} numbers ({', '.join(parts)}), not {value!r:.80}.")
    return tuple(
        _number(f"{name}'s {part}", item, low, high, unit) for part, item in zip(parts, items, strict=True)
    )
