from dataclasses import replace

import pytest

from stitcher_ros import PlanningError
from stitcher_ros.formats.scans.depth_image import Pinhole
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


def test_a_depth_cameras_view_is_its_camera_infos_unless_it_is_set():
    camera = Pinhole(80, 60, 40.0, 30.0, 39.5, 29.5)
    options = Config.from_values({"sensor.name": "depth", "sensor.max_range": 4}).sensor
    sensor = options.build(camera)
    assert sensor.azimuth_deg == sensor.elevation_deg == pytest.approx((-45, 45))
    assert sensor.max_range == 4 and sensor.step_deg > camera.step_deg > 1.9 and sensor.optical
    assert replace(options, azimuth_deg=(-50, 50)).build(camera).azimuth_deg == (-50, 50)


def test_further_sensors_have_groups_of_their_own_which_their_errors_name():
    config = Config.from_values({"sensor.name": "mid360", "sensor3.name": "depth"})
    assert {group: options.name for group, options in config.sensors.items()} == {
        "sensor": "mid360",
        "sensor3": "depth",
    }
    with pytest.raises(PlanningError, match=r"Set sensor2\.name, or sensor2\.azimuth_deg"):
        Config.from_values({"sensor.name": "mid360", "sensor2.max_range": 9})
    with pytest.raises(PlanningError, match=r"sensor2\.\* is set, and sensor\.\* is not"):
        Config.from_values({"sensor2.name": "mid360"})
