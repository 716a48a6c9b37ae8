"""The answer to each goal: it is flown, held, kept or refused, under its own number."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.actions import Actions
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.missions import check_goal, in_breach, over_home
from stitcher_ros.pilot.executive.phases import (
    WITH_A_GOAL,
    Arrived,
    Blocked,
    Event,
    Flying,
    Landed,
    Paused,
    Waiting,
)
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.executive.stream import Kind, Stream
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.monitors.clock import GoalCounter
from stitcher_ros.pilot.monitors.scans import NO_SCAN_YET
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.tasks import Divert, Task
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array, State
from stitcher_ros.world.zones import Zones

_NO_MAP = News(Code.NO_MAP, "There is no map yet. The goal is held until a cloud comes on map_cloud.")
_NO_START = News(Code.NO_START, "There is no start yet. The goal is held for odom or initialpose.")
_NO_CLOCK = News(Code.CLOCK_PAUSED, "Simulated time has not begun. The goal is held until /clock runs.")
_IN_DOUBT = News(Code.OK, "The odometry has jumped. The goal is held until later messages settle that.")
_NOT_READY = News(Code.NO_START, "There is no map or no start yet.")
_MAP_DUE = News(Code.OK, "The goal does not suit the old map, and is held for the one being built.")


class GoalHandler:
    """Takes the user's goals, stops and starts, in the order that they came."""

    def __init__(self, context: Context, log: StatusLog, actions: Actions) -> None:
        self._context, self._log, self._actions = context, log, actions
        self.inhibition = ""  # Why no goal can be flown, if none can.
        self.scan_fault: News | None = None
        self._counter, self._stream = GoalCounter(), Stream()
        self._planned_with = context.config

    def answer(
        self, goal: Goal | PlanningError, build_due: int | None, number: int, moment: Moment
    ) -> Iterator[Task]:
        """Answer a goal, or one that could not be read. `build_due` numbers a map that is on its way."""
        if excess := self._counter.excess(moment.real_time):
            self._log.enter(Event.REFUSE, excess, number)
        elif isinstance(goal, PlanningError):
            self._log.enter(Event.REFUSE, News.of(goal), number)
        else:
            yield from self._serve(replace(goal, number=number), moment, build_due)

    def place(self, state: State, moment: Moment) -> Iterator[Task]:
        """Start the next flight at a given state, unless odometry knows better."""
        odometry = self._context.odometry
        if odometry.is_fresh(moment.now, self._context.config.flight) or (
            odometry.heard and self._log.moving
        ):
            self._log.remark(News(Code.OK, "initialpose is ignored, because odometry gives the start."))
        else:
            odometry.heard, odometry.placed = False, state
            self._stream.forget()
        return iter(())

    def stop(self, cause: News, moment: Moment) -> Iterator[Task]:
        """Brake to a hover, and drop every goal."""
        return self._actions.brake(moment, Event.STOP, cause, self._log.release())

    def inhibit(self, reason: str, moment: Moment) -> Iterator[Task]:
        """Refuse every goal for a reason, or none if it is empty."""
        self.inhibition = reason
        self._context.odometry.followed &= not reason
        if reason and (isinstance(self._log.phase, Waiting) or isinstance(self._log.standing, WITH_A_GOAL)):
            yield from self.stop(News(Code.NOT_IN_CONTROL, reason), moment)

    def pause(self, moment: Moment) -> Iterator[Task]:
        """Brake to a hover, and keep what is left of the goal."""
        log, phase, standing = self._log, self._log.phase, self._log.standing
        if not (isinstance(phase, Waiting) or isinstance(standing, WITH_A_GOAL)):
            log.remark(News(Code.NO_GOAL, "There is no goal to pause."))
            return
        kept = phase.goal if isinstance(phase, Waiting) else getattr(standing, "goal", None)
        yield from self._actions.brake(
            moment, Event.PAUSE, News(Code.OK, "Asked to pause."), log.release(), goal=kept
        )

    def resume(self, moment: Moment) -> Iterator[Task]:
        """Go on with the goal that was paused."""
        if not isinstance(paused := self._log.standing, Paused):
            self._log.remark(News(Code.NO_GOAL, "There is no paused goal to resume."))
            return
        is_settled = paused.goal.heights is None and paused.goal.zones is None
        yield from self._serve(
            replace(paused.goal[:] if is_settled else paused.goal, number=paused.number), moment
        )

    def go_to_made(
        self, make: Callable[[Context, State], Goal | News], number: int, moment: Moment
    ) -> Iterator[Task]:
        """Fly to a goal that is made from where the vehicle is, such as home or a landing site."""
        start = self._context.departure(moment.now)
        goal = make(self._context, start) if start and self._context.map else _NOT_READY
        if isinstance(goal, News):
            self._log.enter(Event.REFUSE, goal, number)
        else:
            yield from self._serve(replace(goal, number=number), moment)

    def carry(self, number: int, turn: float, offset: Array, moment: Moment) -> Iterator[Task]:
        """Move what is left of a goal, whose frame has moved."""
        log, phase, standing = self._log, self._log.phase, self._log.standing
        if isinstance(phase, Waiting) and phase.goal.number == number:
            log.hold(phase.goal.carried(turn, offset), phase.cause, phase.build)
        elif standing.number == number and isinstance(standing, Flying) and not isinstance(phase, Waiting):
            left = self._actions.goal_left(moment.now + self._context.lookahead(moment.now))
            yield from self._serve(replace(left[:].carried(turn, offset), number=number), moment)
        elif standing.number == number and isinstance(standing, Blocked | Paused):
            log.amend(goal=standing.goal.carried(turn, offset))

    def serve_held(self, built: int, moment: Moment) -> Iterator[Task]:
        """Plan the goal that is held, if its time has come. `built` is the number of the last map's build."""
        phase, flight = self._log.phase, self._context.reference.flight
        if isinstance(phase, Waiting) and (phase.build is None or phase.build <= built):
            yield from self._serve(phase.goal, moment)
        if flight and self._stream.wants_trail:
            self._stream.follow(flight.state_at(moment.now).position)

    def _serve(self, goal: Goal, moment: Moment, build_due: int | None = None) -> Iterator[Task]:
        context, log, now = self._context, self._log, moment.now
        inhibited = News(Code.NOT_IN_CONTROL, self.inhibition) if self.inhibition else None
        if refusal := inhibited or context.odometry.staleness(now, context.config.flight):
            log.release()
            log.enter(Event.REFUSE, refusal, goal.number)
        elif context.map is None:
            log.hold(goal, _NO_MAP)
        elif context.odometry.is_in_doubt(context.reference.flight, now, context.config.flight):
            log.hold(goal, _IN_DOUBT)
        elif (start := context.departure(now)) is None:
            log.hold(goal, _NO_START)
        elif moment.awaits_clock:
            log.hold(goal, _NO_CLOCK)
        elif self.scan_fault is NO_SCAN_YET:
            log.hold(goal, NO_SCAN_YET)
        else:
            log.release()
            yield from self._take(goal, context.drifted_start(now) or start, moment, build_due)

    def _take(self, sent: Goal, start: State, moment: Moment, build_due: int | None) -> Iterator[Task]:
        """Set out for a request, or what is new in it. If it is refused, all stays as it was."""
        context, log, stream, standing, now = (
            self._context,
            self._log,
            self._stream,
            self._log.standing,
            moment.now,
        )
        resumes = sent.indices is not None  # It has been settled before.
        kind = (
            Kind.NEW if resumes else stream.kind(sent, start.position, now, isinstance(standing, WITH_A_GOAL))
        )
        level = self._level(start) if kind is Kind.NEW or stream.level is None else stream.level
        if (
            kind is Kind.REPEAT
            and isinstance(standing, (*WITH_A_GOAL, Arrived))
            and context.config is self._planned_with
        ):
            stream.take(sent, kind, level, now)
            log.amend(number=sent.number)
            log.remark(standing.cause)
            return
        goal = sent if resumes else self._settled(sent, kind, level, start, now)
        amends = (
            kind is Kind.AMENDMENT and isinstance(standing, Flying | Arrived) and not self._actions.pending
        )
        before = context.map, context.zones
        if (error := (yield from self._set_out(Divert(goal, amends), sent.zones, start, moment))) is None:
            context.home = start.position if context.home is None else context.home
        elif build_due is None and error.code == ErrorCode.NO_ROUTE and not log.moving:
            self._actions.block(goal, News.of(error), goal.number)
        else:
            context.use(*before)
            if build_due is not None and error.code != ErrorCode.INVALID_INPUT:
                log.hold(sent, _MAP_DUE, build_due)
            else:
                log.enter(Event.REFUSE, News.of(error), goal.number)
            return
        if not resumes:
            stream.take(sent, kind, level, now)
        self._planned_with = context.config

    def _settled(self, sent: Goal, kind: Kind, level: float, start: State, now: float) -> Goal:
        """A request with its heights and its home, and without the poses that a stream has passed."""
        context, goal = self._context, sent.settled(level, self._context.config.goal)
        if kind is not Kind.NEW and (flight := context.reference.flight):
            goal = self._stream.ahead(
                goal, sent, flight.state_at(now + context.config.flight.lookahead).position
            )
        if goal.goes_home:
            goal = goal.inserting(len(goal), over_home(context, start.position))
        return (
            replace(goal, zones=None, goes_home=False) if goal.goes_home or goal.zones is not None else goal
        )

    def _set_out(
        self, task: Divert, zones: Zones | None, start: State, moment: Moment
    ) -> Generator[Task, None, PlanningError | None]:
        """Check a whole goal, and fly it, or keep it while the vehicle must not move. Returns any refusal."""
        context, goal = self._context, task.goal
        assert context.map is not None
        try:
            check_goal(context.map, context.zones if zones is None else zones, goal, context.config.goal)
        except PlanningError as error:
            return error
        context.use(context.map, context.zones if zones is None else zones)
        context.map.take_over(
            start, None if isinstance(self._log.standing, Landed) else context.reference.leg
        )
        if cause := self.scan_fault or in_breach(context, start):
            # The flight that it has is safe to its end, and the goal is tried once the cause has gone.
            self._actions.block(goal, cause, goal.number, not context.reference.at_rest(moment.now))
            return None
        yield from self._actions.fly(task, moment)
        return None if self._actions.set_out(task, goal.number) else task.error

    def _level(self, start: State) -> float:
        """The height that a z of 0 stands for: the last goal's if the pilot is flying to it or is there."""
        leg, odometry = self._context.reference.leg, self._context.odometry
        ours = isinstance(self._log.standing, Flying | Arrived) and odometry.followed and not odometry.placed
        return float(leg.goal.positions[-1, 2] if leg and ours else start.position[2])
