from dataclasses import replace

import pytest

from stitcher_ros import Limits, PlanningError, Vehicle
from stitcher_ros.parameters.config import Config

LAB = {"mass": 1.5, "arm_length": 0.25, "inertia": (0.03, 0.03, 0.055), "rotor_thrust": (0.2, 9.0)}
LAB["torque_ratio"] = 0.016


def config_of(others=(), **vehicle):
    return Config.from_values({f"vehicle.{name}": value for name, value in vehicle.items()} | dict(others))


def test_a_vehicle_is_none_named_changed_or_described():
    assert config_of().limits == config_of(radius=0.2).limits == Limits()
    assert config_of(name="x500").limits == Limits.of(Vehicle.named("x500"))
    assert config_of(name="x500", mass="2.4").limits.vehicle == replace(Vehicle.named("x500"), mass=2.4)
    assert config_of(**LAB).limits.vehicle == Vehicle(**LAB)


def test_a_limit_that_is_set_stands_with_a_warning_if_it_is_beyond_the_vehicle():
    config = config_of({"limits.max_speed": 3, "limits.max_thrust": 30}, **LAB)
    assert config.limits == Limits.of(Vehicle(**LAB), max_speed=3, max_thrust=30)
    assert len(config.warnings) == 1 and "max_thrust is 30" in config.warnings[0]
    assert config_of(**LAB).warnings == ()


@pytest.mark.parametrize("vehicle", [{"name": "x500"}, {"radius": 0.39}])
def test_a_clearance_that_the_vehicle_fills_is_warned_of(vehicle):
    assert "radius is 0.39 m" in config_of(**vehicle).warnings[0]
    assert config_of({"map.clearance": 0.6}, **vehicle).warnings == ()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"mass": 1.5, "arm_length": 0.25}, "vehicle.inertia, vehicle.rotor_thrust, vehicle.torque_ratio."),
        (LAB | {"mass": 1500}, "mass is 1500.*not grams"),
        ({"name": "x5000"}, "Choose one of: x500"),
    ],
)
def test_a_vehicle_is_never_guessed(given, cause):
    with pytest.raises(PlanningError, match=cause):
        config_of(**given)
