"""One step of a live flight: keep or renew the hopeful flight, and commit to what has been seen of it."""

import math
from dataclasses import replace

import numpy as np

from stitcher_ros.compiled.vec import Vec
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.goal import Goal
from stitcher_ros.pilot.leg import notes_on_moves
from stitcher_ros.pilot.live.commit import Commitment
from stitcher_ros.pilot.live.doubts import Doubt
from stitcher_ros.pilot.live.gaze import Outlook, looking_ahead
from stitcher_ros.pilot.live.hope import Hope
from stitcher_ros.pilot.live.leg import LiveLeg, Setbacks
from stitcher_ros.pilot.live.router import NoWay, Way
from stitcher_ros.pilot.live.scout import Kit, Scout
from stitcher_ros.pilot.live.tables import begins_in, duration_of, knot_on, part_of, track_of
from stitcher_ros.pilot.live.targets import free_targets, settled
from stitcher_ros.primitives.quintic import as_knot, as_table, hover_table
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.world.live.bricks import in_metres
from stitcher_ros.world.live.room import HOPEFUL

PATIENCE = 0.35  # Seconds of looking at a place in vain, after which routes keep out of it.
SPOT, MAX_SPOTS = 2.0, 16  # Voxels past the clearance that they then keep out of, and how many such places.
MAX_SETBACKS, ONE_PLACE = 16, 100.0  # So many within so many voxels, and there is no way.
IN_VIEW = 0.8  # Of the way to the edge of the view.
STANDOFF = 3.0  # Clearances. Any nearer to a place that is out of view, and a turn could not show all of it.
BESIDE = 0.8  # Of the blind spot's reach. A place out of view that is this near calls for a new route.
LOOK_WIDTH, LOOK_STEP = 7.0, 8.0  # Voxels past the clearance, and along the flight, that each scan is swept.
# The nearer a place is when it is committed to, the more rays have passed through it. So a flight is
# followed for only so many seconds, or voxels, or scans, whichever is most, before its stop.
ENOUGH, NEAR, SCANS = 0.6, 35.0, 4
PAUSE = 1.0  # Seconds.
LINGER = 10.0  # Voxels.
CREEP = 0.5  # Voxels. A flight that gains no more than this is not worth setting out on.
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
        kit, start, last = self._kit, self._start, self._last
        hope = ahead = way = targets = None
        if last and np.array_equal(last.hope.wanted[-len(goal) :], goal.positions):
            targets = last.hope.targets[-len(goal) :]
            # After a pause, as for want of scans, the wait begins again.
            paused = self._time - last.time > last.trajectory.duration + PAUSE
            self._setbacks = Setbacks(*last.setbacks[:3]) if paused else last.setbacks
            ahead, way = self._review(last, passed_via=len(goal) < len(last.hope.wanted))
            hope = last.hope if way is None else replace(last.hope, way=way)
        if hope is None or ahead is None:
            hope = self._hope(goal, targets, way)
            ahead, outlook = hope.table, self._outlook(hope.table)
        elif self._is_held_up(outlook := self._outlook(ahead)):
            if self._has_waited():
                targets = settled(
                    kit.world,
                    hope.targets[-len(goal) :],
                    goal.positions,
                    start.position,
                    self._config.goal.tolerance,
                )
                self._set_back(outlook.spot)
            hope = self._hope(goal, targets, way)
            ahead, outlook = hope.table, self._outlook(hope.table)
        table, follows = self._commit(outlook)
        complete, limits = hope.arrives and table is ahead, self._config.limits
        goal_yaw = goal.yaw if complete else None
        if kit.sight.steers:
            trajectory = looking_ahead(
                table, outlook, kit.sight, kit.world.clearance, limits, start, goal_yaw
            )
        else:
            trajectory = with_yaw(table, limits, start, goal_yaw, self._config.settings.yaw_mode == "travel")
        targets = hope.targets[-len(goal) :]
        return LiveLeg(
            *(goal, targets, start, hope.plan, trajectory, complete, notes_on_moves(goal, targets)),
            time=self._time,
            hope=hope,
            ahead=ahead,
            follows=follows,
            setbacks=self._setbacks,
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

    def _review(self, last: LiveLeg, passed_via: bool) -> tuple[Array | None, Way | None]:
        """What is left of the last hopeful flight and of its way, each if it still serves."""
        kit, hope, position = self._kit, last.hope, self._start.position
        scout = Scout(kit, self._setbacks.spots)
        way = None if passed_via else scout.rest_of(hope.way, position)
        ahead = part_of(last.ahead, min(self._time - last.time, last.follows), math.inf)
        if not begins_in(ahead, self._knot) or hope.stitcher is not kit.stitcher or way is None:
            return None, way
        if not hope.arrives and duration_of(ahead) < OVER:
            self._set_back(None)  # It has come to a place to look from.
            return None, None
        if kit.prover.breach(ahead, HOPEFUL).time < math.inf:
            return None, way
        if hope.whole:
            return ahead, way
        if kit.stitcher.is_slowing(ahead):
            return None, way
        if (other := scout.better_way(way, position, hope.targets[0], self._time)) is not None:
            return ahead if scout.leads_along(other, hope) else None, other
        return ahead, way

    def _hope(self, goal: Goal, targets: Array | None, way: Way | None) -> Hope:
        moved = free_targets(self._kit.world, goal.positions, targets, self._config.goal.tolerance)
        if self._last and not np.array_equal(moved[0], self._last.hope.targets[0]):
            way = None
        scout = Scout(self._kit, self._setbacks.spots)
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

    def _has_waited(self) -> bool:
        """Whether it has looked in vain from a hover, or has gone to and fro for longer than a turn takes."""
        limits, lingering = self._config.limits, self._setbacks.lingering
        dithering = math.pi / limits.max_yaw_rate + 2 * LINGER * self._kit.world.resolution / limits.max_speed
        if lingering and self._time - lingering[1] > dithering + self._kit.stitcher.ramp:
            return True
        return self._time - self._setbacks.waiting_since > PATIENCE

    def _is_held_up(self, outlook: Outlook) -> bool:
        """Whether neither waiting nor turning will show the place that the flight is to pass next."""
        if outlook.unseen is None:
            return False
        kit, offset = self._kit, outlook.unseen - self._start.position
        near = BESIDE * kit.sight.blind_reach(kit.prover.clearance) * kit.world.resolution
        return self._has_waited() or (not kit.sight.could_see(offset) and math.hypot(*offset) < near)

    def _set_back(self, spot: Vec | None) -> None:
        (spots, count, place, *_), position = self._setbacks, self._start.position
        if place is None or math.dist(place, position) > ONE_PLACE * self._kit.world.resolution:
            count, place = 0, position
        if count >= MAX_SETBACKS:
            raise NoWay(
                ErrorCode.NO_ROUTE,
                f"Every way on from {xyz(position)} leads through space that was looked at, and still not "
                "seen to be empty. With missing_is_free off, so are the sky, glass and dark surfaces.",
            )
        if spot is not None:
            spots = (*spots, Doubt(spot, self._kit.prover.clearance + SPOT * (1 + count)))[-MAX_SPOTS:]
        self._setbacks = Setbacks(spots, count + 1, place)

    def _commit(self, outlook: Outlook) -> Commitment:
        """Also notes since when the vehicle has been at rest, looking at what it has not yet seen."""
        kit, start, since = self._kit, self._start, self._setbacks.waiting_since
        lingering = self._setbacks.lingering
        if not lingering or math.dist(lingering[0], start.position) > LINGER * kit.world.resolution:
            lingering = start.position, self._time
        self._setbacks = self._setbacks._replace(waiting_since=math.inf, lingering=lingering)
        prover, stitcher = kit.prover, kit.stitcher
        enough = max(
            ENOUGH + self._config.flight.lookahead,
            NEAR * kit.world.resolution / stitcher.limits.max_speed,
            SCANS * kit.world.feed.interval,
        )
        if outlook.unseen is None:
            whole = Commitment(outlook.hopeful, outlook.seen_for)
            if outlook.seen_for < enough + stitcher.ramp:
                return whole
            return prover.commit(stitcher.envelope, outlook.hopeful, outlook.seen_for, enough, 0.0) or whole
        offset = outlook.unseen - start.position
        facing = kit.sight.off_centre(offset, start.yaw) < IN_VIEW
        standoff = 0.0 if facing and kit.sight.could_see(offset) else STANDOFF * kit.world.clearance
        found = prover.commit(stitcher.envelope, outlook.hopeful, outlook.seen_for, enough, standoff)
        if (
            found
            and math.dist(knot_on(found.table, math.inf).position, start.position)
            > CREEP * kit.world.resolution
        ):
            return found
        if (stop := self.stop()) is None:
            raise PlanningError(
                ErrorCode.NO_TRAJECTORY,
                f"From {xyz(start.position)} at {math.hypot(*start.velocity):.2f} m/s, no stop fits in the "
                "space that has been seen to be empty.",
            )
        if not self._moving and (facing or abs(start.yaw_rate) < TURNING):
            self._setbacks = self._setbacks._replace(waiting_since=min(since, self._time))
        return Commitment(stop, 0.0)
