import pytest

from stitcher_ros import PlanningError
from stitcher_ros.parameters.config import Config
from stitcher_ros.world.live.sensor import Sensor


def sensor_of(**given):
    return Config.from_values({f"sensor.{name}": value for name, value in given.items()}).sensor.build()


def test_a_sensor_is_none_named_changed_or_described():
    assert sensor_of() is sensor_of(position="[1, 0, 0]") is None
    assert sensor_of(name="d435") == Sensor.named("d435")
    assert sensor_of(name="d435", max_range=4, axes="body") == Sensor.named(
        "d435", max_range=4, optical=False
    )
    described = sensor_of(
        max_range=9, azimuth_deg=[-40, 40], elevation_deg=[0, 30], step_deg=2, lens="camera"
    )
    assert described == Sensor(9, (-40, 40), (0, 30), 2, pinhole=True)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"name": "d455"}, "no sensor 'd455'. Choose from: x500_depth"),
        ({"max_range": 9, "step_deg": 1}, "Set sensor.name, or sensor.azimuth_deg, sensor.elevation_deg."),
        ({"name": "d435", "min_range": 7}, "less than max_range"),
    ],
)
def test_a_sensor_is_never_guessed(given, cause):
    with pytest.raises(PlanningError, match=cause):
        sensor_of(**given)
