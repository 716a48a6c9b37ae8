"""`Pilot`: takes events with their times, and says what to fly now."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.desks.faults import FaultDesk
from stitcher_ros.pilot.desks.goals import GoalDesk
from stitcher_ros.pilot.desks.maps import MapDesk
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.phases import Event, Flying
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import Chart, KnownChart
from stitcher_ros.pilot.maps.live import LiveChart
from stitcher_ros.pilot.replanning.branching import Moment
from stitcher_ros.pilot.replanning.course import plan_leg
from stitcher_ros.pilot.status import Code, News, Status
from stitcher_ros.pilot.traffic.desk import TrafficDesk
from stitcher_ros.pilot.traffic.navigator import TrafficNavigator
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import State, checked_vector, xyz
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.obstacle_map import ObstacleMap

World = ObstacleMap | LiveMap

_MAX_TOLERANCE = 10.0  # Metres, as for goal.tolerance.


class Pilot:
    """Flies one vehicle. Tell it what happens, and call `update` many times a second.

    Times are seconds on the caller's clock. It has no thread, clock or callback of its own, so a run repeats
    exactly. Every flight that it gives ends at rest, and is safe to its end.

    Args:
        world: the map. With None, goals wait for `set_map`.
        limits, settings: as for `Planner`. They override those of `config`.
        name, separation, max_delay: for a vehicle in a fleet, as the parameters `fleet.*`.
        config: the other parameters, as `read_parameters` gives them.
        stopwatch: gives real time, for a caller whose clock runs on while the pilot thinks. The pilot then
            allows for its own thinking, and notices a clock that pauses or leaps.
    """

    def __init__(
        self,
        world: World | None,
        limits: Limits | None = None,
        settings: Settings | None = None,
        *,
        name: str | None = None,
        separation: float | None = None,
        max_delay: float | None = None,
        config: Config | None = None,
        stopwatch: Callable[[], float] | None = None,
    ) -> None:
        for value, kind in ((limits, Limits), (settings, Settings), (config, Config)):
            if not isinstance(value, kind | None):
                raise invalid_input(f"The pilot needs a {kind.__name__} here, not {value!r:.80}.")
        config = config or Config()
        given: dict[str, Any] = {"name": name, "separation": separation, "max_delay": max_delay}
        fleet = replace(config.fleet, **{key: value for key, value in given.items() if value is not None})
        config = replace(
            config, limits=limits or config.limits, settings=settings or config.settings, fleet=fleet
        )
        self.simulated = True  # Whether the clock may run at any pace beside the stopwatch.
        self._stopwatch, self._real_time = stopwatch, 0.0
        self._navigator = TrafficNavigator(config)
        self._log = StatusLog("Ready." if world is not None else "Ready, and waiting for a map on map_cloud.")
        self._goals = GoalDesk(self._navigator, self._log)
        self._maps = MapDesk(self._navigator, self._log)
        self._faults = FaultDesk(self._navigator, self._log)
        self._traffic = TrafficDesk(self._navigator, self._log)
        self._inbox: deque[Callable[[Moment], None]] = deque()
        if world is not None:
            self._maps.receive(_chart_of(world), 0, Moment(0.0, 0.0))

    # Events. Each takes effect at the next update, in the order of the calls.

    def observe(self, state: State, time: float) -> None:
        """Take odometry that was measured at `time`."""
        state = state if isinstance(state, State) else State(checked_vector("state", state))
        self._navigator.vehicle.observe(state, checked_number("time", time))
        self._navigator.placed = None
        if self._navigator.chart:
            self._navigator.chart.meet(state)

    def go_to(
        self, goal: ArrayLike, via: Iterable[ArrayLike] | None = (), goal_yaw: float | None = None
    ) -> None:
        """Fly through the via points in order, to rest at the goal. A refusal is a status."""
        try:
            self.request(Goal.checked(goal, via, goal_yaw))
        except PlanningError as error:
            self.request(error)

    def stop(self) -> None:
        """Brake to a hover, and drop every goal."""
        self._inbox.append(partial(self._goals.stop, News(Code.OK, "Asked to stop.")))

    def set_map(self, world: World | News, build: int = 0) -> None:
        """Use another map. A caller that builds them meanwhile numbers them, and tells of a failure."""
        self._inbox.append(
            partial(self._maps.receive, world if isinstance(world, News) else _chart_of(world), build)
        )

    def request(self, goal: Goal | PlanningError, build_due: int | None = None) -> None:
        """As `go_to`, for a goal that is read already or could not be. It may wait for `build_due`."""
        self._inbox.append(lambda moment: self._goals.answer(goal, build_due, self._real_time, moment))

    def place(self, state: State) -> None:
        """Start the next flight at a given state, while there is no odometry."""
        self._inbox.append(partial(self._goals.place, state))

    def inhibit(self, reason: str) -> None:
        """Stop, and refuse every goal for this reason, until an empty one is given."""
        self._inbox.append(partial(self._goals.inhibit, reason))

    def report(self, news: News) -> None:
        """Put the caller's own news on the status, at once."""
        self._log.remark(news)

    def warn(self, topic: str, text: str | None) -> None:
        """Put the caller's own warning on every status, until None lifts it."""
        self._log.warn(topic, text)

    # Traffic

    def announce(self, time: float) -> bytes | None:
        """What to send to the other vehicles now, if anything. Call it after each update."""
        return self._traffic.announce(checked_number("time", time))

    def hear(self, message: bytes, time: float) -> None:
        """Take an announcement that arrived at `time`: perhaps late, twice, out of order, or our own."""
        self._traffic.hear(message, time)

    def avoid(self, name: str, position: ArrayLike, velocity: ArrayLike, radius: float, time: float) -> None:
        """Take a tracker's report of a moving obstacle, as it was at `time`. A refusal is a status."""
        try:
            self._navigator.airspace.movers.report(name, position, velocity, radius, time)
        except PlanningError as error:
            self._traffic.refuse(Code.INVALID_TRAFFIC, error.message)

    @property
    def neighbours(self) -> int:
        """How many other vehicles have been heard."""
        return len(self._navigator.airspace.fleet.neighbours)

    # What to fly

    def update(self, time: float) -> Flight | None:
        """The flight to follow now, or None before there is one. It is the same object until it changes."""
        now, navigator = checked_number("time", time), self._navigator
        moment = Moment(
            now,
            self.config.flight.lookahead,
            self._stopwatch,
            self._faults.clock.pace if self.simulated else 1.0,
        )
        self._real_time = self._stopwatch() if self._stopwatch else now
        self._goals.awaits_clock = now == 0 and self._stopwatch is not None
        self._faults.read_clock(moment, self._real_time, self.simulated)
        self._maps.watch(moment)
        fleet_fault = self._traffic.listen(moment)
        while self._inbox:
            self._inbox.popleft()(moment)
        map_fault = navigator.chart.fault(now, self.config) if navigator.chart else None
        self._faults.watch(moment, self._real_time, map_fault or fleet_fault)
        self._come_to_rest(now)
        self._goals.tick(moment, self._maps.built)
        self._maps.press_on(moment, map_fault)
        self._traffic.look_out(moment, may_dodge=not (self._goals.inhibition or navigator.vehicle.suspicious))
        if self._stopwatch:
            self._faults.clock.excuse(self._stopwatch() - self._real_time)
        return navigator.flight

    @property
    def status(self) -> Status:
        """The latest event: its `state`, `code` and `message`."""
        return self._log.latest

    def take_statuses(self) -> list[Status]:
        """Every status since the last call, oldest first."""
        statuses = list(self._log.unread)
        self._log.unread.clear()
        return statuses

    @property
    def leg(self) -> Leg | None:
        """The latest plan that was flown, and what it was made from."""
        return self._navigator.leg

    @property
    def config(self) -> Config:
        """The parameters. New ones hold from the next plan."""
        return self._navigator.config

    @config.setter
    def config(self, config: Config) -> None:
        self._navigator.config = config

    def preview(self, goal: Goal, start: State | None, tolerance: float, time: float) -> Leg | News:
        """Plan without flying, from a given start or else from the vehicle; or say why not."""
        navigator, config = self._navigator, self.config
        if navigator.chart is None:
            return News(Code.NO_MAP, "There is no map yet.")
        if start is None and (stale := navigator.vehicle.staleness(time, config.flight)):
            return stale
        if (start := start or navigator.departure(time)) is None:
            return News(Code.NO_START, "The request has no start, and there is no odometry or initialpose.")
        try:
            config = replace(config, goal=replace(config.goal, tolerance=min(tolerance, _MAX_TOLERANCE)))
            return plan_leg(
                navigator.chart, goal.settled(start.position[2], config.goal), start, time, config, None
            )
        except PlanningError as error:
            return News.of(error)

    def _come_to_rest(self, now: float) -> None:
        navigator, log = self._navigator, self._log
        if not isinstance(log.standing, Flying):
            if log.moving and navigator.at_rest(now):
                log.set_brakes(False)
        # Nobody has arrived while the odometry is in doubt.
        elif navigator.leg and navigator.has_arrived(now) and not navigator.vehicle.suspicious:
            log.enter(Event.ARRIVE, News(Code.OK, f"Arrived at {xyz(navigator.leg.targets[-1])}."))


def _chart_of(world: World) -> Chart:
    if isinstance(world, ObstacleMap):
        return KnownChart(world)
    if isinstance(world, LiveMap):
        return LiveChart(world)
    raise invalid_input(f"The pilot needs an ObstacleMap or a LiveMap, not {world!r:.80}.")
