"""One replanning step on scans: keep or renew the exploratory trajectory, and commit to its seen part."""

import math
from dataclasses import replace

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import notes_on_moves
from stitcher_ros.pilot.recovery.progress_checker import ProgressChecker
from stitcher_ros.pilot.replanning.committing import Committed, follow_and_stop
from stitcher_ros.pilot.replanning.headings import facing, leg_speeds, must_turn
from stitcher_ros.pilot.replanning.live_leg import LiveLeg
from stitcher_ros.pilot.replanning.request import Memory, Refusal, Request
from stitcher_ros.pilot.replanning.yaw_planner import Visibility, looking_ahead
from stitcher_ros.primitives.quintic import as_knot, hover_table
from stitcher_ros.search.budget import Budget, OutOfBudget, Steps
from stitcher_ros.search.collision.live_obstacles import LiveObstacles
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.routes.live.route_planner import RoutePlanner, Routers
from stitcher_ros.search.routes.live.router import LiveRoute, NoRoute
from stitcher_ros.search.routes.live.targets import free_targets, seen_targets
from stitcher_ros.search.stitching.exploratory import Exploratory, ExploratoryPlanner
from stitcher_ros.search.stops.braking import stop_among
from stitcher_ros.search.tables import begins_in, duration_of, knot_on, part_of
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.live.bricks import in_metres
from stitcher_ros.world.live.room import IGNORE_UNSEEN

NODES_PER_STEP = 10_000  # Of route search. A search that needs more goes on in the next cycle.
IN_VIEW = 0.8  # Of the way to the edge of the view.
STANDOFF = 3.0  # Clearances. Any nearer to a place that is out of view, and a turn could not show all of it.
BESIDE = 0.8  # Of the blind zone's reach. A place out of view that is this near calls for a new route.
# The nearer a place is when it is committed to, the more rays have passed through it. So a flight is
# followed only for the longest of these, before its stop.
MIN_COMMIT_SECONDS, MIN_COMMIT_VOXELS, MIN_COMMIT_SCANS = 0.6, 20.0, 4
PAUSE = 1.0  # Seconds after the end of a leg.
NEWLY_SEEN = 4.0  # Cubic clearances, which is about the room that the vehicle takes up.
CREEP = 0.5  # Voxels. A flight that gains no more than this is not worth setting out on.
VIA_AHEAD = 0.5  # Seconds. A new flight could not be bent through a via point that is this near.
TURNING = 0.05  # rad/s.


