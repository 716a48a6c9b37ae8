import numpy as np
import pytest
from live_world import LEVEL, Boxes
from scipy.spatial.transform import Rotation

from stitcher_ros import LiveMap, Sensor
from stitcher_ros.sim.sensor import Scenery, SimulatedSensor
from stitcher_ros.world.live.sensor import SENSORS


@pytest.mark.parametrize("position", [(0.3, 0.1, -0.2), (9.0, 0.0, 0.0)], ids=["inside", "outside"])
def test_ranges_are_those_to_exact_cubes(position):
    rng = np.random.default_rng(0)
    points = 0.5 * np.unique(rng.integers(-12, 12, (300, 3)), axis=0)
    points = points[np.linalg.norm(points - position, axis=1) > 0.5]
    directions = np.vstack(
        (Rotation.from_rotvec(rng.normal(0, 2, (3000, 3))).apply((1, 0, 0)), np.eye(3), -np.eye(3))
    )
    exact = Boxes(*zip(points - 0.25, points + 0.25, strict=True)).ranges(np.array(position), directions, 8.0)
    assert np.isfinite(exact).sum() > 50
    assert Scenery(points, 0.5).ranges(np.array(position), directions, 8.0) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("name", SENSORS)
def test_each_ready_sensor_sees_a_wall_of_points_with_no_holes(name):
    sensor, wall = SENSORS[name], np.mgrid[4:4.1, -9:9:0.15, -9:9:0.15].reshape(3, -1).T
    attitude = (-0.5, 0.5, -0.5, 0.5) if sensor.optical else LEVEL
    world, points = (
        LiveMap(bounds=((-1, -3, -3), (7, 3, 3))),
        SimulatedSensor(sensor, wall).scan((0, 0, 0), attitude),
    )
    world.add_scan(sensor, points, (0, 0, 0), attitude, 0.0)
    points = points[np.isfinite(points).all(axis=1)]
    assert abs(Rotation.from_quat(attitude).apply(points)[:, 0] - 3.925).max() < 0.06
    assert world.is_free((3, 0, 0.3)) and world.distance_unseen((5, 0, 0.3)) < 0


@pytest.mark.parametrize("depth", [0.03, 0.08, 0.14])
def test_a_sensor_that_stands_on_a_floor_is_above_its_cubes(depth):
    floor = np.vstack([np.mgrid[-1:1:0.15, -1:1:0.15, 0:1].reshape(3, -1).T, [(0, 0, -depth)]])
    up_and_down = np.array([(0, 0, 1.0), (0, 0, -1.0)])
    ranges = Scenery(floor, floor=0.0).ranges(np.array([0, 0, 0.05]), up_and_down, 5.0)
    assert ranges == pytest.approx([np.inf, 0.05], abs=0.01)


def test_an_empty_world_gives_no_points():
    assert SimulatedSensor(Sensor(step_deg=5), []).scan((0, 0, 0), LEVEL).shape == (0, 3)
