import numpy as np
import pytest

from stitcher_ros import Limits, PlanningError, Vehicle
from stitcher_ros.values.vehicle import VEHICLE_NAMES

LAB = {
    "mass": 1.5,
    "arm_length": 0.25,
    "inertia": (0.03, 0.035, 0.055),
    "rotor_thrust": (0.2, 9.0),
    "torque_ratio": 0.016,
}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mass": 4}, "most is 9 N, so the vehicle cannot hover. A mass of 4 kg takes 9.81 N"),
        ({"mass": 1500}, "mass is 1500, and must be from 0.001 to 500. Give it in kg, not grams"),
        ({"mass": 250}, "cannot hover.*not grams"),
        ({"mass": np.nan}, "mass must be a finite number"),
        ({"arm_length": 250}, "arm_length is 250, and must be from 0.005 to 5.*not millimetres"),
        ({"rotor_thrust": (9, 0.2)}, "least, 9 N, must be under its most, 0.2 N"),
        ({"rotor_thrust": (4, 9)}, "least is 4 N, so the vehicle cannot hover or descend.*3.679 N"),
        ({"rotor_thrust": (0, 920)}, "most is 920 N, and must be at most 110.4 N.*not grams"),
        ({"rotor_thrust": 9}, r"rotor_thrust must be 2 numbers \(least, most\)"),
        ({"inertia": (0.03, 0.03, 0.09)}, "about z is 0.09 kg·m², which no body has.*0.06"),
        ({"inertia": (30, 30, 55)}, "about x is 30 kg·m², and must be from 0.000234 to 0.844"),
        ({"inertia": (0.03, -0.03, 0.05)}, "inertia's y is -0.03"),
        ({"inertia": np.eye(3)}, "inertia's x must be a finite number"),
        ({"torque_ratio": 16}, "torque_ratio is 16"),
        ({"radius": 0.1}, "radius is 0.1, and must be from 0.25"),
        ({"drag": -1}, "drag is -1"),
        ({"rotor_lag": 20}, "rotor_lag is 20.*not milliseconds"),
    ],
)
def test_a_vehicle_that_cannot_exist_is_refused_with_the_value_and_its_bound(change, words):
    with pytest.raises(PlanningError, match=words):
        Vehicle(**LAB | change)


@pytest.mark.parametrize("make", [Vehicle.named, Limits.of, lambda name: Limits(vehicle=name)])
def test_what_is_no_vehicle_is_refused(make):
    with pytest.raises(PlanningError, match="x500"):
        make("x600")


def test_the_rotors_give_the_force_and_the_torque_that_the_motion_needs():
    vehicle, random = Vehicle(**LAB), np.random.default_rng(0)
    thrust, rate, spin_up = random.uniform(5, 15, 9), *random.normal(size=(2, 9, 3))
    rotors = vehicle.rotor_thrusts(thrust, rate, spin_up)
    hubs = 0.25 / np.sqrt(2) * np.array([(1, 1, 0), (1, -1, 0), (-1, -1, 0), (-1, 1, 0)])
    torque = rotors @ (np.cross(hubs, (0, 0, 1)) + np.outer((1, -1, 1, -1), (0, 0, 0.016)))
    inertia = np.diag(LAB["inertia"])
    assert rotors.sum(axis=1) == pytest.approx(1.5 * thrust)
    assert torque == pytest.approx(spin_up @ inertia + np.cross(rate, rate @ inertia))


@pytest.mark.parametrize("name", VEHICLE_NAMES)
def test_limits_of_a_vehicle_leave_a_reserve(name):
    vehicle = Vehicle.named(name)
    limits = Limits.of(vehicle, max_speed=5)
    least, most = 4 * np.array(vehicle.rotor_thrust) / vehicle.mass
    assert least + 1 < limits.min_thrust < limits.max_thrust < most - 1
    assert (limits.max_speed, limits.vehicle, limits.warnings) == (5, vehicle, ())


def test_limits_beyond_the_vehicle_are_warned_of():
    (warning,) = Limits(vehicle=Vehicle.named("x500")).warnings
    assert "max_thrust is 18.75" in warning
    assert "at most 16.5" in warning
