"""What a program tells a pilot, and asks of it, between its updates."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.executive import Executive
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.maps.known import KnownInterface
from stitcher_ros.pilot.maps.live import LiveInterface
from stitcher_ros.pilot.monitors.monitors import Monitors
from stitcher_ros.pilot.preview import Preview, preview
from stitcher_ros.pilot.status import Code, News, Status
from stitcher_ros.pilot.verifier import Verifier
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import State, checked_vector
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.obstacle_map import ObstacleMap

World = ObstacleMap | LiveMap


class Controls:
    """`Pilot`'s events and questions. Events take effect at the next update, in the order of the calls."""

    def __init__(self, world: World | None, config: Config, stopwatch: Callable[[], float] | None) -> None:
        self._context = context = Context(config)
        context.map = None if world is None else _interface_to(world)
        self._log = StatusLog(
            "Ready, and waiting for a map on map_cloud." if context.map is None else "Ready."
        )
        self._monitors, self._verifier = Monitors(context, self._log, stopwatch), Verifier(context)
        self._executive = Executive(context, self._log, self._verifier.safe_until)
        self._goals_sent = 0
        if context.map:
            self._log.remark(News(Code.OK, context.map.greeting))

    def observe(self, state: State, time: float) -> None:
        """Take odometry that was measured at `time`."""
        state = state if isinstance(state, State) else State(checked_vector("state", state))
        self._context.odometry.observe(state, checked_number("time", time))
        if self._context.map:
            self._context.map.locate(state)

    def go_to(
        self, goal: ArrayLike, via: Iterable[ArrayLike] | None = (), goal_yaw: float | None = None
    ) -> int:
        """Fly through the via points in order, to rest at the goal. Gives the number that its statuses carry.

        A refusal is a status.
        """
        try:
            return self.request(Goal.checked(goal, via, goal_yaw))
        except PlanningError as error:
            return self.request(error)

    def stop(self) -> None:
        """Brake to a hover, and drop every goal."""
        self._executive.commands.append(partial(self._executive.goals.stop, News(Code.OK, "Asked to stop.")))

    def set_map(self, world: World | News, build: int = 0) -> None:
        """Use another map. A caller that builds them meanwhile numbers them, and tells of a failure."""
        self._executive.maps.append((world if isinstance(world, News) else _interface_to(world), build))

    def preview(
        self,
        goal: ArrayLike | Goal,
        via: Iterable[ArrayLike] | None = (),
        *,
        start: State | None = None,
        tolerance: float | None = None,
    ) -> Preview:
        """Plan from where the vehicle is, or from a start, without flying. It changes nothing."""
        now = self._monitors.latest_time
        try:
            asked = goal if isinstance(goal, Goal) else Goal.checked(goal, via, None)
            tolerance = None if tolerance is None else checked_number("tolerance", tolerance, 0)
            return preview(self._context, asked, start, tolerance, now)
        except PlanningError as error:
            return Preview(error.code, error.message)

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
        return self._context.reference.leg

    @property
    def config(self) -> Config:
        """The parameters. New ones hold from the next plan."""
        return self._context.config

    @config.setter
    def config(self, config: Config) -> None:
        self._context.config = config

    # Traffic

    def announce(self, time: float) -> bytes | None:
        """What to send to the other vehicles now, if anything. Call it after each update."""
        context, now, goal = (
            self._context,
            checked_number("time", time),
            self._executive.navigation.unfinished,
        )
        if not context.airspace.fleet.name:
            return None
        start = None if context.reference.flight else context.departure(now)
        return context.gate.announce(
            context.reference.flight,
            start.position if start else None,
            goal.positions[-1] if goal else None,
            now,
        )

    def hear(self, message: bytes, time: float) -> None:
        """Take an announcement that arrived at `time`: perhaps late, twice, out of order, or our own."""
        self._monitors.traffic.hear(message, checked_number("time", time))

    def avoid(self, name: str, position: ArrayLike, velocity: ArrayLike, radius: float, time: float) -> None:
        """Take a tracker's report of a moving obstacle, as it was at `time`. A refusal is a status."""
        try:
            self._context.airspace.movers.report(name, position, velocity, radius, time)
        except PlanningError as error:
            self._monitors.traffic.refuse(error.message)

    @property
    def neighbours(self) -> int:
        """How many other vehicles have been heard."""
        return len(self._context.airspace.fleet.neighbours)

    @property
    def dropped_announcements(self) -> int:
        """How many announcements were damaged or otherwise refused."""
        return self._monitors.traffic.dropped

    # For our own nodes

    def request(self, goal: Goal | PlanningError, build_due: int | None = None) -> int:
        """As `go_to`, for a goal that is read already or could not be. It may wait for `build_due`."""
        self._goals_sent = number = self._goals_sent + 1
        goal = replace(goal, number=number) if isinstance(goal, Goal) else goal
        self._executive.commands.append(partial(self._executive.goals.answer, goal, number, build_due))
        return number

    def place(self, state: State) -> None:
        """Start the next flight at a given state, while there is no odometry."""
        self._executive.commands.append(partial(self._executive.goals.place, state))

    def inhibit(self, reason: str) -> None:
        """Stop, and refuse every goal for this reason, until an empty one is given."""
        self._executive.commands.append(partial(self._executive.goals.inhibit, reason))

    def report(self, news: News) -> None:
        """Put the caller's own news on the status, at once."""
        self._log.remark(news)

    def warn(self, topic: str, text: str | None) -> None:
        """Put the caller's own warning on every status, until None lifts it."""
        self._log.warn(topic, text)


def _interface_to(world: World) -> MapInterface:
    if isinstance(world, ObstacleMap):
        return KnownInterface(world)
    if isinstance(world, LiveMap):
        return LiveInterface(world)
    raise invalid_input(f"The pilot needs an ObstacleMap or a LiveMap, not {world!r:.80}.")
