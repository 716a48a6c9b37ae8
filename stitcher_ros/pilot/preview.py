"""The answer to a question about a goal. Asking changes nothing."""

from dataclasses import replace
from typing import NamedTuple

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.missions import check_goal
from stitcher_ros.pilot.monitors.scans import NO_SCAN_YET
from stitcher_ros.pilot.replanning.course import plan_section
from stitcher_ros.pilot.replanning.request import Request
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.primitives.rotors.averaging import published
from stitcher_ros.values.errors import ErrorCode
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory

_MAX_TOLERANCE = 10.0  # Metres, as for goal.tolerance.


class Preview(NamedTuple):
    """`ok` or why not, the whole way to the goal, and whether all of that has been seen to be empty."""

    code: Code | ErrorCode
    message: str
    trajectory: Trajectory | None = None
    seen: bool = False


def preview(
    context: Context, goal: Goal, start: State | None, tolerance: float | None, now: float
) -> Preview:
    """Plan from a given start, or else from the vehicle. Raises PlanningError."""
    world, config = context.map, context.planning()
    if world is None:
        return Preview(Code.NO_MAP, "There is no map yet.")
    if start is None and (stale := context.odometry.staleness(now, config.flight)):
        return Preview(*stale)
    if (start := start or context.departure(now)) is None:
        return Preview(Code.NO_START, "The request has no start, and there is no odometry or initialpose.")
    if not world.is_placed:
        return Preview(*NO_SCAN_YET)
    if tolerance is not None:
        config = replace(config, goal=replace(config.goal, tolerance=min(tolerance, _MAX_TOLERANCE)))
    goal = goal.settled(start.position[2], config.goal)
    check_goal(world, context.zones, goal, config.goal)
    leg = plan_section(Request(goal, start, now, config), world, world.plan_whole)
    trajectory = published(leg.trajectory, config.limits)
    return Preview(
        *News(Code.OK, "There is a way.").adding(*leg.notes), trajectory, world.has_seen(trajectory)
    )
