"""What the vehicle can do."""

from dataclasses import dataclass
from typing import Any

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import check_fields, described
from stitcher_ros.values.vehicle import GRAVITY, Vehicle, checked_vehicle

__all__ = ["GRAVITY", "Limits"]


@dataclass(frozen=True)
class Limits:
    """Limits that hold at every instant of a flight. The defaults are the paper's vehicle.

    Thrust is per unit mass, so a hover takes 9.81 m/s². A limit of None is off. With a `vehicle`, jerk is
    continuous, and each rotor's thrust stays in its range too.
    """

    max_speed: float = described(10.0, "Top speed, in m/s", 0.01, 1000.0)
    min_thrust: float = described(0.85, "Least thrust per unit mass, in m/s²", 0.0, 1000.0)
    max_thrust: float = described(18.75, "Most thrust per unit mass, in m/s²", 0.0, 1000.0)
    max_tilt_deg: float = described(60.0, "Most tilt from upright, in degrees", 0.1, 90.0)
    max_body_rate: float = described(6.0, "Fastest turn of the thrust axis, in rad/s", 0.001, 1000.0)
    max_climb_speed: float | None = described(None, "Top speed upward, in m/s", 0.01, 1000.0)
    max_descent_speed: float | None = described(None, "Top speed downward, in m/s", 0.01, 1000.0)
    max_jerk: float | None = described(None, "Most jerk, in m/s³", 0.01, 1e6)
    max_yaw_rate: float = described(2.0, "Fastest change of heading, in rad/s", 0.001, 1000.0)
    vehicle: Vehicle | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if self.vehicle is not None:
            checked_vehicle(self.vehicle)
        if self.max_thrust <= GRAVITY:
            raise invalid_input(
                f"max_thrust is {self.max_thrust:g} m/s², so the vehicle cannot hover. "
                f"Thrust is per unit mass: raise it above gravity, {GRAVITY} m/s²."
            )
        if self.min_thrust >= GRAVITY:
            raise invalid_input(
                f"min_thrust is {self.min_thrust:g} m/s², so the vehicle cannot hover or descend. "
                f"Thrust is per unit mass: lower it below gravity, {GRAVITY} m/s²."
            )

    @classmethod
    def of(cls, vehicle: Vehicle, **changes: Any) -> "Limits":
        """Limits worked out from a vehicle, which leave its controller a reserve. `changes` replace them."""
        return cls(**(checked_vehicle(vehicle).usable_limits() | changes), vehicle=vehicle)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each limit that asks more than the vehicle has."""
        return () if self.vehicle is None else self.vehicle.shortfalls(self.min_thrust, self.max_thrust)
