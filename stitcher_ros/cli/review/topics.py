"""The vehicles in a bag, and the topics of each."""

from collections.abc import Mapping
from typing import NamedTuple

from stitcher_ros.values.errors import invalid_input

_TRAJECTORY = "MultiDOFJointTrajectory"


class VehicleTopics(NamedTuple):
    """Empty text is for a topic that the bag lacks."""

    namespace: str
    node: str  # The planner's full name.
    odometry: str
    trajectory: str
    setpoint: str
    status: str
    other_statuses: tuple[str, ...]  # Such as the PX4 bridge's.
    goal_pose: str
    waypoints: str
    map_cloud: str
    live_map: str

    @property
    def name(self) -> str:
        return self.namespace.strip("/")

    @property
    def reference(self) -> str:
        """The trajectories are exact however busy the computer was, so setpoints only stand in for them."""
        return self.trajectory or self.setpoint

    def lacking(self, has_map: bool) -> list[str]:
        """A sentence on each topic that is missed."""
        needs = (
            (self.odometry, f"{self.namespace}/odom", "flown path, clearance or tracking error"),
            (self.reference, f"{self.node}/trajectory or {self.node}/setpoint", "tracking error"),
            (self.status, f"{self.node}/status", "state or fault in the timeline"),
            (
                self.map_cloud or self.live_map or has_map,
                f"map_cloud or {self.node}/live_map",
                "clearance. Give --map",
            ),
        )
        return [f"The bag has no {wanted}, so there is no {loss}." for has, wanted, loss in needs if not has]


def find_vehicles(types: Mapping[str, str], odometry: str | None = None) -> list[VehicleTopics]:
    """One for each planner's node, or with none of those for each `odom`. Raises PlanningError."""
    kinds = {topic: name.rpartition("/")[2] for topic, name in types.items()}
    poses = sorted(topic for topic, kind in kinds.items() if kind == "Odometry")
    if odometry is not None and (odometry := f"/{odometry.strip('/')}") not in poses:
        raise invalid_input(
            f"There is no Odometry on {odometry}. It is on: {', '.join(poses) or 'no topic'}."
        )
    nodes = {
        _parent(topic)
        for topic, kind in kinds.items()
        if (kind == _TRAJECTORY and topic.endswith(("/trajectory", "/setpoint")))
        or topic.endswith(("/stitcher/status", "/live_map"))
    } or {f"{_parent(topic)}/stitcher" for topic in ([odometry] if odometry else poses)}
    if not nodes:
        others = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(kinds.items()))
        raise invalid_input(
            "The bag has neither odometry nor a planner's topics. Launch with record:=true. "
            f"It has: {others[:500]}."
        )
    if odometry and len(nodes) > 1:
        raise invalid_input("--odom is for one vehicle, and this bag has several. Leave it out.")
    return [_topics_of(node, kinds, odometry, len(nodes) == 1) for node in sorted(nodes)]


def _topics_of(node: str, kinds: Mapping[str, str], odometry: str | None, is_alone: bool) -> VehicleTopics:
    namespace = _parent(node)

    def find(kind: str, *names: str) -> str:
        return next((name for name in names if kinds.get(name) == kind), "")

    def own(kind: str) -> list[str]:
        return sorted(t for t in kinds if kinds[t] == kind and (is_alone or t.startswith(f"{namespace}/")))

    poses = own("Odometry")
    odometry = odometry or find("Odometry", f"{namespace}/odom", *poses * (len(poses) == 1))
    if poses and not odometry and is_alone:
        raise invalid_input(f"Several topics have odometry. Set --odom to one of: {', '.join(poses)}.")
    status = find("DiagnosticStatus", f"{node}/status")
    return VehicleTopics(
        namespace,
        node,
        odometry,
        find(_TRAJECTORY, f"{node}/trajectory"),
        find(_TRAJECTORY, f"{node}/setpoint"),
        status,
        tuple(topic for topic in own("DiagnosticStatus") if topic != status),
        find("PoseStamped", f"{namespace}/goal_pose"),
        find("Path", f"{namespace}/waypoints"),
        find("PointCloud2", f"{namespace}/map_cloud", "/map_cloud"),
        find("PointCloud2", f"{node}/live_map"),
    )


def _parent(name: str) -> str:
    return name.rpartition("/")[0]
