"""Getting on with a goal that has been accepted: extending its flight, waiting for a way, and arriving."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.actions import Actions
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.missions import in_breach, landing_goal
from stitcher_ros.pilot.executive.phases import Arrived, Blocked, Event, Flying, Landed
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.replanning.replanner import is_of_the_start
from stitcher_ros.pilot.replanning.sections import next_section_due
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.tasks import Divert, Dodge, Replan, Stop, Task
from stitcher_ros.pilot.traffic.detours import HORIZON
from stitcher_ros.search.budget import Deferred, OutOfBudget
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import State, xyz

_ROUNDING = 1e-6  # Seconds.


class Navigation:
    """Decides when the goal is planned for again."""

    def __init__(
        self, context: Context, log: StatusLog, actions: Actions, safe_until: Callable[[Flight, float], float]
    ) -> None:
        self._context, self._log, self._actions, self._safe_until = context, log, actions, safe_until
        self._left_on = -1  # The revision on which no way out of a zone was found.
        self._extended: tuple[object, int] = (None, 0)  # The leg, and the revision when it was last tried.

    @property
    def under_way(self) -> bool:
        """Whether the flight is for a goal, which the map at least has left open."""
        standing = self._log.standing
        return isinstance(standing, Flying) or (isinstance(standing, Blocked) and standing.by_traffic)

    @property
    def unfinished(self) -> Goal | None:
        """The goal, while it is under way and the committed flight does not end there."""
        leg = self._context.reference.leg
        return self._actions.pending or (
            leg.goal if self.under_way and leg and (leg.beyond or not leg.complete) else None
        )

    def notice_rest(self, now: float) -> None:
        """Enter the phase that follows once the flight has ended."""
        context, log, leg = self._context, self._log, self._context.reference.leg
        if not isinstance(log.standing, Flying):
            if log.moving and context.reference.at_rest(now) and not context.gate.proposal:
                log.set_brakes(False)
                if (
                    isinstance(log.standing, Blocked) and context.zones
                ):  # A zone may refuse only a moving start.
                    log.amend(tried_on=-1)
        elif leg is None or not self._actions.has_arrived(now) or context.odometry.suspicious:
            return  # Nobody has arrived while the odometry is in doubt.
        elif leg.descends:
            context.odometry.followed = False
            log.enter(Event.LAND, News(Code.OK, f"Landed at {xyz(leg.end)}."))
        elif not leg.goal.lands:
            log.enter(Event.ARRIVE, News(Code.OK, f"Arrived at {xyz(leg.end)}."))
        elif isinstance(landing := landing_goal(context, State(leg.end)), News):
            log.enter(Event.GIVE_UP, landing)
        else:
            after = np.full(len(landing), leg.goal[-1:].passed)
            self._actions.pending = replace(landing, number=leg.goal.number, indices=after)

    def leave_zones(self, moment: Moment) -> Iterator[Task]:
        """Take the shortest way out, for a vehicle at rest that is flying or has a goal, and is in breach."""
        context, log, now = self._context, self._log, moment.now
        airborne = context.reference.flight is not None and context.odometry.followed
        if not (context.zones and context.map and context.reference.at_rest(now)) or context.gate.proposal:
            return
        if not (airborne or isinstance(log.standing, Blocked)) or self._left_on == context.revision:
            return
        if (start := context.departure(now)) is None or not (cause := in_breach(context, start)):
            return
        self._left_on = context.revision
        if self.under_way or isinstance(log.standing, Arrived):
            yield from self._actions.brake(moment, Event.BLOCK if self.under_way else Event.STOP, cause)
        try:
            task = Divert(replace(Goal.of(context.map.way_out(start)), escapes=True), continues=True)
        except PlanningError as error:
            log.remark(News.of(error))
            return
        yield from self._actions.fly(task, moment)
        if not task.error:
            log.set_brakes(True, cause)
        if not task.error or isinstance(task.error, Deferred):
            self._left_on = -1

    def press_on(self, moment: Moment, scan_fault: News | None) -> Iterator[Task]:
        """Extend a flight that stops short, or try a goal that is kept."""
        standing, now = self._log.standing, moment.now
        if isinstance(standing, Blocked) and not standing.by_traffic:
            yield from self._retry(standing, moment, scan_fault)
        elif not self.unfinished:
            return
        elif scan_fault:  # The flight that it has is safe to its end, in space that was seen.
            if self._context.reference.at_rest(now):
                self._actions.block(self._actions.goal_left(now), scan_fault)
        elif task := self._extension(now):
            yield from self._actions.fly(task, moment)
            error, at_rest = task.error, self._context.reference.at_rest(now)
            if not isinstance(error, OutOfBudget):
                self._extended = self._context.reference.leg, self._context.revision
            if error and not isinstance(error, Deferred) and (at_rest or not is_of_the_start(error)):
                yield from self._actions.brake(moment, Event.BLOCK, News.of(error))
                if isinstance(self._log.standing, Blocked):
                    self._log.amend(tried_on=self._context.revision)

    def dodge(self, moment: Moment) -> Iterator[Task]:
        """Get out of the way of what threatens the flight, even if the vehicle has had no goal."""
        if self._context.gate.proposal is None and not isinstance(self._log.standing, Landed):
            if self._context.reference.flight is None:
                yield Stop(self._context.departure(moment.now))
            for_goal = self.under_way or isinstance(self._log.standing, Arrived)
            hindrance = self._actions.hindrance
            yield from self._actions.fly(Dodge(for_goal and not self._actions.pending), moment)
            self._actions.hindrance = hindrance

    def notice_traffic(self, now: float) -> None:
        """Keep the phase true to what the traffic has done to the flight."""
        context, log, standing = self._context, self._log, self._log.standing
        at_rest, cause = context.reference.at_rest(now), self._actions.hindrance or context.gate.fault
        if isinstance(standing, Blocked) and standing.by_traffic:
            if not at_rest or self._actions.has_arrived(now):
                log.enter(Event.SET_OUT, News(Code.OK, "There is a way on through the traffic."))
        elif isinstance(standing, Arrived) and not self._actions.has_arrived(now):
            log.enter(Event.SET_OUT, News(Code.OK, "Getting out of the way, and then back to the goal."))
        elif cause and at_rest and context.gate.proposal is None and self.unfinished:
            log.enter(Event.BLOCK, cause, goal=self._actions.goal_left(now), by_traffic=True)

    def _extension(self, now: float) -> Task | None:
        """What would take the flight nearer its goal, if a try is due."""
        context, pending = self._context, self._actions.pending
        leg, flight, soon = context.reference.leg, context.reference.flight, now + context.lookahead(now)
        if not context.gate.is_ready(now) or context.map is None:
            return None
        if pending or leg is None or flight is None:
            return Divert(pending, may_restart=flight is None, continues=True) if pending else None
        if leg.detoured:  # A flight that has its way through the traffic may be kept.
            due = flight.end_time - now < HORIZON / 2
            return Divert(context.reference.goal_left(soon), True, False, True) if due else None
        if leg.complete:
            return Replan() if now + _ROUNDING >= context.reference.joined + next_section_due(leg) else None
        if self._extended[0] is not leg:  # It was planned in this cycle.
            self._extended = leg, context.revision
        if self._extended[1] == context.revision or context.map.can_wait(
            leg, soon - context.reference.joined
        ):
            return None
        return Replan()

    def _retry(self, blocked: Blocked, moment: Moment, scan_fault: News | None) -> Iterator[Task]:
        """Try a kept goal once on each map, but not while the map or the odometry is in doubt."""
        context, log, now = self._context, self._log, moment.now
        if now > blocked.until + _ROUNDING:
            log.enter(Event.GIVE_UP, blocked.cause)
            return
        if scan_fault or blocked.tried_on == context.revision or context.odometry.suspicious:
            return
        if (start := context.departure(now)) and in_breach(context, start):
            return
        log.amend(tried_on=context.revision)
        # After an emergency, wait for a map that clears the stop. With no end to the grace, only until rest.
        waits = blocked.until < math.inf or not context.reference.at_rest(now)
        if blocked.hit and waits and self._safe_until(blocked.hit, blocked.hit.start_time) < math.inf:
            return
        yield from self._actions.fly(task := Divert(blocked.goal, may_restart=not log.moving), moment)
        if isinstance(task.error, OutOfBudget):
            self._actions.pending = None
            log.amend(tried_on=-1)
        elif self._actions.set_out(task, blocked.number, "There is a way on."):
            return
        elif task.error and (blocked.refusal is None or blocked.refusal.code != task.error.code):
            self._actions.block(blocked.goal, News.of(task.error))
