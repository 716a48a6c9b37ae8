"""The planner node as a separate process, over real DDS."""

import math

import numpy as np
import pytest
from cockpit import START, wall
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from nav_msgs.srv import GetPlan
from planner_client import PlannerClient, pose, positions, seconds, xyz
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.qos import QoSProfile, ReliabilityPolicy
from ros_harness import LATCHED, RosGraph
from rosgraph_msgs.msg import Clock
from scipy.spatial import cKDTree
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from stitcher_ros.parameters.config import OPTIONS
from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.values.capacity import MAX_VIA_POINTS

HALF_WALL = wall(3, y=(-6, 2))
BEHIND = (6.0, 0.0, 2.0)
SLOW = {"limits.max_speed": 0.5}


@pytest.fixture
def ros(tmp_path):
    with RosGraph(tmp_path) as graph:
        yield graph


def ready(ros, parameters=None, points=HALF_WALL, **options):
    planner = PlannerClient(ros, parameters, **options)
    planner.set_map(points)
    planner.place()
    return planner


def test_a_goal_and_then_a_map_give_a_flight_on_every_topic_and_ctrl_c_is_clean(ros):
    planner = PlannerClient(ros, namespace="drone")
    setpoints = ros.listen(MultiDOFJointTrajectory, "drone/stitcher/setpoint")
    diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
    planner.place()
    planner.send("goal_pose", pose((6, 0, 0), yaw=1.0))
    assert planner.status(state="waiting")["code"] == "no_map"
    ros.start("map_node", {"map": save(ros, HALF_WALL)}, ["-r", "__ns:=/drone"])
    assert float(planner.status(state="flying", code="ok", goal=1)["total_ms"]) > 0

    flight = planner.flight_to(BEHIND)
    assert (flight.header.frame_id, flight.joint_names) == ("map", ["base_link"])
    assert positions(flight)[0] == pytest.approx(START)
    assert cKDTree(HALF_WALL).query(positions(flight))[0].min() >= 0.3 - 1e-5
    assert flight.points[-1].transforms[0].rotation.z == pytest.approx(math.sin(0.5))
    assert xyz(flight.points[-1].velocities[0].linear) == pytest.approx(0, abs=1e-6)
    planner.status(state="arrived", code="ok", goal=1)

    # These listen only now, after the event.
    paths = ros.listen(Path, "drone/stitcher/path", LATCHED)
    markers = ros.listen(MarkerArray, "drone/stitcher/markers", LATCHED)
    ros.wait_for(lambda: paths and markers and diagnostics and setpoints, "the other topics")
    assert xyz(paths[0].poses[-1].pose.position) == pytest.approx(BEHIND)
    namespaces = {marker.ns for marker in markers[0].markers}
    assert {
        "route",
        "waypoints",
        "velocity_samples",
        "candidates_kept",
        "safe_spheres",
        "trajectory",
    } <= namespaces
    assert diagnostics[-1].status[0].name == "/drone/stitcher"
    times = [seconds(point.time_from_start) + seconds(flight.header.stamp) for point in flight.points]
    for setpoint in list(setpoints):
        expected = [np.interp(seconds(setpoint.header.stamp), times, axis) for axis in positions(flight).T]
        assert positions(setpoint) == pytest.approx(np.array([expected]), abs=0.002)

    assert planner.process.interrupt() == 0
    assert "Traceback" not in planner.process.log


def save(ros, points):
    np.save(path := ros.folder / "map.npy", points)
    return path


