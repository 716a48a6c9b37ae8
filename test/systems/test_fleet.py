"""Planner nodes in traffic. Run as a script, this file flies four of them over a faulty network."""

import math
import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import faulty_network
import numpy as np
import pytest
from cockpit import START
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from ideal_vehicle import PATIENT, IdealVehicle
from nav_msgs.msg import Odometry
from planner_client import PlannerClient, as_dict, pose, positions, seconds, xyz
from rclpy.qos import qos_profile_sensor_data
from ros_harness import LATCHED, RosGraph
from scenery import NOTHING
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import UInt8MultiArray
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.pilot.warm_up import warm_up_traffic
from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.sim.simulator import STEP

CORNERS = [(-4.0, -4.0, 2.0), (4.0, -4.0, 2.0), (4.0, 4.0, 2.0), (-4.0, 4.0, 2.0)]
PATIENCE = 900  # Seconds. On a busy machine the simulators fall far behind the planners, and then catch up.
SEPARATION, TRACKING_ERROR = 1.5, 0.15
FLEET = PATIENT | {
    "fleet.separation": SEPARATION,
    "fleet.max_delay": 1.0,  # A busy machine adds to the links' own.
    "flight.odom_timeout": PATIENCE,
    "limits.max_speed": 4,
    "map.bounds": [-7, -7, 1.5, 7, 7, 2.5],  # Too low for one to pass over another.
    "setpoint_rate": 10,
}
DELAY, LOSS = 0.1, 0.1  # From host to host, which is over two links.


def test_a_hovering_vehicle_makes_way_for_an_obstacle_and_a_bad_announcement_is_named(tmp_path):
    with RosGraph(tmp_path) as ros:
        planner = PlannerClient(ros, PATIENT | {"fleet.name": "one", "fleet.obstacle_radius": 0.5})
        announcements = ros.listen(UInt8MultiArray, "/stitcher_fleet", qos_profile_sensor_data)
        planner.set_map(NOTHING)
        vehicle = IdealVehicle(planner)
        ros.wait_for(lambda: announcements, "an announcement")
        timer = planner.keep_sending("/stitcher_fleet", lambda: UInt8MultiArray(data=b"noise"))
        planner.status(code="invalid_traffic")
        timer.cancel()

        # It faces the vehicle, and its twist is in its own frame.
        walker = planner.odometry((3, 0, 2), yaw=math.pi, velocity=(1.5, 0, 0))
        planner.keep_sending("obstacles", lambda: walker)
        ros.wait_for(lambda: math.dist(vehicle.now.position[1:], START[1:]) > 0.5, "it to step aside")


def test_four_planners_swap_places_over_slow_and_lossy_links_and_when_one_is_killed(tmp_path):
    pytest.importorskip("rotorpy")
    if reason := faulty_network.why_not():
        pytest.skip(reason)
    warm_up_traffic()
    environment = {name: value for name, value in os.environ.items() if name != "ROS_LOCALHOST_ONLY"} | {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # That subnet is ours alone.
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # Shared memory would go round the links.
    }
    command = faulty_network.isolated(sys.executable, __file__, tmp_path)
    trial = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert trial.returncode == 0, trial.stdout + trial.stderr

    logs = [np.load(tmp_path / f"uav{number}.npy") for number in range(4)]
    for stamps, arrivals, *_ in map(np.transpose, logs):  # The faults were real, on the one link to us.
        sent = stamps - STEP / 2  # At the earliest: a simulator stops at the step nearest to its clock.
        assert (arrivals - sent).min() >= DELAY / 2
        assert np.mean(np.diff(stamps) > 0.03) > LOSS / 4
    # No gap in a log is so long that a line across it would misplace the vehicle.
    assert max(np.linalg.norm(np.diff(log[:, 2:], axis=0), axis=1).max() for log in logs) < 2.5
    times = np.arange(max(log[0, 0] for log in logs), min(log[-1, 0] for log in logs), 0.01)
    tracks = [np.column_stack([np.interp(times, log[:, 0], axis) for axis in log.T[2:]]) for log in logs]
    least = min(np.linalg.norm(one - other, axis=1).min() for one, other in combinations(tracks, 2))
    print(f"Least separation: {least:.2f} m")
    assert SEPARATION - 2 * TRACKING_ERROR <= least < 2 * SEPARATION  # They did meet.


def swap_twice(ros, network):
    """There, and back without the first planner. Gives each vehicle's stamps, their arrival and xyz."""
    logs, planners = [[] for _ in CORNERS], []
    for number, (corner, log) in enumerate(zip(CORNERS, logs, strict=True)):
        host = network.add_host(round(1e3 * DELAY / 2), 100 * (1 - math.sqrt(1 - LOSS)))
        within = ["-r", f"__ns:=/uav{number}", "-r", "map_cloud:=/map_cloud"]
        planners.append(ros.start("planner.node", FLEET | {"fleet.name": f"uav{number}"}, within, host=host))
        ros.start("sim_node", {"start": corner}, within, host=host)

        def keep(message, log=log):
            now = ros.node.get_clock().now().nanoseconds * 1e-9
            log.append((seconds(message.header.stamp), now, *xyz(message.pose.pose.position)))

        ros.node.create_subscription(
            Odometry, f"uav{number}/odom", lambda m, keep=keep: keep(m), qos_profile_sensor_data
        )
    ros.publisher(PointCloud2, "map_cloud", LATCHED, 0).publish(cloud_from_points(NOTHING, "map"))
    latest = {}

    def note(array):
        status = as_dict(array.status[0])
        latest[array.status[0].name] = (status["maps"], status["neighbours"])

    ros.node.create_subscription(DiagnosticArray, "/diagnostics", note, qos_profile_sensor_data)
    ros.wait_for(
        lambda: list(latest.values()) == [("1", "3")] * 4 and all(logs), "each to hear the others", PATIENCE
    )
    senders = [ros.publisher(PoseStamped, f"uav{number}/goal_pose") for number in range(4)]
    goals = CORNERS[2:] + CORNERS[:2]
    ros.node.create_timer(
        0.5, lambda: [sender.publish(pose(goal)) for sender, goal in zip(senders, goals, strict=True)]
    )

    def left(number):
        return math.dist(logs[number][-1][2:], goals[number])

    ros.wait_for(lambda: max(map(left, range(4))) < 0.1, "the swap", PATIENCE)
    setpoints = ros.listen(MultiDOFJointTrajectory, "uav0/stitcher/setpoint", qos_profile_sensor_data)
    goals = CORNERS
    ros.wait_for(
        lambda: setpoints and math.dist(positions(setpoints[-1])[0], CORNERS[2]) > 2, "the first to set out"
    )
    planners[0].kill()
    ros.wait_for(lambda: max(map(left, range(1, 4))) < 0.1, "the others to come home", PATIENCE)
    ros.wait_for(
        lambda: math.dist(logs[0][-1][2:], logs[0][-50][2:]) < 0.01, "the first to come to rest", PATIENCE
    )
    return logs


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    switch = faulty_network.Network(folder)
    with RosGraph(folder) as graph:
        for index, rows in enumerate(swap_twice(graph, switch)):
            np.save(folder / f"uav{index}.npy", list(rows))
