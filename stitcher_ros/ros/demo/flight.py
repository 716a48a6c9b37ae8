"""The demo's flights: one vehicle on scans alone, and a fleet on a known map."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from stitcher_ros.ros.clouds import returns_from_cloud, split_cloud
from stitcher_ros.ros.demo.graph import private_graph
from stitcher_ros.ros.demo.operator import PATIENT, Operator, Vehicle
from stitcher_ros.ros.runtime import LATCHED, seconds
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.obstacle_map import ObstacleMap

_CHANGE_AT = 0.6  # The share of the way to a goal that is flown before the next is sent.
_HOVER = 0.5  # Seconds recorded after the arrival.
_MEETING = 1.0  # Seconds in which a fleet's vehicles hear of each other, before any goal.

Place = Sequence[float]


class PlacedScan(NamedTuple):
    """A scan, in the world frame."""

    time: float
    position: Array
    up: Array  # The sensor's z axis.
    returns: Array


class Log(NamedTuple):
    """What one vehicle did. Times are on the nodes' clock, and each list is in their order."""

    references: list[Reference]
    stamps: Array
    flown: Array  # (n, 3), at those stamps.
    goals: list[tuple[float, Array]]  # When each was sent.
    scans: Sequence[PlacedScan] = ()
    exploratory: Sequence[tuple[float, Array]] = ()  # The exploratory flight's positions, which may be none.


def fly_on_scans(
    name: str, world: ObstacleMap, sensor: str, faults: Mapping[str, float], goals: Sequence[Place]
) -> Log:
    """Send each goal while the last is being flown. The planner is told only the box to stay in."""
    print(
        f"Starting stitcher_sim with a {sensor} in the world '{name}', and stitcher_planner with no map.\n"
        f"The sensor's faults: {', '.join(f'{fault} {size:g}' for fault, size in faults.items())}.",
        flush=True,
    )
    with private_graph() as graph:
        vehicle, sent, clouds, exploratory = Vehicle(graph), [], list[bytes](), []
        operator = Operator(graph, [vehicle])
        vehicle.listen(
            MarkerArray,
            "stitcher/markers",
            lambda markers: exploratory.append((operator.now, _exploratory_path(markers))),
            LATCHED,
        )
        shared = {"sensor.name": sensor, "map.clearance": world.clearance}
        graph.start(
            "planner.node", shared | PATIENT | {"map.bounds": np.ravel(world.bounds).tolist()}, clocked=True
        )
        faulty = {f"faults.{fault}": size for fault, size in faults.items()}
        graph.start("sim_node", shared | faulty | {"map": name}, clocked=True)
        operator.wait(lambda: vehicle.is_ready, "the nodes")
        vehicle.listen(PointCloud2, "scan", lambda cloud: clouds.append(cloud), 10, raw=True)
        operator.wait(lambda: len(clouds) > 1, "a scan")
        for goal in goals:
            near = (1 - _CHANGE_AT) * math.dist(vehicle.position, goal) if goal is not goals[-1] else math.inf
            speed = (
                math.hypot(*vehicle.references[-1].at(operator.now).velocity) if vehicle.references else 0.0
            )
            vehicle.send(goal)
            sent.append((operator.now, np.array(goal)))
            print(f"Goal {xyz(goal)}, sent at {speed:.1f} m/s.", flush=True)
            operator.wait(partial(vehicle.is_within, near, goal), "the flight")
        operator.wait(lambda: vehicle.is_in("arrived"), "the arrival")
        operator.wait_for(_HOVER)
    duration, flights = operator.now - _HOVER - sent[0][0], len(vehicle.references)
    print(f"{vehicle.status['message']} It took {duration:.1f} s, and {flights} flights were committed to.")
    return _log(vehicle, sent)._replace(
        scans=_placed(clouds, np.array(vehicle.odometry)), exploratory=exploratory
    )


def fly_fleet(name: str, parameters: dict[str, object], routes: Sequence[tuple[Place, Place]]) -> list[Log]:
    """Send each vehicle from its start to its goal, all at once."""
    print(f"Starting {len(routes)} planners and simulators in the world '{name}'.", flush=True)
    with private_graph() as graph:
        vehicles = []
        for number, (start, _) in enumerate(routes, 1):
            vehicles.append(Vehicle(graph, namespace := f"uav{number}"))
            graph.start(
                "planner.node", parameters | PATIENT | {"fleet.name": namespace}, namespace, clocked=True
            )
            graph.start("sim_node", {"start": list(start)}, namespace, clocked=True)
        graph.start("map_node", {"map": name})
        operator = Operator(graph, vehicles)
        operator.wait(lambda: all(v.is_ready and v.status["maps"] != "0" for v in vehicles), "the nodes")
        operator.wait_for(_MEETING)
        for vehicle, (_, goal) in zip(vehicles, routes, strict=True):
            vehicle.send(goal)
        sent = operator.now
        operator.wait(lambda: all(vehicle.is_in("arrived") for vehicle in vehicles), "the arrivals")
        print(f"All arrived, {operator.now - sent:.1f} s after their goals were sent.")
        operator.wait_for(_HOVER)
    return [
        _log(vehicle, [(sent, np.array(goal))]) for vehicle, (_, goal) in zip(vehicles, routes, strict=True)
    ]


def _log(vehicle: Vehicle, goals: list[tuple[float, Array]]) -> Log:
    odometry = np.array([row for row in vehicle.odometry if row[0] >= goals[0][0]])
    return Log(vehicle.references, odometry[:, 0], odometry[:, 1:4], goals)


def _exploratory_path(message: MarkerArray) -> Array:
    points = [point for marker in message.markers if marker.ns == "hopeful" for point in marker.points]
    return np.array([(point.x, point.y, point.z) for point in points]).reshape(-1, 3)


def _placed(clouds: Sequence[bytes], odometry: Array) -> list[PlacedScan]:
    """The simulator stamps each scan as it does one of its odometry messages."""
    scans = []
    for cloud, data in map(split_cloud, clouds):
        stamp, *pose = odometry[np.argmin(abs(odometry[:, 0] - seconds(cloud.header.stamp)))]
        position, rotation = np.array(pose[:3]), Rotation.from_quat(pose[3:]).as_matrix()
        scans.append(
            PlacedScan(
                stamp, position, rotation[:, 2], returns_from_cloud(cloud, data) @ rotation.T + position
            )
        )
    return scans
