"""`LiveChart`: what the pilot asks of a live map."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.live.hope import Stitcher
from stitcher_ros.pilot.maps.interface import Chart
from stitcher_ros.pilot.monitors.scans import ScanMonitor, check_start
from stitcher_ros.pilot.recovery.look_around import keep_vigil
from stitcher_ros.pilot.replanning.committing import Prover, no_stop
from stitcher_ros.pilot.replanning.live_leg import LiveLeg
from stitcher_ros.pilot.replanning.live_step import Stride
from stitcher_ros.pilot.status import News
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.quintic import as_knot, as_table, hover_table
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.routes.live.field_of_view import Sight
from stitcher_ros.search.routes.live.route_planner import Kit
from stitcher_ros.search.routes.live.router import NoWay, Router
from stitcher_ros.search.tables import part_of, track_of
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.live.live_map import LiveMap

GRAZE = 0.35  # Voxels. A new return this far inside the clearance is steered clear of, but is no emergency.
LONGEST_WAIT, LEAST_LEFT = 0.25, 0.35  # Seconds since the last leg, and until it brakes, to leave it be.
SOONEST_RETRY, LATEST_RETRY = 0.25, 2.0  # Seconds until a refusal is looked into again.
SETTLED = 0.5  # Seconds of hover after which a scan shows how its sensor is mounted.
DISAGREEMENT = 0.5


class _Refusal(NamedTuple):
    error: NoWay
    goal: Goal
    time: float
    openings: int


class LiveChart(Chart):
    """Its legs keep the clearance from every return, and from all that has not been seen to be empty."""

    least_share = 0.5

    def __init__(self, world: LiveMap) -> None:
        self.world, self.clearance, self.bounds = world, world.clearance, world.bounds
        router = Router(world.fine)
        prover, defaults = Prover(world, router.doubts), Config()
        stitcher = Stitcher(prover, defaults.limits, defaults.settings, world.resolution)
        coarse = Router(world.coarse) if world.coarse else None
        self._kit = Kit(world, prover, router, coarse, stitcher, Sight())
        self._scans = ScanMonitor(world.feed)
        self._vehicle: State | None = None
        self._vouched = np.full(3, math.inf)  # Where free_at_start was last taken to hold.
        self._refusal: _Refusal | None = None

    @property
    def revision(self) -> int:
        return self.world.revision

    @property
    def steers(self) -> bool:
        return self._kit.sight.steers

    @property
    def greeting(self) -> str:
        return "The live map is ready. Flights keep to the space that scans have seen to be empty."

    @property
    def warning(self) -> str | None:
        if self.world.disagreement < DISAGREEMENT:
            return None
        return "The scans disagree with the map that was given. Check that its origin is the odometry's."

    def meet(self, state: State) -> None:
        self._vehicle = state
        if not self.world.fine.placed:
            self._vouch(state.position)

    def fault(self, now: float, config: Config) -> News | None:
        return self._scans.fault(now, config.sensor.timeout)

    def distance(self, positions: Array) -> Array:
        return self.world.distance(positions)

    def onward(self, goal: Goal, start: State, time: float, config: Config, previous: Leg | None) -> Leg:
        last = previous if isinstance(previous, LiveLeg) else None
        if not is_moving(start):
            start = State(start.position, yaw=start.yaw, yaw_rate=start.yaw_rate)
        goes_on = last is not None and last.goal.number == goal.number
        if not goes_on:
            self._take_over(start, last)
        check_start(self.world, start, config.limits)
        self._equip(start, time, config, last)
        try:
            if previous and (error := self._still_refused(goal, time)):
                raise error.with_traceback(None)
            return Stride(self._kit, start, time, config, last).toward(goal)
        except NoWay as error:
            if not (self._refusal and self._refusal.error is error):
                self._refusal = _Refusal(error, goal, time, self.world.openings)
            if last:
                stride = Stride(self._kit, start, time, config, last)
                if leg := keep_vigil(self._kit, stride, goal, start, error, last.vigil if goes_on else None):
                    return leg
            raise

    def can_wait(self, leg: Leg, elapsed: float) -> bool:
        """A leg that is new, and is not about to brake, gains little from one more scan."""
        return isinstance(leg, LiveLeg) and elapsed < min(LONGEST_WAIT, leg.follows - LEAST_LEFT)

    def first_conflict(self, trajectory: Trajectory, since: float) -> float | None:
        table, prover = part_of(as_table(trajectory.path), since, math.inf), self._kit.prover
        time = min(prover.breach(table, spare=-GRAZE).time, prover.time_in_bounds(table))
        return None if time == math.inf else since + time

    def admits(self, trajectory: Trajectory) -> bool:
        table, prover = as_table(trajectory.path), self._kit.prover
        return min(prover.breach(table).time, prover.time_in_bounds(table)) == math.inf

    def brake(self, state: State, limits: Limits) -> Trajectory:
        table: Array | None = hover_table(state.position)
        if is_moving(state):
            table = self._kit.prover.swerving_stop(envelope_of(limits), as_knot(state))
        if table is None:
            raise no_stop(state)
        return with_yaw(table, limits, state, None, face_travel=False)

    def _take_over(self, start: State, last: LiveLeg | None) -> None:
        """`free_at_start` holds round a vehicle that sets out from where someone else has put it."""
        world, position = self.world, start.position
        is_vehicle = self._vehicle and math.dist(self._vehicle.position, position) < world.clearance
        if (world.fine.placed and not is_vehicle) or math.dist(self._vouched, position) < world.resolution:
            return
        if last:  # Wherever the pilot has flown it, all round has been seen.
            if is_moving(start) or world.distance_unseen(position) >= world.clearance:
                return
            step = world.resolution / last.hope.stitcher.limits.max_speed
            track = track_of(as_table(last.trajectory.path), step)
            if np.linalg.norm(track - position, axis=1).min() < world.clearance:
                return
        self._vouch(position)

    def _vouch(self, position: Array) -> None:
        self._vouched = position
        self.world.start_at(position)

    def _equip(self, start: State, time: float, config: Config, last: LiveLeg | None) -> None:
        kit, stitcher = self._kit, self._kit.stitcher
        if stitcher.limits is not config.limits or stitcher.settings is not config.settings:
            stitcher = Stitcher(kit.prover, config.limits, config.settings, self.world.resolution)
        settled = last is None or time - last.time > last.trajectory.duration + SETTLED
        hover = (self._vehicle or start) if settled and not is_moving(start) else None
        self._kit = kit._replace(stitcher=stitcher, sight=Sight.of(self.world.feed.views, hover, kit.sight))

    def _still_refused(self, goal: Goal, time: float) -> NoWay | None:
        """Finding that there is no way takes the longest search of all, so it is not done for each scan."""
        if not (refusal := self._refusal) or not np.array_equal(refusal.goal.positions, goal.positions):
            return None
        wait = LATEST_RETRY if refusal.openings == self.world.openings else SOONEST_RETRY
        return refusal.error if 0 <= time - refusal.time < wait else None
