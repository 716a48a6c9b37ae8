"""A leg for a goal that has changed a little, which keeps as much of the old flight as still serves."""

import math
from dataclasses import replace

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.passing import EXACT, passes
from stitcher_ros.pilot.executive.stream import NEAR
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.replanning.blending import blended
from stitcher_ros.pilot.replanning.request import Plans, Request
from stitcher_ros.primitives.envelope import envelope_of, level_ramp_time
from stitcher_ros.primitives.rotors.averaging import window_of
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.trajectory import Trajectory

_IMMINENT = 0.8  # Ramp times. A target that is nearer than this is passed as planned, wherever it has moved.
_LEAD = 1.5  # Ramp times, before the first position that the old flight misses, at which to leave it.
_WORTH_A_CHANGE = 0.02  # The share of its time that a flight must save, to replace the old one sooner.


def amended(old: Trajectory, request: Request, world: MapInterface, plan: Plans) -> Leg:
    """A leg that starts as `old` does. It leaves that at once if that is quicker, and otherwise late."""
    goal, config, previous = request.goal, request.config, request.previous
    assert previous is not None
    ramp = level_ramp_time(envelope_of(config.limits), config.settings.time_weight)
    if (
        len(goal) == 1
        and old.duration <= _LEAD * ramp
        and (leg := _nudged(old, previous, goal, world, config, _LEAD * ramp))
    ):
        return leg
    times, gaps = passes(old, goal.positions, goal.loose, max(NEAR, config.goal.line_tolerance))
    imminent = ~goal.loose & (times < _IMMINENT * ramp)
    served = imminent | (gaps <= np.where(goal.loose, config.goal.line_tolerance, EXACT))
    missed = int(np.argmin(np.append(served[:-1], False)))
    soon = times[:missed][imminent[:missed]].max(initial=0.0)
    late = min(times[missed], old.duration if missed == len(goal) - 1 else math.inf) - _LEAD * ramp

    def leaving_at(time: float) -> Leg:
        kept = int(np.count_nonzero(times[:missed] <= time)) if time else 0
        window = window_of(config.limits)
        before = old.path.between(max(time - window, 0.0), time) if window and time else request.before
        leg = plan(
            request._replace(
                goal=goal[kept:], start=old.state_at(time), time=request.time + time, before=before
            )
        )
        if not time:
            return leg
        behind = len(goal) - len(leg.goal)
        passed = old.sample(np.minimum(times[:behind], time)).position
        trajectory = old.between(0.0, time).then(leg.trajectory)
        return replace(
            leg,
            goal=goal,
            targets=np.vstack([passed, leg.targets]),
            start=old.state_at(0.0),
            trajectory=trajectory,
        )

    if not soon < late < math.inf:
        return leaving_at(soon)
    try:
        steady = leaving_at(late)
    except PlanningError:
        return leaving_at(soon)
    if goal.loose.any():  # A line leaves no quicker way to find.
        return steady
    try:
        quick = leaving_at(soon)
    except PlanningError:
        return steady
    return quick if quick.trajectory.duration < (1 - _WORTH_A_CHANGE) * steady.trajectory.duration else steady


def _nudged(
    old: Trajectory, previous: Leg, goal: Goal, world: MapInterface, config: Config, seconds: float
) -> Leg | None:
    """The last of a flight, eased over to a goal near its end, if that is safe."""
    start, end = old.state_at(0.0), goal.positions[-1]
    if not 0 < math.dist(old.state_at(math.inf).position, end) <= NEAR:
        return None
    if (pieces := blended(old.path, end, seconds, envelope_of(config.limits))) is None:
        return None
    # This flight may be put off again and again, so it cannot leave the turn to its end.
    aim = None if goal.yaw is None or previous.steered else lambda times: np.full(len(times), goal.yaw)
    trajectory = with_yaw(pieces, config.limits, start, goal.yaw, config.settings.yaw_mode == "travel", aim)
    if world.safe_time(trajectory, is_new=True) < math.inf:
        return None
    plan = Plan(trajectory, np.array([start.position, end]), previous.plan.stats)
    return Leg(goal, goal.positions, start, plan, trajectory, steered=previous.steered)