def test_each_bad_input_gets_its_code_and_leaves_the_flight_and_the_map_alone(ros):
    planner = ready(ros, SLOW | {"goal.tolerance": 0}, np.vstack([HALF_WALL, wall(44)]))
    planner.send("goal_pose", pose((40, 0, 2)))
    planner.status(state="flying", code="ok")

    truncated = cloud_from_points(HALF_WALL, "map")
    truncated.width += 1
    for topic, message, code, cause in [
        ("goal_pose", pose((3, 0, 2)), "goal_occupied", "clearance"),
        ("goal_pose", pose((0, 0, 90)), "goal_outside_bounds", "bounds"),
        ("goal_pose", pose((44.7, 0, 2)), "no_route", "(44.7, 0, 2)"),
        ("goal_pose", pose((math.nan, 0, 2)), "invalid_input", "nan"),
        ("goal_pose", pose(BEHIND, yaw=math.nan), "invalid_input", "orientation"),
        (
            "goal_pose",
            pose(BEHIND, frame="camera"),
            "invalid_input",
            "'camera', and the planner's frame_id is 'map'",
        ),
        ("waypoints", Path(), "invalid_input", "no poses"),
        ("waypoints", Path(poses=[pose(BEHIND)] * (MAX_VIA_POINTS + 2)), "invalid_input", "the limit is"),
        ("map_cloud", PointCloud2(), "invalid_cloud", "empty"),
        ("map_cloud", truncated, "invalid_cloud", "truncated"),
        ("map_cloud", cloud_from_points(HALF_WALL, "lidar"), "invalid_cloud", "'lidar'"),
    ]:
        planner.send(topic, message)
        status = planner.status()
        assert (status["state"], status["code"], status["level"]) == ("flying", code, DiagnosticStatus.ERROR)
        assert cause in status["message"]
    timer = planner.keep_sending("odom", lambda: planner.odometry(START, frame="odom"))
    assert "'odom'" in planner.status(code="invalid_odometry")["message"]
    timer.cancel()

    assert len(planner.trajectories) == 1
    planner.send("goal_pose", pose((3, 0, 2)))
    planner.status(code="goal_occupied", goal=10)
    assert ros.call(Trigger, "stitcher/stop").success
    planner.status(state="stopped", code="ok")
    ros.wait_for(lambda: len(planner.trajectories) == 2, "the stop")
    assert positions(planner.trajectories[1])[-1, 0] < 39


def test_a_map_is_heard_whatever_its_qos_and_built_once(ros):
    cloud = cloud_from_points(HALF_WALL[::20], "map")
    ros.publisher(PointCloud2, "map_cloud", LATCHED, subscribers=0).publish(cloud)
    planner = PlannerClient(ros)
    planner.status(maps=1)

    cloud.header.stamp.sec = 1
    ros.publisher(PointCloud2, "map_cloud", 1, subscribers=2).publish(cloud)
    planner.status(maps=2)
    planner.place()
    planner.send("goal_pose", pose(START))
    assert planner.status(state="arrived")["maps"] == "2"

    planner.keep_sending(
        "map_cloud", lambda: cloud, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    )
    planner.status(maps=3)


def test_a_huge_map_is_refused_and_then_built_once_it_has_bounds(ros):
    planner = PlannerClient(ros, {"map.bounds": [0] * 6})
    planner.send("map_cloud", cloud_from_points(np.vstack([HALF_WALL, [1e5, 1e5, 1e4]]), "map"))
    message = planner.status(code="map_too_large")["message"]
    assert "bounds" in message and "resolution" in message
    assert planner.set_parameter("map.bounds", [-5, -6, 0, 10, 6, 8]).successful
    planner.status(code="ok", maps=1)


def test_waypoints_are_flown_through_and_a_new_wall_blocks_the_flight_until_it_goes(ros):
    planner = ready(ros, SLOW)
    planner.send("waypoints", Path(poses=[pose((1, 4, 4)), pose((20, -3, 0)), pose((40, 0, 0))]))
    flown = cKDTree(positions(planner.flight_to((40, 0, 4))))
    assert flown.query([(1, 4, 4), (20, -3, 4)])[0].max() < 0.01

    planner.send("map_cloud", cloud_from_points(wall(38), "map"))
    planner.status(state="blocked", code="no_route", goal=1)
    planner.trajectories.clear()
    planner.send("map_cloud", cloud_from_points(HALF_WALL, "map"))
    planner.status(state="flying", code="ok", goal=1)
    assert cKDTree(positions(planner.flight_to((40, 0, 4)))).query((20, -3, 4))[0] < 0.01


def test_the_plan_service_plans_without_flying(ros):
    planner = ready(ros)
    poses = ros.call(
        GetPlan, "stitcher/plan", GetPlan.Request(start=pose((0, 1, 3)), goal=pose(BEHIND))
    ).plan.poses
    assert [*xyz(poses[0].pose.position), *xyz(poses[-1].pose.position)] == pytest.approx([0, 1, 3, *BEHIND])

    in_the_wall = GetPlan.Request(start=pose(START), goal=pose((3.1, 0, 2)))
    assert not ros.call(GetPlan, "stitcher/plan", in_the_wall).plan.poses
    planner.status(state="idle", code="goal_occupied")
    in_the_wall.tolerance = 0.6
    assert ros.call(GetPlan, "stitcher/plan", in_the_wall).plan.poses

    from_here = GetPlan.Request(goal=pose(BEHIND))
    poses = ros.wait_for(lambda: ros.call(GetPlan, "stitcher/plan", from_here).plan.poses, "the initial pose")
    assert xyz(poses[0].pose.position) == pytest.approx(START)
    assert not planner.trajectories


