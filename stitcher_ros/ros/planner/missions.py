"""The mission that `mission.file` names: read whole, and held until the vehicle can fly it."""

import warnings
from dataclasses import replace

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header

from stitcher_ros.parameters.mission import MissionOptions
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.ros.frames import DRIFT, Anchor, Frames, Placement
from stitcher_ros.ros.planner.goals import GoalFeed
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.state import Array
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.values.zone import Zone


class MissionFeed:
    """Holds at most one mission that has yet to start, and keeps the zones of the last in their frame."""

    def __init__(self, node: Node, pilot: Pilot, frames: Frames, goals: GoalFeed) -> None:
        self._node, self._pilot, self._frames, self._goals = node, pilot, frames, goals
        self._held: tuple[Mission, Header] | None = None
        self._sent: tuple[Mission, Anchor | None] | None = None  # Until the pilot has taken its zones.
        self._hindrance = ""
        self._zones_anchor: Anchor | None = None

    def read(self, options: MissionOptions) -> Mission:
        """The mission in the options' file, with its warnings logged. Raises PlanningError."""
        from stitcher_ros.world.missions import read_mission  # Its readers are slow to import.

        if not options.file:
            raise invalid_input("There is no mission. Set the parameter mission.file.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # The mission holds them too.
            mission = read_mission(options.file, options.datum if any(options.datum) else None)
        for warning in mission.warnings:
            self._node.get_logger().warning(warning)
        return mission

    def hold(self, mission: Mission, frame_id: str) -> None:
        """Keep a mission for `start`, in place of any other that has not started."""
        self._held = mission, Header(frame_id=frame_id)

    def drop(self) -> None:
        """Forget a mission that has not started."""
        self._held = None
        self._wait_for("")

    def start(self, hindrance: str) -> int | None:
        """Hand a held mission to the pilot, and give its number, unless a `hindrance` must pass first."""
        if self._held is None:
            return None
        mission, header = self._held
        try:
            frame, anchor = self._frames.lookup("mission", header), self._frames.anchor(header)
            mission = _carried(mission, frame.levelled(mission.waypoints[0].position)) if frame else mission
        except PlanningError as error:
            hindrance = hindrance or error.message
        if hindrance:
            self._wait_for(hindrance)
            return None
        self.drop()
        self._pilot.warn("mission", " ".join(mission.warnings) or None)
        number, self._sent = self._pilot.fly(mission), (mission, anchor)
        goal = Goal.of(np.array([waypoint.position for waypoint in mission.waypoints]))
        self._goals.note(number, goal, self._frames.anchor(header))
        return number

    def follow_frames(self) -> None:
        """Call it often, after an update."""
        zones = self._pilot.zones
        if self._sent and tuple(zones) == self._sent[0].zones:
            self._zones_anchor, self._sent = self._sent[1], None
        if self._zones_anchor and zones:
            corners = np.vstack([_corners(zone) for zone in zones])
            if move := self._zones_anchor.follow(corners, DRIFT * self._pilot.config.map.clearance):
                move = move.levelled(corners.mean(axis=0))
                self._pilot.set_zones([_carried_zone(zone, move) for zone in zones])

    def _wait_for(self, hindrance: str) -> None:
        """The pilot tells only of a warning that is new, so each cause has a topic of its own."""
        if hindrance != self._hindrance:
            self._pilot.warn(f"mission {self._hindrance}", None)
            if hindrance:
                self._pilot.warn(f"mission {hindrance}", f"The mission has not started. {hindrance}")
            self._hindrance = hindrance


def _carried(mission: Mission, move: Placement) -> Mission:
    """A mission in another frame, which is level too."""
    waypoints = tuple(
        Waypoint(
            move.apply(point.position),
            point.radius,
            None if point.yaw is None else point.yaw + move.yaw,
            None if point.look_at is None else move.apply(point.look_at),
            point.speed,
            point.dwell,
        )
        for point in mission.waypoints
    )
    return replace(
        mission, waypoints=waypoints, zones=tuple(_carried_zone(zone, move) for zone in mission.zones)
    )


def _carried_zone(zone: Zone, move: Placement) -> Zone:
    rise = move.translation[2]
    return Zone(
        move.apply(_corners(zone))[:, :2], zone.low + rise, zone.high + rise, zone.max_speed, zone.fence
    )


def _corners(zone: Zone) -> Array:
    return np.pad(zone.polygon, ((0, 0), (0, 1)))
