"""What to fly now: the decisions of the planner node, with no ROS in them."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from stitcher_ros.config import Config
from stitcher_ros.errors import ErrorCode, PlanningError
from stitcher_ros.flight.branching import Flight, Moment
from stitcher_ros.flight.goal import Goal, Leg
from stitcher_ros.flight.navigator import Navigator
from stitcher_ros.flight.status import Code, News, Phase, Status
from stitcher_ros.flight.watch import ClockWatch, GoalWatch
from stitcher_ros.state import State, xyz
from stitcher_ros.world.obstacle_map import ObstacleMap

_NO_MAP = News(Code.NO_MAP, "There is no map yet. The goal is held until a cloud comes on map_cloud.")
_NO_START = News(Code.NO_START, "There is no start yet. The goal is held for odom or initialpose.")
_NO_CLOCK = News(Code.CLOCK_PAUSED, "Simulated time has not begun. The goal is held until /clock runs.")
_MAP_DUE = News(Code.OK, "The goal does not suit the old map, and is held for the one being built.")
_PAUSED = News(Code.CLOCK_PAUSED, "The clock stands still, and any flight with it.")
_HIT = News(ErrorCode.NO_TRAJECTORY, "The new map blocks the flight.")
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
    is paused and while we plan.
    """

    def __init__(
        self,
        config: Config,
        publish_flight: Callable[[Flight | None], None],
        publish_status: Callable[[Status], None],
        stopwatch: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.navigator = Navigator(config, publish_flight)
        self.status = Status(Phase.IDLE, Code.OK, "Ready, and waiting for a map on map_cloud.")
        self._publish_status, self._stopwatch = publish_status, stopwatch
        self._clock, self._rate = ClockWatch(), GoalWatch()
        self._goal_count = 0
        self._held: _Held | None = None
        self._motion: Phase | None = None  # FLYING or STOPPING, until the flight ends.
        self._ending = self.status  # How things stand once it has.
        self._blocked: Goal | None = None
        self._retry_due = False  # Whether the blocked goal has yet to be tried on this map.
        self._condition: News | None = None  # A lasting fault that has been reported.
        self._stranded: tuple[State, float] | None = None  # The reference at a clock jump, and when.

    def request(self, goal: Goal | PlanningError, now: float, build_due: int | None = None) -> None:
        """Answer a goal, or one that could not be read. `build_due` numbers a map that is on its way."""
        moment = self._begin(now)
        self._goal_count += 1
        if excess := self._rate.excess(self._stopwatch()):
            self._refuse(excess, self._goal_count)
        elif isinstance(goal, PlanningError):
            self._refuse(News.of(goal), self._goal_count)
        else:
            self._held = _Held(replace(goal, number=self._goal_count))
            self._serve(moment, build_due)

    def set_map(self, world: ObstacleMap | PlanningError, now: float, build: int = 0) -> None:
        """Take the outcome of a numbered build. If it failed, the last good map stays."""
        moment = self._begin(now)
        if isinstance(world, PlanningError):
            self.report(News.of(world))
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
        if vehicle.is_fresh(now, self.navigator.config) or (vehicle.heard and self._motion):
            self.report(News(Code.OK, "initialpose is ignored, because odometry gives the start."))
        else:
            vehicle.heard, self.navigator.placed = False, state
            self._serve(moment)

    def stop(self, now: float) -> Status:
        """Brake to a hover, and drop every goal."""
        moment = self._begin(now)
        self._drop_held()
        self._brake(moment, Phase.STOPPED, News(Code.OK, "Asked to stop."))
        return self.status

    def tick(self, now: float) -> None:
        """Watch the clock and the vehicle, and follow the flight to its end."""
        moment, navigator = self._begin(now), self.navigator
        if self._stranded:
            self._recover(moment)
        elif self._clock.is_paused(self._stopwatch()):
            self._note(_PAUSED)
        else:
            self._watch_vehicle(moment)
        ended = navigator.flight is not None and now >= navigator.flight.end_time
        # Nobody has arrived while the odometry is in doubt.
        if self._motion and ended and not (self._motion == Phase.FLYING and navigator.vehicle.suspicious):
            self._motion = None
            self.report(News(self._ending.code, self._ending.message), self._ending.goal)
        self._serve(moment)
        self._retry(moment)

    def report(self, news: News, goal: int | None = None) -> None:
        """Publish an event, with the phase that things are in."""
        waiting = self._held if self._motion is None else None
        if goal is None:
            goal = waiting.goal.number if waiting else self._ending.goal
        self.status = Status(self._motion or (Phase.WAITING if waiting else self._ending.phase), *news, goal)
        self._publish_status(self.status)

    # Goals

    def _serve(self, moment: Moment, build_due: int | None = None) -> None:
        """Plan the held goal, if there is one and its time has come."""
        held, navigator = self._held, self.navigator
        if held is None or held.build is not None:
            return
        if stale := navigator.vehicle.staleness(moment.now, navigator.config):
            self._held = None
            self._refuse(stale, held.goal.number)
        elif navigator.world is None:
            self._hold(held, _NO_MAP)
        elif (start := navigator.departure(moment.now)) is None:
            self._hold(held, _NO_START)
        elif moment.now == 0:
            self._hold(held, _NO_CLOCK)
        else:
            self._held = None
            self._plan(
                held.goal.from_height(start.position[2], navigator.config.min_height), moment, build_due
            )

    def _plan(self, goal: Goal, moment: Moment, build_due: int | None) -> None:
        try:
            self._set_out(self.navigator.fly_to(goal, moment))
        except PlanningError as error:
            if build_due is not None and error.code != ErrorCode.INVALID_INPUT:
                self._hold(_Held(goal, build_due), _MAP_DUE)
            elif error.code == ErrorCode.NO_ROUTE and not self._motion:
                self._block(goal, error)
            else:
                self._refuse(News.of(error), goal.number)

    def _hold(self, held: _Held, reason: News) -> None:
        self._held = held
        if held.reason != reason:
            held.reason = reason
            self.report(reason, held.goal.number)

    def _drop_held(self) -> None:
        if self._held:
            self._ending, self._held = self._ending._replace(goal=self._held.goal.number), None

    def _refuse(self, news: News, goal: int) -> None:
        """Answer a goal with an error. Whatever is being flown, or kept, goes on."""
        if not self._motion and not self._blocked:
            self._ending = Status(Phase.FAILED, *news, goal)
        self.report(news, goal)

    def _set_out(self, leg: Leg, *causes: str) -> None:
        target = xyz(leg.targets[-1])
        self._motion, self._blocked, self._stranded = Phase.FLYING, None, None
        self._ending = Status(Phase.ARRIVED, Code.OK, f"Arrived at {target}.", leg.goal.number)
        flying = f"Flying to {target} in {leg.plan.trajectory.duration:.1f} s."
        self.report(News(Code.OK, " ".join([*causes, flying, *leg.notes])))

    def _brake(self, moment: Moment, ending: Phase, cause: News, state: State | None = None) -> None:
        """Stop, and be in the phase `ending` once at rest. A stop that is not safe is a failure."""
        stop = self.navigator.stop(moment, state)
        self._motion = Phase.STOPPING if stop and moment.now < stop.end_time else None
        if stop and self._motion and stop.safe_until < math.inf:
            ending, cause = Phase.FAILED, News(Code.COLLISION_AHEAD, f"{cause.message} {_COLLISION}")
        if ending != Phase.BLOCKED:
            self._blocked = None
        self._ending = Status(ending, *cause, self._ending.goal)
        self.report(cause)

    # Maps

    def _use_map(self, world: ObstacleMap, moment: Moment) -> None:
        navigator = self.navigator
        is_news = navigator.world is None or self.status.code in (Code.INVALID_CLOUD, ErrorCode.MAP_TOO_LARGE)
        self._retry_due = True
        if navigator.set_map(world, moment.now):
            if is_news:
                self.report(News(Code.OK, f"The map of {len(world.points):,} points is ready."))
        elif self._motion != Phase.FLYING:
            self._brake(moment, self._ending.phase, _HIT._replace(code=self._ending.code))
        elif leg := navigator.swerve(moment):
            self._set_out(leg, _HIT.message)
        else:  # Make the flight safe first. From the stop, there is time to look for a way on.
            self._brake(moment, Phase.BLOCKED, _HIT)
            if self._ending.phase == Phase.BLOCKED and navigator.flight:
                self._blocked = navigator.goal_left(navigator.flight.branch_time)

    def _retry(self, moment: Moment) -> None:
        """Try the blocked goal once on each map, but not while the odometry is in doubt."""
        navigator, goal = self.navigator, self._blocked
        if goal is None or not self._retry_due or navigator.vehicle.suspicious:
            return
        self._retry_due = False
        try:
            leg = (navigator.divert_to if self._motion else navigator.fly_to)(goal, moment)
        except PlanningError as error:
            if error.code != self._ending.code or _KEPT not in self._ending.message:
                self._block(goal, error)
        else:
            self._set_out(leg, "There is a way on.")

    def _block(self, goal: Goal, error: PlanningError) -> None:
        news = News(error.code, f"{error.message} {_KEPT}")
        self._blocked, self._retry_due, self._ending = goal, False, Status(Phase.BLOCKED, *news, goal.number)
        self.report(news)

    # Faults

    def _begin(self, now: float) -> Moment:
        """Every event begins here, so that none is decided on a flight from before a clock jump."""
        navigator, before = self.navigator, self._clock.last
        moment = Moment(now, navigator.config.lookahead, self._stopwatch)
        if self._clock.jumped_back(now, self._stopwatch()):
            if navigator.flight:
                self._stranded = (navigator.flight.state_at(before), now)
            elif self._stranded:
                self._stranded = (self._stranded[0], now)
            navigator.withdraw()
            news = News(
                Code.CLOCK_JUMPED, f"The clock jumped back {before - now:.2f} s. Any goal is dropped."
            )
            phase = Phase.FAILED if self._held else self._phase_after_fault()
            self._drop_held()
            self._motion, self._blocked, self._ending = None, None, Status(phase, *news, self._ending.goal)
            self.report(news)
            self._recover(moment)
        return moment

    def _recover(self, moment: Moment) -> None:
        """Replace a flight that is timed by the old clock. Odometry knows best where the vehicle now is."""
        if self._stranded is None:
            return
        (state, since), vehicle, config = self._stranded, self.navigator.vehicle, self.navigator.config
        if not vehicle.staleness(moment.now, config) or moment.now - since > config.odom_timeout:
            self._stranded = None
            self._brake(moment, self._ending.phase, News(self._ending.code, self._ending.message), state)

    def _watch_vehicle(self, moment: Moment) -> None:
        navigator = self.navigator
        fault = navigator.vehicle.lasting_fault(navigator.flight, moment.now, navigator.config)
        has_goal = self._motion == Phase.FLYING or self._blocked
        if fault and (has_goal or fault.code == Code.OFF_REFERENCE):
            # Even a hover moves to the vehicle: the straight line back to it was never checked.
            self._brake(moment, self._phase_after_fault(), fault)
            self._condition = fault
        else:
            self._note(fault)

    def _phase_after_fault(self) -> Phase:
        if self._motion == Phase.FLYING or self._ending.phase in (Phase.BLOCKED, Phase.FAILED):
            return Phase.FAILED
        return Phase.IDLE if self._ending.phase == Phase.IDLE else Phase.STOPPED

    def _note(self, fault: News | None) -> None:
        """Report a lasting fault when it begins, and when it ends unless there is later news."""
        old, self._condition = self._condition, fault
        if fault and (old is None or old.code != fault.code):
            self.report(fault)
        elif old and not fault and old.code == self.status.code != self._ending.code:
            self.report(News(Code.OK, "The clock runs, and any odometry is fresh."))
