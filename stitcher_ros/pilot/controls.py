"""What a program tells a pilot, and asks of it, between its updates."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.executive import Executive
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.missions import home_goal, landing_goal
from stitcher_ros.pilot.executive.phases import WITH_A_GOAL, Blocked, Flying, Paused, Waiting
from stitcher_ros.pilot.executive.progress import Progress, progress_of
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.maps.known import KnownInterface
from stitcher_ros.pilot.maps.live import LiveInterface
from stitcher_ros.pilot.monitors.monitors import Monitors
from stitcher_ros.pilot.preview import Preview, preview
from stitcher_ros.pilot.status import Code, News, Status
from stitcher_ros.pilot.tasks import Task
from stitcher_ros.pilot.verifier import Verifier
from stitcher_ros.search.request import Place
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import State, checked_vector
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones

World = ObstacleMap | LiveMap


class Controls:
    """`Pilot`'s events and questions. Events take effect at the next update, in the order of the calls."""

    def __init__(self, world: World | None, config: Config, stopwatch: Callable[[], float] | None) -> None:
        self._context = context = Context(config)
        context.map = None if world is None else self._interface_to(world, context.zones)
        self._log = StatusLog(
            "Ready, and waiting for a map on map_cloud." if context.map is None else "Ready."
        )
        self._monitors, self._verifier = Monitors(context, self._log, stopwatch), Verifier(context)
        self._executive = Executive(context, self._log, self._verifier.safe_until)
        self._goals_sent = self._goals_taken = 0
        if context.map:
            self._log.remark(News(Code.OK, context.map.greeting))

    def observe(self, state: State, time: float) -> None:
        """Take odometry that was measured at `time`."""
        state = state if isinstance(state, State) else State(checked_vector("state", state))
        self._context.odometry.observe(state, checked_number("time", time))
        if self._context.map:
            self._context.map.locate(state)

    def go_to(self, goal: Place, via: Iterable[Place] | None = (), goal_yaw: float | None = None) -> int:
        """Fly through the via points in order, to rest at the goal. Gives the number that its statuses carry.

        A refusal is a status.
        """
        try:
            return self.request(Goal.checked(goal, via, goal_yaw))
        except PlanningError as error:
            return self.request(error)

    def stop(self) -> None:
        """Brake to a hover, and drop every goal."""
        self._order(self._executive.goals.stop, News(Code.OK, "Asked to stop."))

    def set_map(self, world: World | News, build: int = 0) -> None:
        """Use another map. A caller that builds them meanwhile numbers them, and tells of a failure."""
        self._executive.maps.append(
            (world if isinstance(world, News) else self._interface_to(world, self.zones), build)
        )

    def preview(
        self,
        goal: Place | Goal,
        via: Iterable[Place] | None = (),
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

    # Missions

    def fly(self, mission: Mission) -> int:
        """As `go_to`, for a mission. Its zones take the place of any others only if it is accepted."""
        try:
            if not isinstance(mission, Mission) or not mission.waypoints:
                raise invalid_input(
                    f"fly needs a mission with waypoints, from read_mission, not {mission!r:.80}."
                )
            goal = Goal.checked(mission.waypoints[-1], mission.waypoints[:-1], None)
            return self.request(
                replace(
                    goal, zones=self._prepared(mission.zones), goes_home=mission.go_home, lands=mission.land
                )
            )
        except PlanningError as error:
            return self.request(error)

    def pause(self) -> None:
        """Brake to a hover, and keep what is left of the goal."""
        self._order(self._executive.goals.pause)

    def resume(self) -> None:
        """Go on with the goal that was paused."""
        self._order(self._executive.goals.resume)

    def go_home(self) -> int:
        """Fly to where the first goal was accepted, or over it. Gives the goal's number."""
        return self._order_goal(self._executive.goals.go_to_made, home_goal)

    def land(self) -> int:
        """Land on the nearest ground that has been seen, and is level and wide. Gives the goal's number."""
        return self._order_goal(self._executive.goals.go_to_made, landing_goal)

    def set_zones(self, zones: Iterable[Zone] | None) -> None:
        """Keep these zones, and no others. Raises PlanningError for what is no list of zones."""
        self._executive.zones = self._prepared(zones)

    @property
    def zones(self) -> Zones:
        """The zones that hold, or will from the next update."""
        return self._context.zones if self._executive.zones is None else self._executive.zones

    @property
    def progress(self) -> Progress | None:
        """How far the goal had got at the last update, or None with no goal."""
        standing, now, actions = self._log.standing, self._monitors.latest_time, self._executive.actions
        if isinstance(held := self._log.phase, Waiting):
            return progress_of(self._context, held.goal, now, False)
        if isinstance(standing, Flying):
            return progress_of(self._context, actions.goal_left(now), now, not actions.pending)
        return (
            progress_of(self._context, standing.goal, now, False)
            if isinstance(standing, Blocked | Paused)
            else None
        )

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
        return self._order_goal(self._executive.goals.answer, goal, build_due)

    def place(self, state: State) -> None:
        """Start the next flight at a given state, while there is no odometry."""
        self._order(self._executive.goals.place, state)

    def inhibit(self, reason: str) -> None:
        """Stop, and refuse every goal for this reason, until an empty one is given."""
        self._order(self._executive.goals.inhibit, reason)

    def report(self, news: News) -> None:
        """Put the caller's own news on the status, at once."""
        self._log.remark(news)

    def warn(self, topic: str, text: str | None) -> None:
        """Put the caller's own warning on every status, until None lifts it."""
        self._log.warn(topic, text)

    def has_goal(self, number: int) -> bool:
        """Whether a request is still to be taken, or is held, flown, paused or blocked."""
        phase, standing = self._log.phase, self._log.standing
        is_held = isinstance(phase, Waiting) and phase.goal.number == number
        is_queued = bool(self._executive.commands) and self._goals_taken < number <= self._goals_sent
        return is_queued or is_held or (isinstance(standing, WITH_A_GOAL) and standing.number == number)

    def shift_goal(self, number: int, turn: float, offset: ArrayLike) -> None:
        """Carry what is left of a goal along with its frame: turned about the origin, and then shifted."""
        self._order(self._executive.goals.carry, number, turn, checked_vector("offset", offset))

    def _order(self, command: Callable[..., Iterator[Task]], *arguments: object) -> None:
        if not self._executive.commands:
            self._goals_taken = self._goals_sent
        self._executive.commands.append(partial(command, *arguments))

    def _order_goal(self, command: Callable[..., Iterator[Task]], *arguments: object) -> int:
        """Order a command whose last argument is the next goal's number, and give that."""
        self._order(command, *arguments, self._goals_sent + 1)
        self._goals_sent += 1
        return self._goals_sent

    def _prepared(self, zones: Iterable[Zone] | None) -> Zones:
        """Checked zones, which the latest map is ready for."""
        waiting = (world for world, _ in reversed(self._executive.maps) if not isinstance(world, News))
        self._context.prepare(next(waiting, self._context.map), checked := Zones(zones))
        return checked

    def _interface_to(self, world: World, zones: Zones) -> MapInterface:
        if isinstance(world, ObstacleMap):
            return KnownInterface(world, zones, self._context.planning())
        if isinstance(world, LiveMap):
            return LiveInterface(world, zones)
        raise invalid_input(f"The pilot needs an ObstacleMap or a LiveMap, not {world!r:.80}.")
