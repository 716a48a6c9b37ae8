"""The pilot's questions, as a live map answers them."""

import copy
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg, notes_on_moves
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.monitors.scans import ScanMonitor
from stitcher_ros.pilot.recovery.look_around import LookAround
from stitcher_ros.pilot.replanning.headings import leg_speeds
from stitcher_ros.pilot.replanning.live_leg import LiveLeg
from stitcher_ros.pilot.replanning.live_step import LiveStep
from stitcher_ros.pilot.replanning.request import Memory, Refusal, Request
from stitcher_ros.pilot.status import News
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.quintic import as_table
from stitcher_ros.search.budget import Budget, OutOfBudget
from stitcher_ros.search.collision.live import LEAST_UNSEEN, TOLERANCE
from stitcher_ros.search.collision.live_obstacles import LiveObstacles
from stitcher_ros.search.request import checked_start, is_moving
from stitcher_ros.search.routes.live.field_of_view import FieldOfView
from stitcher_ros.search.routes.live.route_planner import RoutePlanner, Routers
from stitcher_ros.search.routes.live.router import LiveRoute, NoRoute
from stitcher_ros.search.routes.live.targets import free_targets
from stitcher_ros.search.stitching.exploratory import ExploratoryPlanner
from stitcher_ros.search.tables import track_of
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.live.bricks import in_metres
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.room import IGNORE_UNSEEN
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.exits import exits

GRAZE = 0.35  # Voxels. A new return this far inside the clearance is steered clear of, but is no emergency.
LONGEST_WAIT, LEAST_LEFT = 0.25, 0.35  # Seconds since the last leg, and until it brakes, to leave it be.
SOONEST_RETRY, LATEST_RETRY = 0.25, 2.0  # Seconds until a refusal is looked into again.
SETTLED = 0.5  # Seconds of hover after which a scan shows how its sensor is mounted.
FOCUS_WIDTH, FOCUS_STEP = 7.0, 8.0  # Voxels past the clearance, and along the flight, that each scan sweeps.
FOCUS_SCANS = 2  # By which the sweep leads the end of a stop.
ON_THE_GROUND, LIFT_OFF = 0.7, 1.4  # Clearances of room: that of a vehicle on the ground, and after lift-off.
EXITS = 64  # The nearest ways out of a zone, of which one in sight is preferred.
DISAGREEMENT = 0.5


