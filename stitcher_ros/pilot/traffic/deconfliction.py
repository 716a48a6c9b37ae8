"""The deconfliction step: a candidate that was planned as if alone is bent or delayed for the traffic."""

import math
from collections.abc import Iterator
from dataclasses import replace

from stitcher_ros.pilot.candidate import Candidate
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.stream import NEAR
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.tasks import Adopt, Dodge, Stop, Task
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.pilot.traffic.detours import HORIZON, Detours, Question
from stitcher_ros.search.budget import Deferred

_RETRY, _SLOWEST_RETRY = (
    0.1,
    0.5,
)  # Seconds after a failed try. It grows by a tenth of the time spent failing.
_STUCK = 1.5  # Seconds at rest with no way on, after which other ways are tried.
_FIRST_REACH, _FARTHEST = 3.0, 30.0  # Separations within which those are looked for, at first and at last.


class Held(Deferred):
    """A leg was planned, but the traffic leaves it no room for now. `cause` names any who is in the way."""

    def __init__(self, leg: Leg, cause: News | None = None) -> None:
        super().__init__("The traffic leaves no way for now.")
        self.leg, self.cause = leg, cause


class Deconflicter:
    """With no name and no moving obstacle, it passes every candidate on as it is."""

    def __init__(self, context: Context, question: Question) -> None:
        self._context, self._question = context, question
        self._failing: tuple[Flight | None, float] = (
            None,
            math.inf,
        )  # Tries to replace a flight, since when.

    def deconflict(self, task: Task, candidates: Iterator[Candidate], moment: Moment) -> Iterator[Candidate]:
        """Versions of the best candidate that miss the traffic. Raises Held once there are no more."""
        if not self._context.airspace.is_shared or isinstance(task, Stop | Adopt):
            yield from candidates
        elif best := next(candidates, None):
            yield from self._dodging(best, moment) if isinstance(task, Dodge) else self._toward(best, moment)

    def _dodging(self, candidate: Candidate, moment: Moment) -> Iterator[Candidate]:
        detours, leg = self._detours(candidate, moment, math.inf)
        return detours.dodging(leg)

    def _toward(self, candidate: Candidate, moment: Moment) -> Iterator[Candidate]:
        gate, fleet, flight, now = (
            self._context.gate,
            self._context.airspace.fleet,
            self._context.reference.flight,
            moment.now,
        )
        assert flight is not None and candidate.leg is not None
        proposed = gate.proposal and gate.proposal.leg
        if proposed and math.dist(proposed.end, candidate.leg.end) <= NEAR:
            raise Held(candidate.leg)  # A stream of goals must not starve the proposal.
        gate.proposal = None
        since = self._failing[1] if self._failing[0] is flight else now
        self._failing = flight, since
        detours, leg = self._detours(candidate, moment, now - since)
        yield from detours.toward(leg)
        blocker, stuck = detours.obstruction, now - max(since, flight.end_time)
        if stuck > _STUCK and isinstance(blocker, Intent):
            reach = min(_FIRST_REACH * stuck / _STUCK, _FARTHEST) * fleet.room.across
            # Of two that block each other, the later name gives way. If it cannot, the other does.
            if blocker.goal is not None and (blocker.name < fleet.name or stuck > 4 * _STUCK):
                yield from detours.aside(leg, leg.start.position, reach, now + HORIZON, blocker)
            if not detours.goal_is_held:
                yield from detours.round_about(leg, reach)
        gate.retry_at = now + min(_RETRY * (1 + now - since), _SLOWEST_RETRY)
        raise Held(candidate.leg, _cause(blocker, detours.goal_is_held) if blocker else None)

    def _detours(self, candidate: Candidate, moment: Moment, tried_for: float) -> tuple[Detours, Leg]:
        """The detours from as soon as the fleet could agree, and the candidate's leg from then on."""
        context, flight, leg = self._context, candidate.flight, candidate.leg
        committed = context.reference.flight
        assert committed is not None and leg is not None
        leave = min(moment.latest + context.lookahead(moment.now), candidate.new_from)
        if leave >= committed.end_time:  # A hover needs no lookahead.
            leave = max(committed.end_time, moment.latest + context.gate.patience(moment.now))
        rest = flight.since(leave) if leave < committed.end_time else leg.trajectory
        limits = flight.loosest_limits(leave, context.config.limits)
        detours = Detours(context, self._question, moment.now, leave, limits, tried_for)
        return detours, replace(leg, start=committed.state_at(leave), trajectory=rest)


def _cause(blocker: Intent | str, holds_goal: bool) -> News:
    name = blocker.name if isinstance(blocker, Intent) else blocker
    code, what = (Code.GOAL_HELD, "goal") if holds_goal else (Code.WAY_HELD, "way")
    return News(code, f"The {what} is held by {name}. The flight goes on once it is free.")
