"""Times a real planner node from outside: its start, its goals, its setpoints under load, and its memory."""

import math
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseWithCovarianceStamped
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import PointCloud2
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.demo.graph import PrivateGraph, private_graph
from stitcher_ros.ros.demo.operator import FRAME, PATIENT, Operator, Vehicle
from stitcher_ros.ros.demo.stand_in import StandIn
from stitcher_ros.ros.runtime import LATCHED, clock_seconds
from stitcher_ros.values.state import Array

SETPOINT_PERIOD, CAMERA_PERIOD, LIDAR_PERIOD = 0.02, 1 / 30, 0.1  # Seconds.
CAMERA_PIXELS = (480, 640)
_REST = 0.1  # Seconds between two goals that are timed.
_SWERVE = 8.0  # Metres to either side, for a goal that is far ahead.

# The control: the setpoints' own loop, in a process with nothing else to do. It prints each gap.
_CONTROL = f"""
import sys, threading, time
idle, due, times = threading.Event(), time.monotonic(), []
for _ in range(round(float(sys.argv[1]) / {SETPOINT_PERIOD})):
    idle.wait(due - time.monotonic())
    due = max(due + {SETPOINT_PERIOD}, time.monotonic())
    times.append(time.monotonic())
print(*times)
"""


class Rig(NamedTuple):
    graph: PrivateGraph
    vehicle: Vehicle
    operator: Operator
    pid: int
    idle_s: float  # From the start of its process to its being idle.


@contextmanager
def _planner(parameters: Mapping[str, Any], clocked: bool = False) -> Iterator[Rig]:
    with private_graph() as graph:
        vehicle = Vehicle(graph)
        operator, began = Operator(graph, [vehicle], keeps_time=False), time.perf_counter()
        process = graph.start("planner.node", PATIENT | dict(parameters), clocked=clocked)
        operator.wait(lambda: vehicle.status.get("state") == "idle", "the planner")
        rig = Rig(graph, vehicle, operator, process.pid, time.perf_counter() - began)
        operator.wait(lambda: vehicle.is_heard, "the planner's subscriptions")
        yield rig


def time_goals(points: Array, parameters: Mapping[str, Any], queries: Array) -> tuple[float, Array]:
    """Seconds to `idle`. And for each query, in ms: its plan, callback to trajectory, and there and back."""
    with _planner(parameters) as (graph, vehicle, operator, _, idle_s):
        graph.node.create_publisher(PointCloud2, "map_cloud", LATCHED).publish(
            cloud_from_points(points, FRAME)
        )
        starts = graph.node.create_publisher(PoseWithCovarianceStamped, "initialpose", LATCHED)
        operator.wait(lambda: vehicle.status["maps"] == "1" and starts.get_subscription_count(), "the map")
        rows = []
        for (x, y, z), goal in queries.tolist():
            start = PoseWithCovarianceStamped()
            start.pose.pose.position = Point(x=x, y=y, z=z)
            starts.publish(start)
            operator.pause(_REST)
            vehicle.references.clear()
            sent = time.perf_counter()
            vehicle.send(goal)
            operator.wait(lambda: vehicle.references and vehicle.is_in("flying"), "a flight")
            figures = [float(vehicle.status[key]) for key in ("total_ms", "latency_ms")]
            rows.append([*figures, (vehicle.heard_at - sent) * 1e3])
    return idle_s, np.array(rows)


def time_setpoints(stand_in: StandIn, duration: float) -> tuple[Array, Array, Array]:
    """With 30 Hz clouds and a goal a second: the node's gaps, the control's, and the scans' figures."""
    with _planner(stand_in.parameters) as (graph, vehicle, operator, *_):
        stand_in.join(graph.node, vehicle, operator)
        setpoints = graph.unspun_node().create_subscription(
            MultiDOFJointTrajectory,
            "stitcher/setpoint",
            lambda _: None,
            math.ceil(2 * duration / SETPOINT_PERIOD) + 100,
        )
        reports: list[DiagnosticArray] = []
        graph.node.create_subscription(
            DiagnosticArray, "diagnostics", lambda array: reports.append(array), 100
        )
        control = subprocess.Popen([sys.executable, "-c", _CONTROL, str(duration)], stdout=subprocess.PIPE)
        began, goals = time.monotonic(), 0
        for frame in range(round(duration / CAMERA_PERIOD)):
            if (late := time.monotonic() - began - frame * CAMERA_PERIOD) > CAMERA_PERIOD:
                continue
            operator.pause(-late)
            stand_in.measure(clock_seconds(graph.node), CAMERA_PIXELS)
            if frame * CAMERA_PERIOD >= goals + 0.5:
                goals += 1
                vehicle.send(stand_in.far_ahead(_SWERVE * (-1) ** goals))
        ticks = np.array(control.communicate()[0].split(), float)
        # The middleware's own stamps say when each left the node, however late we read it.
        taken = iter(lambda: setpoints.handle.take_message(MultiDOFJointTrajectory, True), None)
        sent = np.array([info["source_timestamp"] for _, info in taken])
    figures = [{pair.key: pair.value for pair in array.status[0].values} for array in reports]
    scans = np.array([[float(row[key]) for key in ("scans", "scan_ms", "scan_age_ms")] for row in figures])
    return np.diff(sent) * 1e-6, np.diff(ticks) * 1e3, scans


def weigh_flight(stand_in: StandIn, distance: float) -> Array:
    """Rows of metres flown and the node's resident MB, on a clock that waits for the node and no longer."""
    with _planner(stand_in.parameters, clocked=True) as (graph, vehicle, operator, pid, _):
        stand_in.join(graph.node, vehicle, operator)
        client = graph.node.create_client(GetParameters, "stitcher/get_parameters")
        operator.wait(client.service_is_ready, "the planner's services")
        rows: list[tuple[float, float]] = []
        vehicle.send(stand_in.glade_past(distance))
        while not vehicle.is_in("arrived", "blocked"):
            operator.step(LIDAR_PERIOD)
            stand_in.measure(operator.now)
            # The node serves its subscriptions before its services.
            operator.wait(client.call_async(GetParameters.Request()).done, "the planner")
            rows.append((stand_in.position[0], _resident_mb(pid)))
    return np.array(rows)


def _resident_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) * 1024 / 1e6
