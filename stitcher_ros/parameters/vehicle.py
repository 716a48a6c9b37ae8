"""The parameters `vehicle.*`: the one description that the planner, the simulator and the controller read."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.option import check_fields, described
from stitcher_ros.values.vehicle import VEHICLE_NAMES, Vehicle

_NEEDED = ("mass", "arm_length", "inertia", "rotor_thrust", "torque_ratio")


def _fixed(default: Any, description: str, **more: Any) -> Any:
    """Other nodes read it once, as they start. `Vehicle` checks its range, and knows the likely slips."""
    return described(default, description, live=False, **more)


@dataclass(frozen=True)
class VehicleOptions:
    """A ready vehicle by name, perhaps with changes, or one that is described. Zeros are unset."""

    name: str = _fixed("", f"A ready vehicle: {', '.join(VEHICLE_NAMES)}")
    mass: float = _fixed(0.0, "Ready to fly, in kg")
    arm_length: float = _fixed(0.0, "From the centre to a rotor, in m")
    inertia: tuple[float, ...] = _fixed((0.0, 0.0, 0.0), "The moments about x, y and z, in kg·m²", length=3)
    rotor_thrust: tuple[float, ...] = _fixed((0.0, 0.0), "One rotor's least and most, in N", length=2)
    torque_ratio: float = _fixed(0.0, "A rotor's yaw torque over its thrust, in m")
    radius: float = _fixed(0.0, "From the centre to the farthest tip of a propeller, in m")
    drag: float = _fixed(0.0, "Deceleration in m/s² for each m/s of airspeed")
    rotor_lag: float = _fixed(0.0, "The time constant of a rotor's speed, in s")

    def __post_init__(self) -> None:
        check_fields(self)
        self.build()

    def build(self) -> Vehicle | None:
        """The vehicle, if one is set. A radius alone is none: files written for other planners have that."""
        given = {field.name: getattr(self, field.name) for field in fields(Vehicle)}
        changes = {name: value for name, value in given.items() if np.any(value)}
        if not self.name and changes.keys() <= {"radius"}:
            return None
        if not self.name and (lacking := [f"vehicle.{name}" for name in _NEEDED if name not in changes]):
            raise invalid_input(
                f"The vehicle is described only in part. Set vehicle.name, or {', '.join(lacking)}."
            )
        try:
            return replace(Vehicle.named(self.name), **changes) if self.name else Vehicle(**changes)
        except PlanningError as error:
            raise invalid_input(f"In vehicle.*: {error.message}") from None


def limits_for(vehicle: Vehicle, limits: Limits) -> Limits:
    """Limits for a vehicle. Each that is still at its default, which is another vehicle's, is worked out."""
    changes = {field.name: getattr(limits, field.name) for field in fields(Limits) if field.name != "vehicle"}
    defaults = Limits()
    return Limits.of(
        vehicle, **{key: value for key, value in changes.items() if value != getattr(defaults, key)}
    )
