"""What the vehicle does before it gives a goal up: it stands back from the barrier, and looks all round.

A scan may then show that what closed the way has gone. And it waits where it would see a door open.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.replanning.live_leg import LiveLeg, Vigil
from stitcher_ros.pilot.replanning.live_step import Stride
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.routes.live.route_planner import Kit
from stitcher_ros.search.routes.live.router import NoWay
from stitcher_ros.values.state import Array, State
from stitcher_ros.world.live.bricks import in_metres

STAND_BACK = 10.0  # Clearances, or half of the sensor's range if that is less.
ROOMY = 1.5  # Clearances.
QUARTERS = (1, 2, 3, 0)  # Of a turn from the goal, in the order that they are looked along.
NEARLY, THERE = 0.5, 1e-3  # Radians, for a yaw that is passed. Radians and metres, for where it ends.


def keep_vigil(
    kit: Kit, stride: Stride, goal: Goal, start: State, refusal: NoWay, vigil: Vigil | None
) -> LiveLeg | None:
    """The next leg of the vigil, or None once it is over."""
    if refusal.nearest is None:
        return None
    lookout, yaws = vigil or _begin(kit, goal.positions[0], in_metres(kit.world.fine.bricks, refusal.nearest))
    if math.dist(start.position, lookout) < THERE and not is_moving(start):
        turn = abs(math.remainder(start.yaw - yaws[0], math.tau)) if yaws else 0.0
        if len(yaws) <= 1 and turn < THERE:
            return None
        yaws = yaws[1:] if len(yaws) > 1 and turn < NEARLY else yaws
    with suppress(NoWay):
        leg = stride.toward(Goal.of([lookout], [yaws[0] if yaws else math.nan]))
        vigil = Vigil(leg.targets[0], yaws)
        return replace(leg, goal=goal, targets=goal.positions, complete=False, notes=(), vigil=vigil)
    return None


def _begin(kit: Kit, target: Array, nearest: Array) -> Vigil:
    world, (x, y, _) = kit.world, (target - nearest).tolist()
    bearing = math.atan2(y, x)
    steps = np.arange(0.0, min(STAND_BACK * world.clearance, kit.sight.max_range / 2), world.resolution)
    line = (nearest - np.outer(np.append(0.0, steps), (math.cos(bearing), math.sin(bearing), 0.0))).clip(
        *world.bounds
    )
    rooms = world.distance(line)
    rooms = rooms[: max(np.count_nonzero(np.logical_and.accumulate(rooms >= world.clearance)), 1)]
    lookout = line[np.flatnonzero(rooms >= min(ROOMY * world.clearance, rooms.max()))[-1]]
    turns = QUARTERS if kit.sight.steers else ()
    return Vigil(lookout, tuple(bearing - kit.sight.facing + turn * math.pi / 2 for turn in turns))
