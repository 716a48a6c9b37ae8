import json

import numpy as np
import pytest
from live_world import LEVEL, Boxes

from stitcher_ros import LiveMap, PlanningError, Sensor


def test_a_ready_sensor_takes_changes():
    sensor = Sensor.named("d435", max_range=4)
    assert (sensor.max_range, sensor.optical, sensor.pinhole) == (4, True, True)


def test_an_unknown_name_lists_the_known():
    with pytest.raises(PlanningError, match="x500_depth, d435, mid360, vlp16"):
        Sensor.named("kinect")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"azimuth_deg": (40, -40)}, "lower edge first"),
        ({"elevation_deg": (0, 0)}, "flat scanner"),
        ({"azimuth_deg": (-200, 200)}, "360° wide"),
        ({"elevation_deg": 30}, "list of numbers"),
        ({"min_range": 30}, "less than max_range"),
        ({"step_deg": 0.05}, "limit is 1,000,000"),
        ({"pinhole": True}, "within 85°"),
        ({"max_range": float("nan")}, "finite"),
    ],
)
def test_a_description_that_cannot_be_is_refused(options, words):
    with pytest.raises(PlanningError, match=words):
        Sensor(**options)


@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("depth_160x120", Sensor.named("x500_depth")),
        ("gpu_lidar_360x32", Sensor(20, (-180, 180), (-23.5, 23.5), 1.5)),
    ],
)
def test_gazebos_own_clouds_give_the_world_that_it_rendered(public_maps, name, sensor):
    cloud = np.load(public_maps.parent / "gazebo" / f"{name}.npz")
    width = json.loads(str(cloud["meta"]))["point_step"] // 4
    world = LiveMap(bounds=((-6, -6, 0), (9, 6, 4)))
    world.add_scan(sensor, cloud["data"].view("<f4").reshape(-1, width)[:, :3], (0, 0, 1.5), LEVEL, 0.0)
    truth = Boxes(((-99, -99, -1), (99, 99, 0)), ((5, -1, 0), (7, 1, 3)), ((3.7, 1.7, 0), (4.3, 2.3, 9)))
    ahead = world.occupied()[world.occupied()[:, 0] > 0]
    assert len(ahead) > 500 and truth.distance(ahead).max() < 0.15
    places = [(4.5, 0, 1.5), (4.8, 0, 1.5), (7.5, 0, 1.5), (3.5, 1.8, 1.5), (6, -2.5, 1.5)]
    assert world.is_free(places).tolist() == [True, False, False, False, True]
