"""The topics, services and parameters of release 0.1.0's nodes, as the running nodes offer them."""

from pathlib import Path

import pytest
from rcl_interfaces.srv import ListParameters
from ros_harness import RosGraph

STORED = Path(__file__).parent / "stored"
TRAJECTORY, STATUS = "trajectory_msgs/msg/MultiDOFJointTrajectory", "diagnostic_msgs/msg/DiagnosticStatus"
CLOUD, ODOMETRY, PATH = "sensor_msgs/msg/PointCloud2", "nav_msgs/msg/Odometry", "nav_msgs/msg/Path"
MARKERS, TRIGGER = "visualization_msgs/msg/MarkerArray", "std_srvs/srv/Trigger"

NODES = {
    "stitcher": (
        "planner.node",
        {
            "/map_cloud": CLOUD,
            "/odom": ODOMETRY,
            "/waypoints": PATH,
            "/goal_pose": "geometry_msgs/msg/PoseStamped",
        }
        | {"/initialpose": "geometry_msgs/msg/PoseWithCovarianceStamped"},
        {"/stitcher/trajectory": TRAJECTORY, "/stitcher/setpoint": TRAJECTORY, "/stitcher/path": PATH}
        | {"/stitcher/markers": MARKERS, "/stitcher/status": STATUS}
        | {"/diagnostics": "diagnostic_msgs/msg/DiagnosticArray"},
        {"/stitcher/plan": "nav_msgs/srv/GetPlan", "/stitcher/stop": TRIGGER},
        "settings.speeds settings.directions settings.cone_deg settings.edge_cost settings.heuristic "
        "settings.prove settings.rescue settings.restitch",  # The stored files set all the others.
    ),
    "stitcher_map": ("map_node", {}, {"/map_cloud": CLOUD}, {}, "map frame_id spacing"),
    "stitcher_sim": (
        "sim_node",
        {"/stitcher/trajectory": TRAJECTORY},
        {"/odom": ODOMETRY, "/stitcher_sim/vehicle": MARKERS},
        {},
        "start frame_id child_frame_id",
    ),
    "stitcher_px4": (
        "px4.node",
        {"/stitcher/trajectory": TRAJECTORY},
        {"/odom": ODOMETRY, "/stitcher_px4/status": STATUS},
        {"/stitcher_px4/takeoff": TRIGGER, "/stitcher_px4/land": TRIGGER},
        "link mavlink_system frame_id link_timeout drag auto_takeoff",
    ),
}
GIVEN = {"stitcher_map": {"map": "walls"}, "stitcher_px4": {"mavlink_url": "udpin:127.0.0.1:24540"}}


@pytest.mark.parametrize("name", NODES)
def test_a_node_starts_on_a_stored_file_and_offers_all_that_it_did(tmp_path, name):
    module, *interfaces, parameters = NODES[name]
    with RosGraph(tmp_path) as ros:
        stored = STORED / ("px4.yaml" if name == "stitcher_px4" else "stitcher.yaml")
        ros.start(module, GIVEN.get(name), ["--params-file", stored])
        listed = ros.call(ListParameters, f"/{name}/list_parameters").result.names
        assert set(parameters.split()) <= set(listed)
        ros.wait_for(lambda: name in ros.node.get_node_names(), "the node")
        for kind, wanted in zip(("subscriber", "publisher", "service"), interfaces, strict=True):
            offered = getattr(ros.node, f"get_{kind}_names_and_types_by_node")
            pairs = [(topic, [message]) for topic, message in wanted.items()]
            ros.wait_for(lambda o=offered, p=pairs: all(pair in o(name, "/") for pair in p), f"each {kind}")
