"""`stitcher plan`: one flight or one mission, from rest to rest."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from stitcher_ros.cli.arguments import add_flight_arguments
from stitcher_ros.cli.missions import load_mission
from stitcher_ros.cli.output import check_outputs
from stitcher_ros.cli.report import report_flight
from stitcher_ros.cli.scene import load_planner, plan_flight
from stitcher_ros.formats.flight import Record
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.obstacle_map import ObstacleMap

_NO_LANDING = (
    "The mission's landing is not in this plan, since the pilot picks its place. `stitcher fly` flies it."
)


def add_arguments(command: ArgumentParser) -> None:
    add_flight_arguments(command, missions=True)


def run(options: Namespace) -> None:
    check_outputs(options)
    mission = load_mission(options)
    planner, _ = load_planner(options, mission.zones)
    if mission.go_home:
        mission = replace(
            mission, waypoints=(*mission.waypoints, _home(options.start, mission, planner.world))
        )
    plan = plan_flight(options, planner, mission)
    plan = replace(plan, notes=(*plan.notes, _NO_LANDING)) if mission.land else plan
    report_flight(options, planner, plan, Record.of(plan.trajectory), mission)


def _home(start: list[float], mission: Mission, world: ObstacleMap) -> Waypoint:
    """The start, or if that is on the ground, the place over it at the first waypoint's height."""
    is_airborne = world.distance(start) >= world.clearance
    return Waypoint(start if is_airborne else (*start[:2], mission.waypoints[0].position[2]))
