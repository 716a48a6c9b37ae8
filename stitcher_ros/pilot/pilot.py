"""What to fly now: the decisions of the planner node, with no ROS in them."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.branching import Flight, Moment
from stitcher_ros.pilot.goal import Goal, Leg
from stitcher_ros.pilot.logbook import Logbook
from stitcher_ros.pilot.navigator import Navigator
from stitcher_ros.pilot.status import Code, News, Phase, Status
from stitcher_ros.pilot.watch import ClockWatch, GoalWatch, LeapWatch
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import State, xyz
from stitcher_ros.world.obstacle_map import ObstacleMap

_NO_MAP = News(Code.NO_MAP, "There is no map yet. The goal is held until a cloud comes on map_cloud.")
_NO_START = News(Code.NO_START, "There is no start yet. The goal is held for odom or initialpose.")
_NO_CLOCK = News(Code.CLOCK_PAUSED, "Simulated time has not begun. The goal is held until /clock runs.")
_MAP_DUE = News(Code.OK, "The goal does not suit the old map, and is held for the one being built.")
_PAUSED = News(Code.CLOCK_PAUSED, "The clock stands still, and any flight with it.")
_HIT = News(ErrorCode.NO_TRAJECTORY, "The new map blocks the flight.")
_CROWDED = News(ErrorCode.START_OCCUPIED, "The new map has a point within the clearance of the hover.")
_KEPT = "The goal is kept for a later map; ~/stop drops it."
_COLLISION = "No stop keeps the clearance and the bounds. Braking as hard as the limits allow."


@dataclass
class _Held:
    """A goal that cannot be planned yet."""

    goal: Goal
    build: int | None = None  # The map that it awaits, if it awaits a certain one.
    reason: News | None = None


class Pilot:
    """Takes events, each with the clock's time in seconds, and publishes flights and statuses.

    `tick` must be called many times a second. `stopwatch` gives real time, which runs while the clock
    is paused and while we plan. `simulated` says whether the clock may run at any pace.
    """

    def __init__(
        self,
        config: Config,
        publish_flight: Callable[[Flight | None], None],
        publish_status: Callable[[Status], None],
        stopwatch: Callable[[], float] = time.perf_counter,
        simulated: Callable[[], bool] = lambda: True,
    ) -> None:
        self.navigator, self.log = Navigator(config, publish_flight), Logbook(publish_status)
        self._stopwatch, self._clock, self._goals = stopwatch, ClockWatch(), GoalWatch()
        self._simulated, self._leaps = simulated, LeapWatch()
        self._held: _Held | None = None
        self._blocked: Goal | None = None
        self._retry_due = False  # Whether the blocked goal has yet to be tried on this map.
        self._stranded: tuple[State, float] | None = None  # The reference at a clock jump, and when.

    def request(self, goal: Goal | PlanningError, now: float, build_due: int | None = None) -> None:
        """Answer a goal, or one that could not be read. `build_due` numbers a map that is on its way."""
        moment = self._begin(now)
        if excess := self._goals.excess(self._stopwatch()):
            self.log.refuse(excess, self._goals.count)
        elif isinstance(goal, PlanningError):
            self.log.refuse(News.of(goal), self._goals.count)
        else:
            self._held = _Held(replace(goal, number=self._goals.count))
            self._serve(moment, build_due)

    def set_map(self, world: ObstacleMap | PlanningError, now: float, build: int = 0) -> None:
        """Take the outcome of a numbered build. If it failed, the last good map stays."""
        moment = self._begin(now)
        if isinstance(world, PlanningError):
            self.log.report(News.of(world))
        else:
            self._use_map(world, moment)
        if self._held and self._held.build is not None and self._held.build <= build:
            self._held.build = None
        self._serve(moment)
        self._retry(moment)

    def observe(self, state: State, stamp: float, now: float) -> None:
        """Take odometry that was measured at `stamp`."""
        moment = self._begin(now)
        self.navigator.vehicle.observe(state, stamp)
        self.navigator.placed = None
        self._serve(moment)

    def place(self, state: State, now: float) -> None:
        """Start the next flight at a given state, unless odometry knows better."""
        moment, vehicle = self._begin(now), self.navigator.vehicle
        if vehicle.is_fresh(now, self.navigator.config) or (vehicle.heard and self.log.motion):
            self.log.report(News(Code.OK, "initialpose is ignored, because odometry gives the start."))
        else:
            vehicle.heard, self.navigator.placed = False, state
            self._serve(moment)

    def stop(self, now: float) -> Status:
        """Brake to a hover, and drop every goal."""
        moment = self._begin(now)
        self._brake(moment, Phase.STOPPED, News(Code.OK, "Asked to stop."), goal=self._release())
        return self.log.latest

    def tick(self, now: float) -> None:
        """Watch the clock and the vehicle, and follow the flight to its end."""
        moment, navigator, log = self._begin(now), self.navigator, self.log
        if self._stranded:
            self._recover(moment)
        elif self._clock.is_paused(self._stopwatch()):
            log.note(_PAUSED)
        else:
            self._watch_vehicle(moment)
        ended = navigator.flight is not None and now >= navigator.flight.end_time
        # Nobody has arrived while the odometry is in doubt.
        if log.motion and ended and not (log.motion == Phase.FLYING and navigator.vehicle.suspicious):
            log.come_to_rest()
        self._serve(moment)
        self._retry(moment)

    # Goals

    def _serve(self, moment: Moment, build_due: int | None = None) -> None:
        """Plan the held goal, if there is one and its time has come."""
        held, navigator = self._held, self.navigator
        if held is None or held.build is not None:
            return
        if stale := navigator.vehicle.staleness(moment.now, navigator.config):
            self._release()
            self.log.refuse(stale, held.goal.number)
        elif navigator.world is None:
            self._hold(held, _NO_MAP)
        elif (start := navigator.departure(moment.now)) is None:
            self._hold(held, _NO_START)
        elif moment.now == 0:
            self._hold(held, _NO_CLOCK)
        else:
            self._release()
            goal = held.goal.from_height(start.position[2], navigator.config.goal.min_height)
            self._plan(goal, moment, build_due)

    def _plan(self, goal: Goal, moment: Moment, build_due: int | None) -> None:
        try:
            self._set_out(self.navigator.fly_to(goal, moment))
        except PlanningError as error:
            if build_due is not None and error.code != ErrorCode.INVALID_INPUT:
                self._hold(_Held(goal, build_due), _MAP_DUE)
            elif error.code == ErrorCode.NO_ROUTE and not self.log.motion:
                self._block(goal, error)
            else:
                self.log.refuse(News.of(error), goal.number)

    def _hold(self, held: _Held, reason: News) -> None:
        self._held, self.log.waiting = held, held.goal.number
        if held.reason != reason:
            held.reason = reason
            self.log.report(reason, held.goal.number)

    def _release(self) -> int | None:
        """Hold no goal. Gives the number of the one that was waiting, if any."""
        number, self._held, self.log.waiting = self.log.waiting, None, None
        return number

    def _set_out(self, leg: Leg, *causes: str) -> None:
        self._blocked = self._stranded = None
        target = xyz(leg.targets[-1])
        flying = f"Flying to {target} in {leg.plan.trajectory.duration:.1f} s."
        self.log.set_out(" ".join([*causes, flying, *leg.notes]), f"Arrived at {target}.", leg.goal.number)

    def _brake(
        self, moment: Moment, ending: Phase, cause: News, state: State | None = None, goal: int | None = None
    ) -> None:
        """Stop, and be in the phase `ending` once at rest. A stop that is not safe is a failure."""
        stop = self.navigator.stop(moment, state)
        moving = stop is not None and moment.now < stop.end_time
        # With no goal, a vehicle that strays is being landed or flown by someone else.
        ours = cause.code != Code.OFF_REFERENCE or ending == Phase.FAILED
        if stop and moving and ours and stop.safe_until < math.inf:
            ending, cause = Phase.FAILED, News(Code.COLLISION_AHEAD, f"{cause.message} {_COLLISION}")
        if ending != Phase.BLOCKED:
            self._blocked = None
        self.log.enter(Phase.STOPPING if moving else None, ending, cause, goal)

    # Maps

    def _use_map(self, world: ObstacleMap, moment: Moment) -> None:
        navigator, log = self.navigator, self.log
        is_news = navigator.world is None or log.latest.code in (Code.INVALID_CLOUD, ErrorCode.MAP_TOO_LARGE)
        was_crowded, self._retry_due = navigator.hovers_too_near(moment.now), True
        if navigator.set_map(world, moment.now):
            if not was_crowded and navigator.hovers_too_near(moment.now):
                log.report(_CROWDED)
            elif is_news:
                log.report(News(Code.OK, f"The map of {len(world.points):,} points is ready."))
        elif log.motion != Phase.FLYING:
            self._brake(moment, log.ending.phase, _HIT._replace(code=log.ending.code))
        elif leg := navigator.swerve(moment):
            self._set_out(leg, _HIT.message)
        else:  # Make the flight safe first. From the stop, there is time to look for a way on.
            self._brake(moment, Phase.BLOCKED, _HIT)
            if log.ending.phase == Phase.BLOCKED and navigator.flight:
                self._blocked = navigator.goal_left(navigator.flight.branch_time)

    def _retry(self, moment: Moment) -> None:
        """Try the blocked goal once on each map, but not while the odometry is in doubt."""
        navigator, goal, ending = self.navigator, self._blocked, self.log.ending
        if goal is None or not self._retry_due or navigator.vehicle.suspicious:
            return
        self._retry_due = False
        try:
            leg = (navigator.divert_to if self.log.motion else navigator.fly_to)(goal, moment)
        except PlanningError as error:
            if error.code != ending.code or _KEPT not in ending.message:
                self._block(goal, error)
        else:
            self._set_out(leg, "There is a way on.")

    def _block(self, goal: Goal, error: PlanningError) -> None:
        self._blocked, self._retry_due = goal, False
        self.log.enter(
            self.log.motion, Phase.BLOCKED, News(error.code, f"{error.message} {_KEPT}"), goal.number
        )

    # Faults

    def _begin(self, now: float) -> Moment:
        """Every event begins here, so that none is decided on a flight from before a clock jump."""
        navigator, before = self.navigator, self._clock.last
        moment = Moment(now, navigator.config.flight.lookahead, self._stopwatch)
        leapt = self._leaps.leapt(now, self._stopwatch()) and not self._simulated()
        if self._clock.jumped_back(now, self._stopwatch()) or leapt:
            if navigator.flight:
                self._stranded = (navigator.flight.state_at(before), now)
            elif self._stranded:
                self._stranded = (self._stranded[0], now)
            navigator.withdraw()
            self._blocked, dropped = None, self._release()
            phase = Phase.FAILED if dropped else self.log.phase_after(Code.CLOCK_JUMPED)
            message = f"The clock jumped by {now - before:+.2f} s. Any goal is dropped."
            self.log.enter(None, phase, News(Code.CLOCK_JUMPED, message), dropped)
            self._recover(moment)
        return moment

    def _recover(self, moment: Moment) -> None:
        """Replace a flight that is timed by the old clock. Odometry knows best where the vehicle now is."""
        if self._stranded is None:
            return
        (state, since), config, ending = self._stranded, self.navigator.config, self.log.ending
        if (
            not self.navigator.vehicle.staleness(moment.now, config)
            or moment.now - since > config.flight.odom_timeout
        ):
            self._stranded = None
            self._brake(moment, ending.phase, News(ending.code, ending.message), state)

    def _watch_vehicle(self, moment: Moment) -> None:
        navigator = self.navigator
        fault = navigator.vehicle.lasting_fault(navigator.flight, moment.now, navigator.config)
        # Even a hover moves to a vehicle that strays: the straight line back to it was never checked.
        if fault and (self.log.motion == Phase.FLYING or self._blocked or fault.code == Code.OFF_REFERENCE):
            self._brake(moment, self.log.phase_after(Code(fault.code)), fault)
        self.log.note(fault)
