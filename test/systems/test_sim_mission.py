"""The planner and the simulator, as processes, fly a mission on scans alone."""

import numpy as np
import pytest

from stitcher_ros.ros.demo.graph import private_graph
from stitcher_ros.ros.demo.operator import PATIENT, Operator, Vehicle
from stitcher_ros.sim.ground import REST_HEIGHT, TOUCHDOWN_TIME


def fly(mission):
    """The simulator's true positions."""
    with private_graph() as graph:
        vehicle, sensor = Vehicle(graph), {"sensor.name": "lidar"}
        operator = Operator(graph, [vehicle])
        graph.start("planner.node", sensor | PATIENT | {"mission.file": mission}, clocked=True)
        graph.start("sim_node", sensor | {"map": "warehouse", "start": [0, 0, 0]}, clocked=True)
        operator.wait(lambda: vehicle.status.get("state") in ("landed", "failed"), "the landing")
        assert vehicle.status["state"] == "landed", vehicle.status
        operator.wait_for(TOUCHDOWN_TIME)
    return np.array(vehicle.odometry)[:, 1:4]


def test_it_leaves_the_floor_and_stands_on_it_again_at_home(tmp_path):
    (tmp_path / "hop.yaml").write_text("waypoints: [[2.5, -2, 1.5]]\ngo_home: true\nland: true\n")
    flown = fly(tmp_path / "hop.yaml")
    assert flown[0] == pytest.approx([0, 0, REST_HEIGHT], abs=1e-3)
    assert np.linalg.norm(flown - (2.5, -2, 1.5), axis=1).min() < 0.1
    assert flown[-1, :2] == pytest.approx([0, 0], abs=0.05) and flown[-1, 2] == pytest.approx(REST_HEIGHT)
