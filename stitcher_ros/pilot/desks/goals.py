"""The answer to each goal, and to a stop."""

from dataclasses import replace

from stitcher_ros.pilot.desks.desk import Desk
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.phases import Arrived, Blocked, Event, Flying, Waiting
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.executive.stream import Kind, Stream
from stitcher_ros.pilot.monitors.clock import GoalWatch
from stitcher_ros.pilot.navigator import Navigator
from stitcher_ros.pilot.replanning.branching import Moment
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import State

_NO_MAP = News(Code.NO_MAP, "There is no map yet. The goal is held until a cloud comes on map_cloud.")
_NO_START = News(Code.NO_START, "There is no start yet. The goal is held for odom or initialpose.")
_NO_CLOCK = News(Code.CLOCK_PAUSED, "Simulated time has not begun. The goal is held until /clock runs.")
_MAP_DUE = News(Code.OK, "The goal does not suit the old map, and is held for the one being built.")


class GoalDesk(Desk):
    """Every goal is flown, held, kept or refused, under its own number."""

    def __init__(self, navigator: Navigator, log: StatusLog) -> None:
        super().__init__(navigator, log)
        self.inhibition: str = ""  # Why no goal can be flown, if none can.
        self.awaits_clock = False  # Whether simulated time has yet to begin.
        self._goals, self._stream = GoalWatch(), Stream()
        self._planned_with = navigator.config

    def answer(
        self, goal: Goal | PlanningError, build_due: int | None, real_time: float, moment: Moment
    ) -> None:
        """Answer a goal, or one that could not be read. `build_due` numbers a map that is on its way."""
        excess, number = self._goals.excess(real_time), self._goals.count
        if excess or isinstance(goal, PlanningError):
            self._log.enter(Event.REFUSE, excess or News.of(goal), number)  # type: ignore[arg-type]
        else:
            self._serve(replace(goal, number=number), moment, build_due)

    def place(self, state: State, moment: Moment) -> None:
        """Start the next flight at a given state, unless odometry knows better."""
        navigator, vehicle = self._navigator, self._navigator.vehicle
        if vehicle.is_fresh(moment.now, navigator.config.flight) or (vehicle.heard and self._log.moving):
            self._log.remark(News(Code.OK, "initialpose is ignored, because odometry gives the start."))
        else:
            vehicle.heard, navigator.placed = False, state
            self._stream.forget()

    def stop(self, cause: News, moment: Moment) -> None:
        """Brake to a hover, and drop every goal."""
        self._brake(moment, Event.STOP, cause, self._log.release())

    def inhibit(self, reason: str, moment: Moment) -> None:
        """Refuse every goal for a reason, or none if it is empty."""
        self.inhibition = reason
        self._navigator.followed &= not reason
        if reason and (
            isinstance(self._log.phase, Waiting) or isinstance(self._log.standing, Flying | Blocked)
        ):
            self.stop(News(Code.NOT_IN_CONTROL, reason), moment)

    def tick(self, moment: Moment, built: int) -> None:
        """Plan the goal that waits, if its time has come. `built` is the number of the last map's build."""
        phase, flight = self._log.phase, self._navigator.flight
        if isinstance(phase, Waiting) and (phase.build is None or phase.build <= built):
            self._serve(phase.goal, moment)
        if flight and self._stream.wants_trail:
            self._stream.follow(flight.state_at(moment.now).position)

    def _serve(self, goal: Goal, moment: Moment, build_due: int | None = None) -> None:
        navigator, log = self._navigator, self._log
        inhibited = News(Code.NOT_IN_CONTROL, self.inhibition) if self.inhibition else None
        if refusal := inhibited or navigator.vehicle.staleness(moment.now, navigator.config.flight):
            log.release()
            log.enter(Event.REFUSE, refusal, goal.number)
        elif navigator.chart is None:
            log.hold(goal, _NO_MAP)
        elif (start := navigator.departure(moment.now)) is None:
            log.hold(goal, _NO_START)
        elif self.awaits_clock:
            log.hold(goal, _NO_CLOCK)
        else:
            log.release()
            self._take(goal, start, moment, build_due)

    def _take(self, sent: Goal, start: State, moment: Moment, build_due: int | None) -> None:
        navigator, log, stream, standing = self._navigator, self._log, self._stream, self._log.standing
        kind = stream.kind(sent, start.position, moment.now, isinstance(standing, Flying | Blocked))
        level = start.position[2] if kind is Kind.NEW or stream.level is None else stream.level
        stands = isinstance(standing, Flying | Blocked | Arrived) and navigator.config is self._planned_with
        if kind is Kind.REPEAT and stands:
            stream.take(sent, kind, level, moment.now)
            log.amend(number=sent.number)
            log.remark(standing.cause)
            return
        goal = sent.settled(level, navigator.config.goal)
        if kind is not Kind.NEW and navigator.flight:
            goal = stream.ahead(goal, sent, navigator.flight.state_at(moment.now + moment.lookahead).position)
        amends = kind is Kind.AMENDMENT and isinstance(standing, Flying | Arrived)
        try:
            self._set_out(navigator.fly_to(goal, moment, amends), goal.number)
        except PlanningError as error:
            if build_due is not None and error.code != ErrorCode.INVALID_INPUT:
                log.hold(sent, _MAP_DUE, build_due)
                return
            if error.code != ErrorCode.NO_ROUTE or log.moving:
                log.enter(Event.REFUSE, News.of(error), goal.number)
                return
            self._block(goal, News.of(error), goal.number)
        stream.take(sent, kind, level, moment.now)
        self._planned_with = navigator.config
