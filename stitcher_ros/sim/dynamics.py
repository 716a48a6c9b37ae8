"""RotorPy's model of a vehicle."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.vehicle import ROTORS, TORQUE_SIGNS, Vehicle

if TYPE_CHECKING:
    from rotorpy.vehicles.multirotor import Multirotor

DEFAULT_VEHICLE = Vehicle.named("hummingbird")  # Its size serves where no vehicle is given.
# For a vehicle that leaves them out. With no drag, it would feel no wind.
TYPICAL_DRAG, TYPICAL_ROTOR_LAG = 0.3, 0.03  # 1/s, and seconds.

_TOP_SPEED = 1000.0  # rad/s. Any would do, since each coefficient is scaled to it.


def rotorpy_model(vehicle: Vehicle | None, step: float) -> "Multirotor":
    """The model of a vehicle, or with None that of RotorPy's own AscTec Hummingbird. Its ground is z = 0."""
    try:
        from rotorpy.vehicles.hummingbird_params import quad_params
        from rotorpy.vehicles.multirotor import Multirotor
    except ImportError as error:
        raise invalid_input(f"The simulator needs RotorPy ({error}): pip install rotorpy") from error
    parameters = _parameters(vehicle) if vehicle else quad_params
    return Multirotor(parameters, enable_ground=True, integrator_kwargs={"first_step": step})


def _parameters(vehicle: Vehicle) -> dict[str, Any]:
    (least, most), offset = vehicle.rotor_thrust, vehicle.arm_length / math.sqrt(2)
    k_eta = most / _TOP_SPEED**2
    hover_speed = math.sqrt(vehicle.hover_thrust / k_eta)
    # RotorPy's rotor drag grows with the rotors' speed, and the vehicle's `drag` is that of a hover.
    k_d = (vehicle.drag or TYPICAL_DRAG) * vehicle.mass / (4 * hover_speed)
    return {
        "mass": vehicle.mass,
        **dict(zip(("Ixx", "Iyy", "Izz"), vehicle.inertia, strict=True)),
        **dict.fromkeys(("Ixy", "Ixz", "Iyz"), 0.0),
        "num_rotors": 4,
        "rotor_pos": {
            name: offset * np.array([-pitch, roll, 0.0])
            for name, (roll, pitch, _) in zip(ROTORS, TORQUE_SIGNS, strict=True)
        },
        "rotor_directions": TORQUE_SIGNS[:, 2],
        "k_eta": k_eta,
        "k_m": k_eta * vehicle.torque_ratio,
        "k_d": k_d,
        "k_z": k_d,
        "tau_m": vehicle.rotor_lag or TYPICAL_ROTOR_LAG,
        "rotor_speed_min": math.sqrt(least / k_eta),
        "rotor_speed_max": _TOP_SPEED,
    }
