"""The answer to each goal: it is flown, held, kept or refused, under its own number."""

from collections.abc import Iterator

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.actions import Actions
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.phases import Arrived, Blocked, Event, Flying, Waiting
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.executive.stream import Kind, Stream
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.monitors.clock import GoalCounter
from stitcher_ros.pilot.monitors.scans import NO_SCAN_YET
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.tasks import Divert, Task
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import State

_NO_MAP = News(Code.NO_MAP, "There is no map yet. The goal is held until a cloud comes on map_cloud.")
_NO_START = News(Code.NO_START, "There is no start yet. The goal is held for odom or initialpose.")
_NO_CLOCK = News(Code.CLOCK_PAUSED, "Simulated time has not begun. The goal is held until /clock runs.")
_IN_DOUBT = News(Code.OK, "The odometry has jumped. The goal is held until later messages settle that.")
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
        self, goal: Goal | PlanningError, number: int, build_due: int | None, moment: Moment
    ) -> Iterator[Task]:
        """Answer a goal, or one that could not be read. `build_due` numbers a map that is on its way."""
        if excess := self._counter.excess(moment.real_time):
            self._log.enter(Event.REFUSE, excess, number)
        elif isinstance(goal, PlanningError):
            self._log.enter(Event.REFUSE, News.of(goal), number)
        else:
            yield from self._serve(goal, moment, build_due)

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
        if reason and (
            isinstance(self._log.phase, Waiting) or isinstance(self._log.standing, Flying | Blocked)
        ):
            yield from self.stop(News(Code.NOT_IN_CONTROL, reason), moment)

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
            yield from self._take(goal, start, moment, build_due)

    def _take(self, sent: Goal, start: State, moment: Moment, build_due: int | None) -> Iterator[Task]:
        context, log, stream, standing, now = (
            self._context,
            self._log,
            self._stream,
            self._log.standing,
            moment.now,
        )
        assert context.map is not None
        kind = stream.kind(sent, start.position, now, isinstance(standing, Flying | Blocked))
        level = self._level(start) if kind is Kind.NEW or stream.level is None else stream.level
        stands = isinstance(standing, Flying | Blocked | Arrived) and context.config is self._planned_with
        if kind is Kind.REPEAT and stands:
            stream.take(sent, kind, level, now)
            log.amend(number=sent.number)
            log.remark(standing.cause)
            return
        goal = sent.settled(level, context.config.goal)
        if kind is not Kind.NEW and (flight := context.reference.flight):
            goal = stream.ahead(goal, sent, flight.state_at(now + context.config.flight.lookahead).position)
        context.map.take_over(context.drifted_start(now) or start, context.reference.leg)
        if self.scan_fault:  # The flight that it has is safe to its end, in space that was seen.
            self._actions.block(goal, self.scan_fault, goal.number, not context.reference.at_rest(now))
        else:
            amends = (
                kind is Kind.AMENDMENT
                and isinstance(standing, Flying | Arrived)
                and not self._actions.pending
            )
            yield from self._actions.fly(task := Divert(goal, amends), moment)
            if not self._actions.set_out(task, goal.number) and (error := task.error):
                if build_due is not None and error.code != ErrorCode.INVALID_INPUT:
                    log.hold(sent, _MAP_DUE, build_due)
                    return
                if error.code != ErrorCode.NO_ROUTE or log.moving:
                    log.enter(Event.REFUSE, News.of(error), goal.number)
                    return
                self._actions.block(goal, News.of(error), goal.number)
        stream.take(sent, kind, level, now)
        self._planned_with = context.config

    def _level(self, start: State) -> float:
        """The height that a z of 0 stands for: the last goal's if the pilot is flying to it or is there."""
        leg, odometry = self._context.reference.leg, self._context.odometry
        ours = isinstance(self._log.standing, Flying | Arrived) and odometry.followed and not odometry.placed
        return float(leg.goal.positions[-1, 2] if leg and ours else start.position[2])
