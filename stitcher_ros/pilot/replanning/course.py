"""From a goal to a leg: a section at a time, along its lines, and with the yaw of each pose."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.passing import passes
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.replanning import line
from stitcher_ros.pilot.replanning.descent import can_descend, descent
from stitcher_ros.pilot.replanning.request import Plans, Request
from stitcher_ros.pilot.replanning.sections import section_of
from stitcher_ros.pilot.status import News
from stitcher_ros.primitives.quintic import as_table
from stitcher_ros.primitives.rotors.averaging import window_of
from stitcher_ros.search.yaw import STEP, with_yaw
from stitcher_ros.values.capacity import MAX_SAMPLES
from stitcher_ros.values.errors import Message, PlanningError, invalid_input
from stitcher_ros.values.state import Array

_FITS = 8  # Plans that are tried, at most, to keep to a line.
_MISSED_YAW = math.radians(5)


def plan_course(request: Request, world: MapInterface, plan: Plans) -> Leg:
    """The leg for the next section of a goal, past any waypoints that are skipped. Raises PlanningError."""
    goal, config, skipped = request.goal, request.config, list[News]()
    if can_descend(request):
        return replace(descent(request), settling=window_of(config.limits))
    if goal.approach is not None and len(goal) == 1:  # It has been moved off its descent.
        goal = goal.inserting(0, goal.approach)
    if (above := world.lift_off(request.start)) is not None and math.dist(
        above, goal.positions[0]
    ) > world.clearance:
        goal = goal.inserting(0, above)
    while True:
        count = section_of(goal, request.in_traffic or world.is_live)
        section = goal if count == len(goal) else goal[:count]
        try:
            leg = plan_section(request._replace(goal=section), world, plan)
            break
        except PlanningError as error:
            index = world.blocked_pose(section, error, config.goal.tolerance)
            if index is None or (len(request.goal) == 1 and not goal.passed):
                raise
            news = News(error.code, Message(f"The {goal.name(index)} is blocked.", error.message))
            if not config.goal.skip_blocked or index == len(goal) - 1 or goal.approach is not None:
                raise PlanningError(error.code, news.message) from None
            skipped.append(news.adding("It is skipped."))
            goal = goal[np.delete(np.arange(len(goal)), index)]
    if beyond := len(goal) - count:
        leg = replace(leg, goal=goal, targets=np.vstack((leg.targets, goal.positions[count:])), beyond=beyond)
    return (
        replace(leg, skipped=tuple(skipped), settling=window_of(config.limits))
        if skipped or config.limits.vehicle
        else leg
    )


def plan_section(request: Request, world: MapInterface, plan: Plans) -> Leg:
    """The leg through every pose of a request, by as many plans as it takes. Raises PlanningError."""
    goal, config = request.goal, request.config
    if goal.loose.any():
        leg = _along_lines(request._replace(goal=line.joined(goal, request.start.position)), world, plan)
    else:
        leg = plan(request)
    if (samples := math.ceil(leg.trajectory.duration / config.sample_period)) >= MAX_SAMPLES:
        raise invalid_input(
            f"A flight of {leg.trajectory.duration:,.0f} s takes {samples:,} samples, and the limit is "
            f"{MAX_SAMPLES:,}. Raise sample_period, or send a nearer goal."
        )
    if config.goal.waypoint_yaw and not leg.steered and not np.isnan(leg.goal.yaws[:-1]).all():
        return _with_waypoint_yaws(leg, config)
    return leg


def _along_lines(request: Request, world: MapInterface, plan: Plans) -> Leg:
    """Plan through the corners of each line, and then also wherever the flight strays most from it."""
    goal, start, tolerance = request.goal, request.start, request.config.goal.line_tolerance
    smooth = replace(goal, positions=line.smoothed(goal, tolerance / 2))
    in_bounds = (smooth.positions == smooth.positions.clip(*world.bounds)).all(axis=1)
    usable = in_bounds & world.has_room(smooth.positions)
    chosen = line.corners(start.position, smooth, usable, tolerance / 2)
    for _ in range(_FITS):
        planned = np.flatnonzero(chosen)
        leg = plan(request._replace(goal=replace(smooth[planned], loose=np.zeros(len(planned), bool))))
        targets = goal.positions.copy()
        targets[planned] = leg.targets
        gaps = _gaps(leg, targets, planned)
        strays = np.where(usable & goal.loose & ~chosen, gaps, 0.0)
        if strays.max() <= line.SAFETY * tolerance:
            break
        for first, last in pairwise([-1, *planned]):
            between = strays[first + 1 : last]
            if between.max(initial=0.0) > line.SAFETY * tolerance:
                chosen[first + 1 + between.argmax()] = True
    notes = leg.notes
    if (worst := gaps[goal.loose].max(initial=0.0)) > tolerance:
        notes += (f"The flight leaves its line by up to {worst:.2f} m, for the map or the limits.",)
    return replace(leg, goal=goal, targets=targets, notes=notes)


def _gaps(leg: Leg, positions: Array, planned: Array) -> Array:
    """How far each position is from the part of the plan between the planned positions on either side."""
    plan, gaps = leg.plan.trajectory, np.zeros(len(positions))
    times = passes(plan, leg.targets, np.zeros(len(planned), bool), line.ON_TARGET)[0]
    for (first, last), (begin, end) in zip(pairwise([-1, *planned]), pairwise([0.0, *times]), strict=True):
        if last > first + 1 and end < math.inf:
            gaps[first + 1 : last] = line.distances(plan.between(begin, end), positions[first + 1 : last])
    return gaps


def _with_waypoint_yaws(leg: Leg, config: Config) -> Leg:
    """Turn to each pose's yaw as soon as the pose before it is behind."""
    times, yaws = leg.passing_times, leg.goal.yaws
    lag = 1.5 * STEP  # A control point of the yaw pulls on it from this long before.

    def aim(at: Array) -> Array:
        return yaws[np.searchsorted(times, at - lag)]

    final, travel = leg.goal.yaw if leg.complete else None, config.settings.yaw_mode == "travel"
    trajectory = with_yaw(as_table(leg.trajectory.path), config.limits, leg.start, final, travel, aim)
    exact = np.isfinite(times + yaws[:-1]) & ~leg.goal.loose[:-1]
    misses = np.abs(np.angle(np.exp(1j * (trajectory.sample(times[exact]).yaw - yaws[:-1][exact]))))
    notes = leg.notes
    if count := np.count_nonzero(misses > _MISSED_YAW):
        notes += (
            f"Waypoints passed before the turn to their yaw is done: {count}. Fly slower, or turn faster.",
        )
    return replace(leg, trajectory=trajectory, notes=notes)
