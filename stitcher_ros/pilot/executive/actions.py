"""The executive's steps that several events share: to set out, to brake, and to keep a goal for later."""

import math
from collections.abc import Iterator

from stitcher_ros.pilot.candidate import Candidate
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.phases import Blocked, Event, Flying
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.replanning.stopping import keeps_share
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.tasks import Divert, Stop, Task
from stitcher_ros.pilot.traffic.deconfliction import Held
from stitcher_ros.search.budget import Deferred
from stitcher_ros.values.errors import Message
from stitcher_ros.values.state import Array, State, xyz

_ROUNDING = 1e-6  # Seconds.
_KEPT = "The goal is kept for a later map, until a stop drops it."
_COLLISION = "No stop keeps the clearance and the bounds. Braking as hard as the limits allow."


class Actions:
    """Each yields the tasks that it needs, and moves the phase by what comes of them."""

    def __init__(self, context: Context, log: StatusLog) -> None:
        self._context, self._log = context, log
        self.pending: Goal | None = None  # A goal that is accepted, and that no committed flight is for yet.
        self.stop_due = False  # Whether the fleet has still to agree to a stop.
        self.hindrance: News | None = None  # Who kept the last try at the goal from being flown.

    def goal_left(self, time: float) -> Goal:
        """The goal being flown to, without the poses that are behind by a time."""
        return self.pending or self._context.reference.goal_left(time)

    def has_arrived(self, now: float) -> bool:
        """Whether the whole goal has been flown, with its last dwell."""
        reference, leg = self._context.reference, self._context.reference.leg
        if self.pending or leg is None or leg.beyond or not reference.at_rest(now):
            return False
        return now + _ROUNDING >= reference.joined + leg.done_after

    def fly(self, task: Task, moment: Moment) -> Iterator[Task]:
        """Carry out a task that is for a goal, and keep track of what is left to do for it."""
        context, now = self._context, moment.now
        if isinstance(task, Divert) and task.may_restart and context.airspace.is_shared:
            # The vehicle is where it is, whatever the others have heard. Only the rest needs their word.
            if start := context.measured_start(now) or context.odometry.placed or context.drifted_start(now):
                yield Stop(start)
            task.may_restart = False
        yield task
        if isinstance(task, Divert) and (not task.error or isinstance(task.error, Deferred)):
            self.pending, self.stop_due = self.pending if task.continues else task.goal, False
        self.hindrance = task.error.cause if isinstance(task.error, Held) else None
        if not isinstance(task.outcome, Candidate):
            return
        if (leg := task.outcome.leg) is None:
            self.stop_due = False
        elif leg is context.reference.leg:
            context.odometry.followed = True
            for news in leg.skipped:
                self._log.remark(news, leg.goal.number)
            # A later goal may have come while the fleet agreed to this one.
            self.pending = None if self.pending and self.pending.number == leg.goal.number else self.pending

    def set_out(self, task: Task, number: int, *causes: str) -> bool:
        """Enter the flying phase, if a task has left its goal standing. Returns whether it has."""
        if task.error and not isinstance(task.error, Deferred):
            return False
        if leg := getattr(task.outcome, "leg", None):
            when = f" in {leg.trajectory.duration:.1f} s" if leg.complete and not leg.beyond else ""
            message = Message(*causes, f"Flying {_way_to(leg.targets[-1], leg.goal)}{when}.", *leg.notes)
        else:
            goal = self.goal_left(0)
            message = Message(*causes, f"Flying {_way_to(goal.positions[-1], goal)}.", str(task.error))
        self._log.enter(Event.SET_OUT, News(Code.OK, message), number)
        return True

    def block(
        self, goal: Goal, refusal: News, number: int | None = None, braking: bool | None = None
    ) -> None:
        """Keep a goal that this map refuses."""
        self.pending, self._context.gate.proposal, tried_on = None, None, self._context.revision
        cause = refusal.adding(_KEPT)
        self._log.enter(Event.BLOCK, cause, number, braking, goal=goal, refusal=refusal, tried_on=tried_on)

    def brake(
        self,
        moment: Moment,
        event: Event | None,
        cause: News,
        number: int | None = None,
        state: State | None = None,
        goal: Goal | None = None,
    ) -> Iterator[Task]:
        """Stop, and take an event's transition. With no event, things will stand at rest as they do now.

        A block or a pause keeps `goal`, or else what is left of the one being flown to.
        """
        context, log, before, now = self._context, self._log, self._log.standing, moment.now
        reference, context.gate.proposal = context.reference, None
        yield (task := Stop(state))
        braking = not reference.at_rest(now)
        committed = isinstance(task.outcome, Candidate) and task.outcome.flight is reference.flight
        self.stop_due = braking and not committed and bool(context.airspace.fleet.neighbours)
        kept = before.goal if isinstance(before, Blocked) and event is None else None
        if event in (Event.BLOCK, Event.PAUSE):
            leaves = (
                task.outcome.new_from
                if isinstance(task.outcome, Candidate)
                else max(now, reference.flight.end_time if reference.flight else now)
            )
            kept = goal or self.goal_left(leaves)
        self.pending = self.hindrance = None
        # With no goal, a vehicle that strays is being landed or flown by someone else.
        ours = cause.code != Code.OFF_REFERENCE or isinstance(before, Flying | Blocked)
        if braking and ours and self._is_in_danger(now):
            self._enter_emergency(
                News(Code.COLLISION_AHEAD, Message(cause.message, _COLLISION)),
                None if event is Event.PAUSE else kept,
                number,
                now,
            )
        elif event is None:
            log.set_brakes(braking, cause)
        else:
            log.enter(
                event,
                cause,
                number,
                braking,
                **({"goal": kept} if event in (Event.BLOCK, Event.PAUSE) else {}),
            )

    def _is_in_danger(self, now: float) -> bool:
        """Whether the flight does more than graze the clearance."""
        world, reference = self._context.map, self._context.reference
        if world is None or reference.flight is None or reference.safe_until == math.inf:
            return False
        return not keeps_share(reference.flight.published.since(now), world, world.least_share)

    def _enter_emergency(self, cause: News, kept: Goal | None, number: int | None, now: float) -> None:
        context, log = self._context, self._log
        assert context.map is not None
        if kept is None:
            log.enter(Event.GIVE_UP, cause, number, True)
        elif isinstance(log.standing, Blocked) and log.standing.hit:
            log.set_brakes(True)
        else:
            hit, until = context.reference.flight, now + context.map.grace
            log.enter(Event.BLOCK, cause, number, True, goal=kept, hit=hit, until=until)


def _way_to(end: Array, goal: Goal) -> str:
    """Where a flight goes, in words."""
    via = goal.via_count
    return f"to {xyz(end)}" + (f" by {via:,} waypoint{'s' * (via > 1)}" if via else "")
