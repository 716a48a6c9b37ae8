"""One step of a live flight: keep or renew the hopeful flight, and commit to what has been seen of it."""

import math
from dataclasses import replace

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import notes_on_moves
from stitcher_ros.pilot.live.hope import Hope
from stitcher_ros.pilot.recovery.progress_checker import Setbacks
from stitcher_ros.pilot.replanning.committing import Commitment, no_stop
from stitcher_ros.pilot.replanning.live_leg import LiveLeg
from stitcher_ros.pilot.replanning.yaw_planner import Outlook, looking_ahead
from stitcher_ros.primitives.quintic import as_knot, as_table, hover_table
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.routes.live.route_planner import Guide, Kit
from stitcher_ros.search.routes.live.router import Way
from stitcher_ros.search.routes.live.targets import free_targets, settled
from stitcher_ros.search.stitching.exploratory import Scout
from stitcher_ros.search.tables import begins_in, duration_of, knot_on, part_of, track_of
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.live.bricks import in_metres
from stitcher_ros.world.live.room import IGNORE_UNSEEN

IN_VIEW = 0.8  # Of the way to the edge of the view.
STANDOFF = 3.0  # Clearances. Any nearer to a place that is out of view, and a turn could not show all of it.
BESIDE = 0.8  # Of the blind spot's reach. A place out of view that is this near calls for a new route.
LOOK_WIDTH, LOOK_STEP = 7.0, 8.0  # Voxels past the clearance, and along the flight, that each scan is swept.
# The nearer a place is when it is committed to, the more rays have passed through it. So a flight is
# followed for only so many seconds, or voxels, or scans, whichever is most, before its stop.
ENOUGH, NEAR, SCANS = 0.6, 35.0, 4
PAUSE = 1.0  # Seconds after the end of a leg.
CREEP = 0.5  # Voxels. A flight that gains no more than this is not worth setting out on.
VIA_AHEAD = 0.5  # Seconds. A new flight could not be bent through a via point that is this near.
OVER = 1e-6  # Seconds.
TURNING = 0.05  # rad/s.


