"""The planner node on live scans, over real DDS."""

import numpy as np
import pytest
from cockpit import START, wall
from ideal_vehicle import PATIENT, IdealVehicle
from nav_msgs.msg import Odometry
from planner_client import PlannerClient, pose, xyz
from rclpy.qos import QoSProfile, ReliabilityPolicy
from ros_harness import LATCHED, RosGraph
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from stitcher_ros.ros.clouds import cloud_from_points, points_from_cloud
from stitcher_ros.sim.sensor import SimulatedSensor
from stitcher_ros.world.live.sensor import Sensor

WALLS = np.vstack([wall(3, y=(-6, 1)), wall(7, y=(-1, 6))])
BEHIND = (10.0, 2.0, 2.0)
LIDAR = PATIENT | {"sensor.name": "lidar", "sensor.step_deg": 2, "sensor.timeout": 60, "limits.max_speed": 3}


@pytest.fixture
def ros(tmp_path):
    with RosGraph(tmp_path) as graph:
        yield graph


def test_it_flies_round_walls_that_only_best_effort_scans_show_with_each_pose_coming_late(ros):
    planner = PlannerClient(ros, LIDAR | {"sensor.position": [0.2, 0, 0.1], "sensor.rpy_deg": [0, 0, 90]})
    live_maps = ros.listen(PointCloud2, "stitcher/live_map", LATCHED)
    markers = ros.listen(MarkerArray, "stitcher/markers", LATCHED)
    lidar = SimulatedSensor(Sensor.named("lidar", step_deg=2), WALLS)
    scans = ros.publisher(PointCloud2, "scan", QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT))

    def scan(stamp, position, attitude):
        body = Rotation.from_quat(attitude)
        turned = (body * Rotation.from_euler("z", np.pi / 2)).as_quat()
        scans.publish(
            cloud_from_points(lidar.scan(position + body.apply((0.2, 0, 0.1)), turned), "lidar", stamp)
        )

    vehicle = IdealVehicle(planner)
    vehicle.before_odometry = scan
    planner.send("goal_pose", pose(BEHIND))
    assert float(planner.status(state="arrived", code="ok")["scans"]) > 1
    planner.flight_to(BEHIND)
    assert cKDTree(WALLS).query(vehicle.track())[0].min() > 0.3 - 1e-3
    assert len(vehicle.references) > 2

    seen = points_from_cloud(live_maps[-1])
    assert set(seen[:, 0].round()) == {3, 7} and cKDTree(WALLS).query(seen)[0].max() < 0.25
    assert any({"trajectory", "hopeful"} <= {marker.ns for marker in array.markers} for array in markers)


def test_each_bad_scan_is_named_and_a_prior_joins_the_map(ros):
    planner = PlannerClient(ros, LIDAR | {"sensor.elevation_deg": [-10, 10], "sensor.timeout": 0.3})
    live_maps = ros.listen(PointCloud2, "stitcher/live_map", LATCHED)
    good = np.subtract(wall(5, (-1, 1), (1.5, 2.5)), START)
    truncated, huge = cloud_from_points(good, "lidar"), cloud_from_points(good, "lidar")
    truncated.width += 1
    huge.height = 1_000_000
    cloud = cloud_from_points(good, "lidar")
    planner.keep_sending("scan", lambda: cloud)
    assert "No odometry" in planner.status(code="invalid_scan")["message"]
    assert planner.set_parameter("sensor.timeout", 60).successful
    IdealVehicle(planner)
    planner.status(code="ok")
    for bad, cause in [
        (truncated, "truncated"),
        (huge, "the limit is 2,500,000"),
        (cloud_from_points(np.full((9, 3), np.nan), "lidar"), "NaN"),
        (cloud_from_points(good[:, ::-1], "lidar"), "outside the sensor's field of view"),
    ]:
        cloud = bad
        ros.wait_for(lambda cause=cause: cause in planner.status(code="invalid_scan")["message"], cause)
        cloud = cloud_from_points(good, "lidar")
        planner.status(code="ok")

    planner.set_map(wall(30))
    ros.wait_for(lambda: live_maps and live_maps[-1].width > 5000, "the prior")
    assert set(points_from_cloud(live_maps[-1])[:, 0].round()) == {5, 30}
    assert not planner.set_parameter("sensor.max_range", 5.0).successful


def test_the_simulator_scans_its_own_map_with_the_planners_sensor(ros):
    pytest.importorskip("rotorpy")
    np.save(world := ros.folder / "walls.npy", WALLS)
    scans, odometry = ros.listen(PointCloud2, "scan", 1), ros.listen(Odometry, "odom")
    ros.start(
        "sim_node",
        {"map": world, "start": list(START), "sensor.name": "d435", "sensor.position": [0.5, 0, 0]},
    )
    ros.wait_for(
        lambda: scans and scans[-1].header.stamp in [m.header.stamp for m in odometry], "a scan and its pose"
    )
    assert xyz(odometry[-1].pose.pose.position) == pytest.approx(START)
    assert np.median(points_from_cloud(scans[-1])[:, 2]) == pytest.approx(2.5, abs=0.1)  # z is ahead.
