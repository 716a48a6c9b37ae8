"""The goals that the pilot makes for itself, and the check of a whole goal before anything moves."""

import math

import numpy as np

from stitcher_ros.parameters.flight import GoalOptions
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.world.landing import APPROACH, LandingSite, landing_sites
from stitcher_ros.world.zones import Zones

LANDING_REACH = 10.0  # Metres within which a landing site is looked for.
TOUCHDOWN = 0.1  # Metres above the ground at which a descent ends, and the autopilot takes over.


def check_goal(world: MapInterface, zones: Zones, goal: Goal, options: GoalOptions) -> None:
    """Raises PlanningError for the first pose that the zones, the bounds or a known obstacle rule out."""
    if zones:
        zones.check(
            [(goal.name(index), goal.positions[index]) for index in np.flatnonzero(~goal.loose).tolist()]
        )
    if len(goal) == 1 or goal.approach is not None:  # The planner checks the one pose that matters.
        return
    outside = np.linalg.norm(goal.positions - goal.positions.clip(*world.bounds), axis=1) > options.tolerance
    for index in np.flatnonzero((outside | ~world.has_room(goal.positions)) & ~goal.loose).tolist():
        position, name = goal.positions[index], goal.name(index)
        if outside[index]:
            low, high = map(xyz, world.bounds)
            raise PlanningError(
                ErrorCode.GOAL_OUTSIDE_BOUNDS,
                f"The {name} {xyz(position)} is outside the bounds, {low} to {high}. Move it, or give "
                "wider bounds.",
                [Cure.BOUNDS],
            )
        may_skip = options.skip_blocked and index < len(goal) - 1
        if (
            not may_skip
            and world.free_place(position, max(options.tolerance, goal.waypoint(index).radius)) is None
        ):
            raise PlanningError(
                ErrorCode.GOAL_OCCUPIED,
                f"The {name} {xyz(position)} is {world.distance(position):.3f} m from the map, and the "
                f"clearance is {world.clearance:g} m. Move it into free space, or lower the clearance.",
                [Cure.CLEARANCE],
            )


def in_breach(context: Context, state: State) -> News | None:
    """That the vehicle is where the zones forbid, if it is."""
    if not context.zones or context.zones.allows(state.position):
        return None
    return News(
        Code.ZONE_BREACH, "The vehicle is in a keep-out zone or outside a fence, and first leaves it."
    )


def over_home(context: Context, position: Array) -> Array:
    """Home, or a hover over it if it is on the ground. Before any goal, the vehicle is at home."""
    home = position if context.home is None else context.home
    assert context.map is not None
    if context.map.has_room(home[None])[0]:
        return home
    height = max(context.config.goal.min_height, APPROACH * context.map.clearance)
    return (home + np.array([0.0, 0.0, height])).clip(*context.map.bounds)


def home_goal(context: Context, start: State) -> Goal | News:
    return Goal.of(over_home(context, start.position))


def landing_goal(context: Context, start: State) -> Goal | News:
    """Down to the nearest ground that has been seen, and is level and wide enough."""
    world, home, position = context.map, context.home, start.position
    assert world is not None
    if (
        home is not None
        and math.dist(home[:2], position[:2]) < world.clearance
        and not world.has_room(home[None])[0]
        and home[2] <= position[2]
    ):
        # It has stood there, which is more than a sensor that cannot look down can show.
        sites = [LandingSite(home - np.array([0.0, 0.0, TOUCHDOWN / 2]), over_home(context, position))]
    elif not (sites := landing_sites(world.world, position, LANDING_REACH, context.zones)):
        return News(
            Code.NO_LANDING_SITE,
            f"No ground within {LANDING_REACH:g} m of {xyz(position)} has been seen, is level and wide "
            "enough, and has a clear descent. Fly to where the sensor has seen open ground.",
        )
    ground, approach = sites[0]
    touchdown = (ground + np.array([0.0, 0.0, TOUCHDOWN])).clip(*world.bounds)
    return Goal(np.array([approach, touchdown]), np.full(2, np.nan), np.zeros(2, bool), approach=approach)