class Stride:
    """Plans one leg from a start. `last` is the leg being flown, perhaps toward another goal."""

    def __init__(self, kit: Kit, start: State, time: float, config: Config, last: LiveLeg | None) -> None:
        self._kit, self._start, self._time, self._config, self._last = kit, start, time, config, last
        self._knot, self._moving = as_knot(start), is_moving(start)
        self._setbacks = Setbacks()

    def toward(self, goal: Goal) -> LiveLeg:
        """Raises PlanningError."""
        kit, last, position = self._kit, self._last, self._start.position
        ahead = way = targets = outlook = None
        if last and np.array_equal(last.hope.wanted[-len(goal) :], goal.positions):
            targets = last.hope.targets[-len(goal) :]
            if goal.number in (0, last.goal.number):
                paused = self._time - last.time > last.trajectory.duration + PAUSE
                self._setbacks = last.setbacks.resumed() if paused else last.setbacks
            ahead, way = self._review(last, len(goal))
            if self._setbacks.is_stuck(kit, self._time):
                self._setbacks, ahead = self._setbacks.one_more(kit, position, self._setbacks.unseen), None
                targets = settled(kit.world, targets, goal.positions, position, self._config.goal.tolerance)
            outlook = None if ahead is None else self._outlook(ahead)
        if last and way and outlook and not self._is_out_of_view(outlook):
            hope = replace(last.hope, way=way)
        else:
            hope = self._hope(goal, targets, way)
            outlook = self._outlook(hope.table)
        table, follows = self._commit(outlook)
        complete = hope.arrives and table is outlook.hopeful
        trajectory = self._with_yaw(table, outlook, goal.yaw if complete else None)
        waits = not (follows or self._moving) and self._has_turned(outlook)
        return LiveLeg(
            goal=goal,
            targets=hope.targets,
            start=self._start,
            plan=hope.plan,
            trajectory=trajectory,
            complete=complete,
            notes=notes_on_moves(goal, hope.targets),
            time=self._time,
            hope=hope,
            ahead=outlook.hopeful,
            follows=follows,
            setbacks=self._setbacks.noting(kit, position, self._time, outlook.spot, waits),
        )

    def stop(self) -> Array | None:
        """A safe way to rest: the shortest, or else what is left of the flight being flown."""
        prover, last = self._kit.prover, self._last
        if not self._moving:
            return hover_table(self._start.position)
        if (stop := prover.stop(self._kit.stitcher.envelope, self._knot)) is not None or last is None:
            return stop
        rest = part_of(as_table(last.trajectory.path), self._time - last.time, math.inf)
        return (
            rest if begins_in(rest, self._knot) and prover.breach(rest, spare=0.0).time == math.inf else None
        )

    def _review(self, last: LiveLeg, targets_left: int) -> tuple[Array | None, Way | None]:
        """What is left of the last hopeful flight and of its way, each if it still serves."""
        kit, hope, position = self._kit, last.hope, self._start.position
        if targets_left < len(hope.targets):  # The way led to a via point that is now behind.
            return None, None
        guide = Guide(kit, self._setbacks.spots)
        way = guide.rest_of(hope.way, position)
        ahead = part_of(last.ahead, min(self._time - last.time, last.follows), math.inf)
        if not begins_in(ahead, self._knot) or hope.stitcher is not kit.stitcher:
            return None, way
        if not hope.arrives and duration_of(ahead) < OVER:  # It has come to a place to look from.
            self._setbacks = self._setbacks.one_more(kit, position, None)
            return None, None
        if kit.prover.breach(ahead, IGNORE_UNSEEN).time < math.inf:
            return None, way
        if hope.whole or math.dist(position, hope.targets[0]) < VIA_AHEAD * math.hypot(*self._knot.velocity):
            return ahead, way
        if kit.stitcher.is_slowing(ahead):
            return None, way
        if other := guide.better_way(way, position, hope.targets[0], self._time):
            return ahead if Scout(kit, guide).leads_along(other, hope) else None, other
        return ahead, way

    def _hope(self, goal: Goal, targets: Array | None, way: Way | None) -> Hope:
        moved = free_targets(self._kit.world, goal.positions, targets, self._config.goal.tolerance)
        if self._last and not np.array_equal(moved[0], self._last.hope.targets[0]):
            way = None
        scout = Scout(self._kit, Guide(self._kit, self._setbacks.spots))
        return scout.hope(goal.positions, moved, self._start, way, self.stop)

    def _outlook(self, hopeful: Array) -> Outlook:
        world, speed = self._kit.world, self._config.limits.max_speed
        track = track_of(hopeful, LOOK_STEP * world.resolution / speed)
        world.look_along(track, world.clearance + LOOK_WIDTH * world.resolution)
        breach = self._kit.prover.breach(hopeful)
        if breach.time == math.inf:
            return Outlook(hopeful, duration_of(hopeful), None, None)
        return Outlook(
            hopeful, breach.time, in_metres(world.fine.bricks, np.array(breach.cause)), breach.cause
        )

    def _is_out_of_view(self, outlook: Outlook) -> bool:
        """Whether the flight is about to need a place that no turn would show."""
        if outlook.unseen is None:
            return False
        kit, offset = self._kit, outlook.unseen - self._start.position
        near = BESIDE * kit.sight.blind_reach(kit.prover.clearance) * kit.world.resolution
        return math.hypot(*offset) < near and not kit.sight.could_see(offset)

    def _faces(self, place: Array) -> bool:
        return self._kit.sight.off_centre(place - self._start.position, self._start.yaw) < IN_VIEW

    def _has_turned(self, outlook: Outlook) -> bool:
        return outlook.unseen is not None and (
            self._faces(outlook.unseen) or abs(self._start.yaw_rate) < TURNING
        )

    def _commit(self, outlook: Outlook) -> Commitment:
        (world, prover, _, _, stitcher, sight), start = self._kit, self._start
        hopeful, seen_for, unseen, _ = outlook
        enough = max(
            ENOUGH + self._config.flight.lookahead,
            NEAR * world.resolution / stitcher.limits.max_speed,
            SCANS * world.feed.interval,
        )
        if unseen is None:
            is_long = seen_for > enough + stitcher.ramp
            found = prover.commit(stitcher.envelope, hopeful, seen_for, enough, 0.0) if is_long else None
            return found or Commitment(hopeful, seen_for)
        in_view = self._faces(unseen) and sight.could_see(unseen - start.position)
        standoff = 0.0 if in_view else STANDOFF * world.clearance
        found = prover.commit(stitcher.envelope, hopeful, seen_for, enough, standoff)
        if (
            found
            and math.dist(knot_on(found.table, math.inf).position, start.position) > CREEP * world.resolution
        ):
            return found
        if (stop := self.stop()) is None:
            raise no_stop(start)
        return Commitment(stop, 0.0)

    def _with_yaw(self, table: Array, outlook: Outlook, goal_yaw: float | None) -> Trajectory:
        kit, limits = self._kit, self._config.limits
        if kit.sight.steers:
            return looking_ahead(
                table, outlook, kit.sight, kit.world.clearance, limits, self._start, goal_yaw
            )
        return with_yaw(table, limits, self._start, goal_yaw, self._config.settings.yaw_mode == "travel")