def test_odometry_gives_the_start_with_its_twist_in_the_child_frame(ros):
    planner = PlannerClient(ros, {"flight.odom_timeout": 60})
    planner.set_map(HALF_WALL)
    planner.send("goal_pose", pose((20, 0, 2)))
    planner.status(code="no_start")
    planner.keep_sending("odom", lambda: planner.odometry((10, -3, 2), yaw=math.pi / 2, velocity=(2, 0, 0)))
    first = planner.flight_to((20, 0, 2)).points[0]
    assert xyz(first.transforms[0].translation) == pytest.approx([10, -3, 2])
    assert xyz(first.velocities[0].linear) == pytest.approx([0, 2, 0], abs=1e-6)
    planner.status(code="off_reference")  # Because this vehicle never moves.


def test_parameters_are_read_as_typed_described_and_checked_when_changed(ros):
    path = ros.folder / "typed.yaml"
    text = (
        "stitcher:\n ros__parameters:\n  limits: {max_speed: 3}\n  settings.speeds: [0, 0.5, 1]\n  extra: 1"
    )
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    planner = ready(ros, arguments=["--params-file", path], namespace="drone")
    assert "no parameter named extra" in planner.process.log
    assert (
        "extra" in (status := planner.status_now())["warnings"] and status["level"] == DiagnosticStatus.WARN
    )

    names = [option.name for option in OPTIONS]
    request = DescribeParameters.Request(names=names)
    descriptors = ros.call(DescribeParameters, "drone/stitcher/describe_parameters", request).descriptors
    assert len(descriptors) == len(names) and all(descriptor.description for descriptor in descriptors)
    assert descriptors[names.index("limits.max_tilt_deg")].floating_point_range[0].to_value == 90
    request = GetParameters.Request(names=["limits.max_speed", "settings.speeds"])
    speed, speeds = ros.call(GetParameters, "drone/stitcher/get_parameters", request).values
    assert (speed.double_value, list(speeds.double_array_value)) == (3.0, [0.0, 0.5, 1.0])

    for name, value, cause in [
        ("limits.max_thrust", 9.0, "cannot hover"),
        ("limits.max_speed", -1, "must be from"),
        ("limits.max_speed", "quick", "number"),
        ("map.bounds", [5.0, 0.0, 0.0, 1.0, 1.0, 1.0], "bounds"),
        ("frame_id", "world", "read-only"),
    ]:
        result = planner.set_parameter(name, value)
        assert not result.successful and cause in result.reason
    assert planner.set_parameter("limits.max_speed", 1).successful
    planner.send("goal_pose", pose(BEHIND))
    top = max(np.linalg.norm(xyz(point.velocities[0].linear)) for point in planner.flight_to(BEHIND).points)
    assert 0.7 < top <= 1 + 1e-6


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"limits.max_sped": 2}, "Did you mean limits.max_speed?"), ({"limits.max_thrust": 5}, "cannot hover")],
)
def test_a_bad_parameter_ends_the_start_with_its_cause(ros, parameters, cause):
    process = ros.start("planner.node", parameters)
    assert process.wait(180) == 2
    assert cause in process.log and "Traceback" not in process.log


def test_the_first_start_says_that_it_compiles_holds_a_goal_and_ctrl_c_ends_it(ros):
    process = ros.start("planner.node", environment={"NUMBA_CACHE_DIR": str(ros.folder)})
    ros.wait_for(lambda: "starting: Compiling" in process.log, "word of the compiler")
    ros.publisher(PoseStamped, "goal_pose").publish(pose(BEHIND))
    ros.wait_for(lambda: "The goal is held until the planner is compiled" in process.log, "an answer")
    assert process.interrupt() == 0, process.log


def test_simulated_time_that_pauses_and_jumps_back_leaves_nothing_stale(ros):
    planner = ready(ros, {"use_sim_time": True})
    setpoints = ros.listen(MultiDOFJointTrajectory, "stitcher/setpoint")
    clock = Clock()
    clock.clock.sec = 100
    planner.keep_sending("/clock", lambda: clock)
    planner.send("goal_pose", pose((40, 0, 2)))
    assert seconds(planner.flight_to((40, 0, 2)).header.stamp) == pytest.approx(100, abs=0.9)
    clock.clock.sec = 102
    ros.wait_for(lambda: setpoints, "a setpoint")
    planner.status(state="flying", code="clock_paused")
    assert [seconds(setpoint.header.stamp) for setpoint in setpoints] == [102]

    clock.clock.sec = 5
    planner.status(code="clock_jumped")
    ros.wait_for(lambda: seconds(planner.trajectories[-1].header.stamp) == 5, "a trajectory on the new clock")
    clock.clock.sec = 110  # By now the old flight would be at its goal.
    planner.status(state="failed", code="clock_jumped")
    ros.wait_for(lambda: seconds(setpoints[-1].header.stamp) == 110, "a later setpoint")
    assert positions(setpoints[-1])[0, 0] < 30


