"""Our quadrotor in a real Gazebo."""

import os
import signal
import subprocess

import numpy as np
import pytest
from gazebo_harness import require_gazebo
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from sdf_samples import link, model, world

from stitcher_ros import PlanningError
from stitcher_ros.formats import read_points
from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.sim.gazebo.install import find_gazebo
from stitcher_ros.sim.gazebo.vehicle import GazeboVehicle
from stitcher_ros.sim.ground import REST_HEIGHT
from stitcher_ros.values.reference import Reference

START = (0.0, 0.0, 1.5)
GROUND = model(link("<plane/>"), "ground")


@pytest.fixture(autouse=True)
def gazebo():
    require_gazebo()


def straight(start_time, to, duration):
    share = np.linspace(0, 1, 101)
    bend = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    way = np.subtract(to, START)
    position, *rates = (bend.deriv(order)(share)[:, None] * way / duration**order for order in range(3))
    return Reference(start_time, share * duration, START + position, *rates, 2 * bend(share))


def gone(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False


def test_it_tracks_in_the_open_and_a_wall_of_points_stops_it():
    y, z = np.mgrid[-20:21, 0:41].reshape(2, -1) / 10
    with GazeboVehicle(np.column_stack([np.full(len(y), 6.0), y, z]), START, now=10.0) as vehicle:
        assert (vehicle.time, *vehicle.state.position) == pytest.approx((10, *START), abs=0.005)
        vehicle.follow(flight := straight(10.0, (8, 0, 2), 3.0), 10.0)
        errors, furthest = [], 0.0
        while vehicle.time < 12.5:
            vehicle.advance(vehicle.time + 0.02)
            furthest = max(furthest, vehicle.state.position[0])
            if (wanted := flight.at(vehicle.time).position)[0] < 5.5:
                errors.append(np.linalg.norm(wanted - vehicle.state.position))
        assert max(errors) < 0.05
        assert 5.7 < furthest < 6
    assert gone(vehicle.server.process.pid)


def test_it_leaves_the_ground_and_sets_down_on_it_again(tmp_path):
    rest = np.array([0.0, 0.0, REST_HEIGHT])
    with GazeboVehicle(world(tmp_path, GROUND), rest) as vehicle:
        assert vehicle.state.position == pytest.approx(rest, abs=0.03)
        places, still = [rest, (0.5, 0, 0.6), (1, 0, 0.15)], np.zeros((3, 3))
        vehicle.follow(Reference(0.0, [0, 1.5, 3], places, still, still, [0, 0, 0]), 0.0)
        vehicle.advance(3.5)
        assert vehicle.state.position == pytest.approx(places[-1], abs=0.1)
        vehicle.touch_down()
        vehicle.advance(6.0)
        assert vehicle.state.position == pytest.approx((1, 0, 0.025), abs=0.05)
        assert vehicle.state.position[2] < 0.03 and abs(vehicle.state.velocity).max() < 0.01


@pytest.mark.parametrize(
    "options",
    [SensorOptions("d435", position=(0.1, 0, 0.05), rpy_deg=(0, 10, 20)), SensorOptions("lidar", step_deg=2)],
    ids=lambda options: options.name,
)
def test_what_gazebo_renders_is_what_we_map(options, tmp_path):
    trimesh = pytest.importorskip("trimesh")
    wedge = trimesh.Trimesh(
        [(0, 0, 0), (1.5, 0, 0), (0, 1, 0), (0, 0, 2)], [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
    )
    for suffix in ("dae", "glb"):  # Both say that y is up, and Gazebo heeds neither.
        wedge.export(tmp_path / f"wedge.{suffix}")
    outline = "".join(f"<point>{point}</point>" for point in ("0 0", "1 0", "0 0.6"))
    shapes = {
        "3.5 -1.5 0 0 0 1": "<mesh><uri>wedge.dae</uri><scale>1 0.5 1.2</scale></mesh>",
        "4 0 0.3 0.2 0 0": "<mesh><uri>wedge.glb</uri></mesh>",
        "3 2 1 0.3 0.5 0.7": "<capsule><radius>0.2</radius><length>1</length></capsule>",
        "2.5 0.8 0 0 0 0": f"<polyline><height>0.8</height>{outline}</polyline>",
    }
    inside = [
        model(f"<pose>{pose}</pose>{link(shape)}", f"m{n}") for n, (pose, shape) in enumerate(shapes.items())
    ]
    path = world(tmp_path, GROUND + "".join(inside))
    with GazeboVehicle(path, START, options, yaw=-0.2) as vehicle:
        vehicle.take_scans()
        vehicle.advance(0.3)
        scans = vehicle.take_scans()
    assert [scan.time for scan in scans] == pytest.approx([0.1, 0.2, 0.3])
    points, position, attitude, _ = scans[-1]
    assert np.linalg.norm(points, axis=1).min() > 1  # It does not see its own rotors.
    assert options.name == "lidar" or not np.isneginf(points[:, 2]).any()
    seen = Rotation.from_quat(attitude).apply(points[np.linalg.norm(points, axis=1) < 5.8]) + position
    assert cKDTree(read_points(path, 0.04)).query(seen)[0].max() < 0.1
    for shape in inside:  # None has a visual, and each is seen all the same.
        own = cKDTree(read_points(world(tmp_path, shape), 0.04))
        assert (own.query(seen[seen[:, 2] > 0.15])[0] < 0.05).sum() > 10


def test_a_reset_is_named(tmp_path):
    with GazeboVehicle(world(tmp_path, GROUND), START) as vehicle:
        gz = find_gazebo()
        reset = [gz.words[0], "service", "-s", "/world/w/control", "--timeout", "60000"]
        reset += ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
        subprocess.run(
            [*reset, "--req", "pause: true, reset: {all: true}"], env=gz.variables | vehicle.server.network
        )
        with pytest.raises(PlanningError, match="Gazebo was reset"):
            vehicle.advance(1.0)


def test_an_order_that_is_lost_is_given_again(tmp_path, monkeypatch):
    monkeypatch.setattr("stitcher_ros.sim.gazebo.vehicle._MOST_IDLE_TURNS", 25)
    with GazeboVehicle(world(tmp_path, GROUND), START) as vehicle:
        monkeypatch.setattr(vehicle.server.controls, "send", lambda *_: None)
        vehicle.advance(0.1)
        assert (vehicle.time, *vehicle.state.position) == pytest.approx((0.1, *START), abs=0.005)


def test_a_death_is_named(tmp_path):
    with GazeboVehicle(world(tmp_path, GROUND), START) as vehicle:
        os.kill(vehicle.server.process.pid, signal.SIGKILL)
        with pytest.raises(PlanningError, match="Gazebo died of signal 9"):
            vehicle.advance(1.0)


def test_a_gazebo_that_cannot_render_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(tmp_path / "no_driver.json"))
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(PlanningError, match="Gazebo cannot render"):
        GazeboVehicle(world(tmp_path, GROUND), START, SensorOptions("x500_depth"))