class LiveInterface(MapInterface):
    """Its legs keep the clearance from every return, and from all that has not been seen to be empty."""

    greeting = "The live map is ready. Flights keep to the space that scans have seen to be empty."
    least_share = 0.5
    grace = math.inf  # A false return takes several scans to clear.
    is_live = True
    world: LiveMap
    obstacles: LiveObstacles

    def __init__(self, world: LiveMap, zones: Zones) -> None:
        self.world, self.clearance, self.bounds = world, world.clearance, world.bounds
        self.obstacles, self._routers, self._scans = (
            LiveObstacles(world),
            Routers.of(world),
            ScanMonitor(world.feed),
        )
        self.zones, self.space = zones, self.obstacles.box._replace(zones=zones.table)
        self._planner: ExploratoryPlanner | None = None
        self._vehicle: State | None = None
        self._vouched = np.full(3, math.inf)  # Where free_at_start was last taken to hold.

    @property
    def revision(self) -> int:
        return self.world.revision

    @property
    def is_placed(self) -> bool:
        return self.world.fine.placed

    def under(self, zones: Zones, config: Config) -> "LiveInterface":
        other = copy.copy(self)
        other.zones, other.space = zones, self.space._replace(zones=zones.table)
        return other

    def free_place(self, position: Array, tolerance: float) -> Array | None:
        with suppress(PlanningError):
            return free_targets(self.world, position[None], None, tolerance)[0]
        return None

    def blocked_pose(self, goal: Goal, error: PlanningError, tolerance: float) -> int | None:
        """A flight goes as far as the pose before one that is blocked, so a refusal is for the first."""
        return 0 if error.code in (ErrorCode.GOAL_OCCUPIED, ErrorCode.NO_ROUTE) else None

    def way_out(self, state: State) -> Array:
        ends = exits(self.zones, state.position, bounds=self.bounds)
        lines = state.position + np.linspace(0, 1, 16)[:, None, None] * (ends[:EXITS] - state.position)
        in_sight = np.flatnonzero((self.world.distance(lines) >= self.clearance).all(axis=0))
        if len(ends := np.vstack((ends[in_sight], ends[self.world.distance(ends) >= self.clearance]))):
            return ends[0]
        raise PlanningError(
            ErrorCode.START_OCCUPIED,
            f"The vehicle at {xyz(state.position)} is in a keep-out zone or outside a fence, and the scans "
            "show no way out. Change the zones.",
        )

    def has_seen(self, trajectory: Trajectory) -> bool:
        return self.safe_time(trajectory, is_new=True) == math.inf

    def warning(self, now: float, timeout: float) -> str | None:
        warnings = self.world.feed.warnings(now, timeout)
        if self.world.disagreement >= DISAGREEMENT:
            warnings.append(
                "The scans disagree with the map that was given. Check that its origin is the odometry's."
            )
        return " ".join(warnings) or None

    def fault(self, now: float, timeout: float) -> News | None:
        return self._scans.fault(now, timeout)

    def locate(self, vehicle: State) -> None:
        self._vehicle = vehicle
        if not self.world.fine.placed:
            self._vouch(vehicle.position)

    def take_over(self, start: State, last: Leg | None) -> None:
        """`free_at_start` holds round a vehicle that sets out from where someone else has put it."""
        world, position = self.world, start.position
        is_vehicle = self._vehicle and math.dist(self._vehicle.position, position) < world.clearance
        if (world.fine.placed and not is_vehicle) or math.dist(self._vouched, position) < world.resolution:
            return
        if isinstance(last, LiveLeg):  # Wherever the pilot has flown it, all round has been seen.
            if is_moving(start) or world.distance_unseen(position) >= world.clearance:
                return
            track = track_of(as_table(last.trajectory.path), world.resolution / last.planner.limits.max_speed)
            if np.linalg.norm(track - position, axis=1).min() < world.clearance:
                return
        self._vouch(position)

    def focus(self, leg: Leg, max_speed: float) -> None:
        """Only as far as the next leg could be committed."""
        if isinstance(leg, LiveLeg):
            until = leg.follows + leg.planner.stitcher.ramp + FOCUS_SCANS * self.world.feed.interval
            track = track_of(leg.ahead, FOCUS_STEP * self.world.resolution / max_speed, until)
            self.world.look_along(track, self.clearance + FOCUS_WIDTH * self.world.resolution)

    def distance(self, positions: Array) -> Array:
        return self.world.distance(positions)

    def plan(self, request: Request, memory: Memory) -> tuple[Leg | PlanningError, Memory]:
        step = None
        try:
            request = request._replace(start=self._checked_start(request))
            self._check_seen(request.start)
            memory = memory._replace(view=self._view(request, memory.view))
            step = LiveStep(self._routers, self.obstacles, self._planner_for(request), request, memory)
            return self._leg(step, request), step.memory
        except PlanningError as error:
            return error.with_traceback(None), step.memory if step else memory

    def plan_whole(self, request: Request) -> Leg:
        goal, config, start = request.goal, request.config, self._checked_start(request)
        routes = RoutePlanner(self._routers, None, start.position)

        def find_route(position: Array, target: Array, _: LiveRoute | None) -> LiveRoute:
            return Budget(math.inf).run(routes.whole_route(position, target))

        targets = free_targets(self.world, goal.positions, None, config.goal.tolerance)
        found = self._planner_for(request, whole=True).plan(
            start, targets, None, find_route, leg_speeds(request)
        )
        if not found.arrives:
            raise PlanningError(ErrorCode.NO_ROUTE, f"No whole route to {xyz(targets[-1])} was found.")
        return Leg(
            goal, targets, start, found.plan, found.plan.trajectory, True, notes_on_moves(goal, targets)
        )

    def safe_time(self, trajectory: Trajectory, is_new: bool, is_stop: bool = False) -> float:
        table = as_table(trajectory.path)
        if (time := self.obstacles.safe_time(table, TOLERANCE if is_new else -GRAZE)) == math.inf:
            return time
        # From inside the clearance, a proof depends on where its samples fall. A stricter one is as good.
        return math.inf if self.obstacles.is_safe(table) else time

    def lift_off(self, start: State) -> Array | None:
        """A plan that is free to would skim the ground, whose returns are too rough to prove that on."""
        if (
            is_moving(start)
            or (room := float(self.distance(start.position))) >= ON_THE_GROUND * self.clearance
        ):
            return None
        above = start.position + np.array([0.0, 0.0, LIFT_OFF * self.clearance - room])
        return above if above[2] <= self.bounds[1][2] and self.world.is_free(above) else None

    def can_wait(self, leg: Leg, elapsed: float) -> bool:
        """Whether replanning can skip this scan: the leg is new, and is not about to brake."""
        return isinstance(leg, LiveLeg) and elapsed < min(LONGEST_WAIT, leg.follows - LEAST_LEFT)

    def _leg(self, step: LiveStep, request: Request) -> Leg:
        """A leg toward the goal, or where there is no route, one of looking round. Raises PlanningError."""
        refusal = step.memory.refusal
        if not (refusal and request.previous and self._still_holds(refusal, request)):
            try:
                return step.toward(request.goal)
            except NoRoute as error:
                refusal = step.refusal_of(error)
        step.memory = step.memory._replace(refusal=refusal._replace(awaits_search=False))
        try:
            return self._looking_round(step, request, refusal.error)
        except OutOfBudget:
            step.memory = step.memory._replace(refusal=refusal._replace(awaits_search=True))
            raise

    def _looking_round(self, step: LiveStep, request: Request, refusal: NoRoute) -> Leg:
        """The next leg of the look round from a barrier. With none left, it raises the refusal."""
        goal, last = request.goal, request.previous
        if isinstance(last, LiveLeg) and refusal.nearest is not None:
            barrier = in_metres(self.world.fine.bricks, refusal.nearest)
            begun = last.look_around if last.goal.number == goal.number else None
            whole = begun or LookAround.at_barrier(self.world, step.memory.view, barrier, goal.positions[0])
            if left := whole.left_at(request.start):
                with suppress(NoRoute):
                    leg = step.toward(left.goal)
                    left = left._replace(viewpoint=leg.targets[0])
                    return replace(
                        leg, goal=goal, targets=goal.positions, complete=False, notes=(), look_around=left
                    )
        raise refusal

    def _still_holds(self, refusal: Refusal, request: Request) -> bool:
        """Whether a refusal stands, since finding that there is no route takes long.

        It outlasts the search for its look round, which a new search for the goal would throw away.
        """
        wait = LATEST_RETRY if refusal.openings == self.world.openings else SOONEST_RETRY
        is_recent = refusal.awaits_search or 0 <= request.time - refusal.time < wait
        return is_recent and np.array_equal(refusal.positions, request.goal.positions)

    def _view(self, request: Request, before: FieldOfView) -> FieldOfView:
        start, time, last = request.start, request.time, request.previous
        settled = not isinstance(last, LiveLeg) or time - last.time > last.trajectory.duration + SETTLED
        hover = (self._vehicle or start) if settled and not is_moving(start) else None
        return FieldOfView.of(self.world.feed.views, hover, before)

    def _planner_for(self, request: Request, whole: bool = False) -> ExploratoryPlanner:
        """The planner for a request, with the masks set to its zones. The last is kept if it suits."""
        limits, settings, planner = request.config.limits, request.config.settings, self._planner
        zones = self.zones.kept_by(State(request.start.position)) if request.goal.escapes else self.zones
        for router in filter(None, (self._routers.fine, self._routers.coarse)):
            router.mask.zones = zones
        if whole or not (
            planner and planner.limits is limits and planner.settings is settings and planner.zones is zones
        ):
            planner = ExploratoryPlanner(self._routers.fine, self.obstacles, limits, settings, zones, whole)
        self._planner = self._planner if whole else planner
        return planner

    def _climbs_clear(self, table: Array, is_new: bool) -> bool:
        """The ground hides what is under it, so only returns count. The site's column has been seen."""
        spare = TOLERANCE if is_new else -GRAZE
        return self.obstacles.safe_time(table, spare, IGNORE_UNSEEN) == math.inf

    def _checked_start(self, request: Request) -> State:
        limits = request.config.limits
        return checked_start(self, limits, envelope_of(limits), request.start)  # type: ignore[arg-type]

    def _check_seen(self, start: State) -> None:
        if (
            not is_moving(start)
            and self.world.distance_unseen(start.position) < LEAST_UNSEEN * self.clearance
        ):
            raise PlanningError(
                ErrorCode.START_OCCUPIED,
                f"The space round the start {xyz(start.position)} has not been seen to be empty. Send a new "
                f"goal to vouch for free_at_start, {self.world.free_at_start:g} m, round the vehicle, "
                "or raise that.",
            )

    def _vouch(self, position: Array) -> None:
        self._vouched = position
        self.world.start_at(position)