def test_a_killed_planner_leaves_the_vehicle_to_finish_and_a_new_one_takes_the_next_goal(ros):
    pytest.importorskip("rotorpy")

    patient = {"flight.odom_timeout": 60, "flight.max_tracking_error": 5, "limits.max_speed": 3}
    odometry = ros.listen(Odometry, "odom", 1)
    ros.start("sim_node", {"start": list(START)})
    planner = PlannerClient(ros, patient)
    planner.set_map(HALF_WALL)
    planner.send("goal_pose", pose(BEHIND))

    def distance_to(place):
        return math.dist(xyz(odometry[-1].pose.pose.position), place)

    ros.wait_for(lambda: odometry and distance_to(START) > 0.5, "the vehicle to set out")
    planner.process.kill()
    ros.wait_for(
        lambda: distance_to(BEHIND) < 0.05 and np.linalg.norm(xyz(odometry[-1].twist.twist.linear)) < 0.05,
        "the vehicle to come to rest at the goal",
    )

    second = PlannerClient(ros, patient)
    ros.wait_for(lambda: "The map of" in second.process.log, "the latched map")
    second.send("goal_pose", pose((6, 2, 2)))
    assert positions(second.flight_to((6, 2, 2)))[0] == pytest.approx(BEHIND, abs=0.1)
    ros.wait_for(lambda: distance_to((6, 2, 2)) < 0.05, "the second flight")
    flown = [xyz(message.pose.pose.position) for message in odometry]
    assert cKDTree(HALF_WALL).query(flown)[0].min() > 0.15


def test_other_frames_go_through_tf2_even_if_the_transform_comes_after_the_map(ros):
    tf2_ros = pytest.importorskip("tf2_ros")
    planner = PlannerClient(ros, {"flight.odom_timeout": 60, "flight.max_tracking_error": 100})
    in_site = (HALF_WALL - [10, 0, 0]) @ [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    planner.send("map_cloud", cloud_from_points(in_site, "site"))
    assert "tf2 has no transform" in planner.status(code="invalid_cloud")["message"]

    site = tf2_ros.TransformStamped(child_frame_id="site")
    site.header.frame_id = "map"
    site.transform.translation.x, site.transform.rotation = 10.0, pose(START, math.pi / 2).pose.orientation
    tf2_ros.StaticTransformBroadcaster(ros.node).sendTransform(site)
    planner.status(code="ok", maps=1)

    planner.send("goal_pose", pose((0, 4, 0), frame="site"))
    planner.keep_sending("odom", lambda: planner.odometry((0, 10, 2), velocity=(0.5, 0, 0), frame="site"))
    flight = planner.flight_to(BEHIND)
    assert positions(flight)[0] == pytest.approx(START, abs=0.05)
    assert xyz(flight.points[0].velocities[0].linear) == pytest.approx([0, 0.5, 0], abs=1e-6)
    assert abs(flight.points[-1].transforms[0].rotation.z) == pytest.approx(math.sin(math.pi / 4))
    assert cKDTree(HALF_WALL).query(positions(flight))[0].min() >= 0.3 - 1e-5


def test_a_vehicle_in_the_parameters_is_planned_for_and_a_limit_beyond_it_is_warned_of(ros):
    parameters = {
        "vehicle.name": "x500",
        "map.clearance": 0.5,
        "limits.max_thrust": 30,
        "sample_period": 0.002,
    }
    planner = PlannerClient(ros, parameters)
    assert "max_thrust is 30" in planner.set_map(HALF_WALL)["warnings"]
    planner.place()
    ros.wait_for(lambda: planner.starts_at(START), "the start")
    planner.send("goal_pose", pose(BEHIND))
    points = planner.flight_to(BEHIND).points
    accelerations = np.array([xyz(point.accelerations[0].linear) for point in points])
    assert np.linalg.norm(accelerations + np.array([0, 0, 9.81]), axis=1).max() <= 4 * 8.5 / 2.06
    jerks = np.diff(accelerations, axis=0) / 0.002
    assert np.abs(np.diff(jerks, axis=0)).max() < 0.1 * np.abs(jerks).max()  # It has no steps.