class LiveStep:
    """Plans the legs of one request. It reads the map, and leaves what it learns in `memory`."""

    def __init__(
        self,
        routers: Routers,
        obstacles: LiveObstacles,
        planner: ExploratoryPlanner,
        request: Request,
        memory: Memory,
    ) -> None:
        self.memory, self._request, self._start, self._view = memory, request, request.start, memory.view
        self._routers, self._world, self._obstacles, self._planner = (
            routers,
            routers.world,
            obstacles,
            planner,
        )
        self._last = request.previous if isinstance(request.previous, LiveLeg) else None
        self._progress, self._budget = ProgressChecker(), Budget(NODES_PER_STEP)

    def toward(self, goal: Goal) -> LiveLeg:
        """The next leg toward a goal. Raises PlanningError."""
        world, last, (_, start, time, config) = self._world, self._last, self._request[:4]
        ahead = route = targets = visibility = None
        if (
            last
            and last.wanted[-len(goal) :].tolist() == goal.positions.tolist()
            and (goal.number == last.goal.number or (goal.is_plain and last.goal.is_plain) or not goal.number)
        ):
            targets = last.exploratory.targets[-len(goal) :]
            if goal.number in (0, last.goal.number):
                self._progress = self._progress_after(last)
            if len(goal) == len(last.wanted):  # Or else the route led to a via point that is now behind.
                ahead, route = self._what_still_serves(last)
            if targets.tolist() != goal.positions.tolist():  # One that was moved may be free again.
                moved = free_targets(world, goal.positions, targets, config.goal.tolerance)
                ahead = ahead if np.array_equal(moved, targets) else None
            if self._progress.has_stalled(world, self._planner.stitcher, time):
                self._progress, ahead = (
                    self._progress.stalled(world, start.position, self._progress.unseen),
                    None,
                )
                targets = seen_targets(world, targets, goal.positions, start.position, config.goal.tolerance)
            visibility = None if ahead is None else self._visibility(ahead)
        if last and route and visibility and not self._is_out_of_view(visibility):
            exploratory = replace(last.exploratory, route=route)
        else:
            exploratory = self._new_exploratory(goal, targets, route)
            visibility = self._visibility(exploratory.table)
        turns = not is_moving(start) and self._turns_first(goal, visibility)
        table, follows = Committed(hover_table(start.position), 0.0) if turns else self._committed(visibility)
        complete = exploratory.arrives and table is visibility.exploratory
        waits = not (follows or is_moving(start)) and self._has_turned(visibility)
        return LiveLeg(
            goal=goal,
            targets=exploratory.targets,
            start=start,
            plan=exploratory.plan,
            trajectory=self._with_yaw(table, visibility, goal, complete),
            complete=complete,
            notes=notes_on_moves(goal, exploratory.targets),
            steered=self._view.steers,
            time=time,
            wanted=goal.positions,
            exploratory=exploratory,
            planner=self._planner,
            ahead=visibility.exploratory,
            follows=follows,
            progress=self._progress.noting(world, start.position, time, visibility.spot, waits),
        )

    def refusal_of(self, error: NoRoute) -> Refusal:
        """That there is no route to the request's goal."""
        (goal, start, time), last, world = self._request[:3], self._last, self._world
        earlier = last and self._refusal_since(last)
        seen = earlier.seen if earlier else world.fine.seen_near((last.start if last else start).position)
        return Refusal(error, goal.positions, time, world.openings, seen)

    def _refusal_since(self, last: LiveLeg) -> Refusal | None:
        refusal = self.memory.refusal
        return refusal if refusal and refusal.time > last.time else None

    def _progress_after(self, last: LiveLeg) -> ProgressChecker:
        """The stalls that led to a refusal stand until scans show more. Other pauses begin a wait again."""
        if refusal := self._refusal_since(last):
            window = self._world.fine
            if window.seen_near(last.start.position) > refusal.seen + NEWLY_SEEN * window.clearance**3:
                return ProgressChecker()
            if last.progress.may_stall:
                return last.progress
        has_paused = self._request.time - last.time > last.trajectory.duration + PAUSE
        return last.progress.resumed() if has_paused else last.progress

    def _what_still_serves(self, last: LiveLeg) -> tuple[Array | None, LiveRoute | None]:
        """What is left of the last exploratory trajectory and of its route, each if it is still good."""
        (_, start, time), exploratory, routes = self._request[:3], last.exploratory, self._route_planner()
        route, target = routes.rest_of(exploratory.route, start.position), exploratory.targets[0]
        ahead = part_of(last.ahead, min(time - last.time, last.follows), math.inf)
        if not begins_in(ahead, as_knot(start)) or last.planner is not self._planner:
            return None, route
        if not exploratory.arrives and duration_of(ahead) < 1e-6:  # It has come to a viewpoint.
            self._progress = self._progress.stalled(self._world, start.position, None)
            return None, None
        if self._obstacles.collision(ahead, IGNORE_UNSEEN).time < math.inf:
            return None, route
        if exploratory.whole or math.dist(start.position, target) < VIA_AHEAD * math.hypot(*start.velocity):
            return ahead, route
        if self._planner.is_slowing(ahead):
            return None, route
        better = self._run(routes, target, routes.better_route(route, start.position, target, time))
        serves = better.path is route.path or self._planner.leads_along(better, exploratory)
        return ahead if serves else None, better

    def _new_exploratory(self, goal: Goal, targets: Array | None, route: LiveRoute | None) -> Exploratory:
        moved = free_targets(self._world, goal.positions, targets, self._request.config.goal.tolerance)
        if self._last and not np.array_equal(moved[0], self._last.exploratory.targets[0]):
            route = None
        routes = self._route_planner()

        def find_route(position: Array, target: Array, kept: LiveRoute | None) -> LiveRoute:
            search = routes.route(position, target, kept and routes.rest_of(kept, position))
            return routes.rest_of(self._run(routes, target, search), position)

        return self._planner.plan(
            self._start, moved, route, find_route, leg_speeds(self._request._replace(goal=goal))
        )

    def _route_planner(self) -> RoutePlanner:
        unseeable, stalls = self._progress.unseeable, self._progress.stalls
        braking = self._planner.stitcher.ramp / 2 * self._start.velocity
        return RoutePlanner(self._routers, self._view, self._start.position, unseeable, stalls, braking)

    def _run(self, routes: RoutePlanner, target: Array, search: Steps[LiveRoute]) -> LiveRoute:
        """Run a search for a target, unless an earlier one for it is still to be finished."""
        if self.memory.search and np.array_equal(self.memory.search[0], target):
            search, self.memory = self.memory.search[1], self.memory._replace(search=None)
            routes.lay_mask()
        try:
            return self._budget.run(search)
        except OutOfBudget:
            if self.memory.search:  # It gives its workspaces back.
                self.memory.search[1].close()
            self.memory = self.memory._replace(search=(target, search))
            raise

    def _visibility(self, exploratory: Array) -> Visibility:
        collision = self._obstacles.collision(exploratory)
        if collision.time == math.inf:
            return Visibility(exploratory, duration_of(exploratory), None, None)
        unseen = in_metres(self._world.fine.bricks, np.array(collision.cause))
        return Visibility(exploratory, collision.time, unseen, collision.cause)

    def _is_out_of_view(self, visibility: Visibility) -> bool:
        """Whether the flight is about to need a place that no turn would show."""
        if visibility.unseen is None:
            return False
        offset = visibility.unseen - self._start.position
        near = BESIDE * self._view.blind_reach(self._obstacles.clearance) * self._world.resolution
        return math.hypot(*offset) < near and not self._view.could_see(offset)

    def _faces(self, place: Array) -> bool:
        return self._view.off_centre(place - self._start.position, self._start.yaw) < IN_VIEW

    def _has_turned(self, visibility: Visibility) -> bool:
        """Whether the vehicle has done what a turn can do to show the unseen place."""
        unseen = visibility.unseen
        return unseen is not None and (self._faces(unseen) or abs(self._start.yaw_rate) < TURNING)

    def _committed(self, visibility: Visibility) -> Committed:
        """As much of the exploratory trajectory as may be flown, or else a stop. Raises PlanningError."""
        world, stitcher, start = self._world, self._planner.stitcher, self._start
        exploratory, seen_for, unseen, _ = visibility
        enough = max(
            MIN_COMMIT_SECONDS + self._request.config.flight.lookahead,
            MIN_COMMIT_VOXELS * world.resolution / stitcher.limits.max_speed,
            MIN_COMMIT_SCANS * world.feed.interval,
        )
        if unseen is None and seen_for <= enough + stitcher.ramp:
            return Committed(exploratory, seen_for)
        in_view = unseen is None or (self._faces(unseen) and self._view.could_see(unseen - start.position))
        standoff = 0.0 if in_view else STANDOFF * world.clearance
        found = follow_and_stop(self._obstacles, stitcher.envelope, exploratory, seen_for, enough, standoff)
        if unseen is None:
            return found or Committed(exploratory, seen_for)
        if (
            found
            and math.dist(knot_on(found.table, math.inf).position, start.position) > CREEP * world.resolution
        ):
            return found
        if is_moving(start):
            return Committed(stop_among(self._obstacles, stitcher.envelope, start), 0.0)
        return Committed(hover_table(start.position), 0.0)

    def _may_look_away(self, visibility: Visibility) -> bool:
        """Whether a waypoint may set the heading: the sensor sees all round, or the way has been seen."""
        return not self._view.steers or visibility.unseen is None

    def _turns_first(self, goal: Goal, visibility: Visibility) -> bool:
        """Whether to turn on the spot before a leg with a `look_at`: to see the way, or to face the point."""
        if goal.waypoints is None or goal.waypoint(0).look_at is None:
            return False
        if visibility.unseen is not None and self._view.steers:
            return not self._faces(visibility.unseen)
        return must_turn(goal, self._start) is not None

    def _with_yaw(self, table: Array, visibility: Visibility, goal: Goal, complete: bool) -> Trajectory:
        limits, start, end_yaw = self._request.config.limits, self._start, goal.yaw if complete else None
        if (point := goal.waypoint(0).look_at) is not None and self._may_look_away(visibility):
            return facing(table, point, limits, start, end_yaw)
        if self._view.steers:
            return looking_ahead(table, visibility, self._view, self._world.clearance, limits, start, end_yaw)
        return with_yaw(table, limits, start, end_yaw, self._request.config.settings.yaw_mode == "travel")
