"""From a leg that was planned as if alone, to flights that keep clear of all the traffic that is known."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from stitcher_ros.pilot.candidate import Candidate
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.pilot.traffic.waiting_places import waiting_places
from stitcher_ros.search.request import is_moving
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory

HORIZON = 30.0  # Seconds. A longer flight is announced, and committed, this much at a time.
_STAND_OFFS = (3.0, 6.0, 20.0, 120.0)  # Separations within which to wait for a place that is held.
_PLACES_TRIED = 3
_SHORT_OF_A_CLASH = (2.0, 3.0, 4.5)  # Seconds before it at which to brake.
_WORTH_FLYING = 1.0  # Seconds.

Question = Callable[[Goal, State, float], Leg]  # Plans from a state at a time, and changes nothing.


class Detours:
    """The candidates that leave the committed flight at one time, the best first."""

    def __init__(
        self, context: Context, question: Question, now: float, leave: float, limits: Limits, tried_for: float
    ) -> None:
        """They keep to `limits`. Tries have come to nothing for `tried_for` seconds."""
        assert context.map is not None and context.reference.flight is not None
        self._context, self._airspace, self._world, self._base = (
            context,
            context.airspace,
            context.map,
            context.reference.flight,
        )
        self._question, self._now, self._leave, self._tried_for = question, now, leave, tried_for
        self._limits = limits
        self.obstruction: Intent | str | None = None  # The last vehicle or obstacle that was in the way.
        self.goal_is_held = False

    def toward(self, leg: Leg) -> Iterator[Candidate]:
        """The leg bent round the traffic, or else as much of it as can be flown."""
        if self._airspace.fleet.name and leg.trajectory.duration > HORIZON:
            return self._cut_short(leg, HORIZON)
        if (holder := self._holder_of_end(leg.trajectory)) is None:
            return self._woven(leg)
        self.obstruction, self.goal_is_held = holder, leg.complete
        return self._short_of(leg, holder) if leg.complete else self._cut_short(leg, leg.trajectory.duration)

    def dodging(self, leg: Leg) -> Iterator[Candidate]:
        """Changes to the committed flight's own leg, which end elsewhere if they must."""
        holder = self._holder_of_end(leg.trajectory)
        candidates = self._woven(leg) if holder is None else self._short_of(leg, holder)
        return (candidate for candidate in candidates if candidate.leg is not leg)

    def aside(
        self, leg: Leg, around: Array, reach: float, arrival: float, other: Intent | None
    ) -> Iterator[Candidate]:
        """Flights to a free place near a position and off another's route, which leave the goal for later."""
        route, at_goal = None, math.dist(around, leg.end) < reach
        if other is not None and other.goal is not None:
            with suppress(PlanningError):
                theirs = self._question(Goal.of(other.goal), State(other.committed.end), self._now)
                route = theirs.plan.trajectory, max(self._airspace.fleet.room.with_(other.room))
        places = waiting_places(self._context, around, reach, leg.start.position, arrival, self._now, route)
        for place in islice(places, _PLACES_TRIED):
            with suppress(PlanningError):
                there = self._question(
                    leg.section.inserting(len(leg.section) - 1, place)[:-1] if at_goal else Goal.of(place),
                    leg.start,
                    self._leave,
                )
                return self._woven(_unfinished(leg, there.trajectory))
        return iter(())

    def round_about(self, leg: Leg, reach: float) -> Iterator[Candidate]:
        """Flights by way of a random place, which may find another door than the one that is taken."""
        place = (leg.start.position + leg.targets[0]) / 2 + reach * self._airspace.random().uniform(-1, 1, 3)
        with suppress(PlanningError):
            there = self._question(
                leg.section.inserting(0, place.clip(*self._world.bounds)), leg.start, self._leave
            )
            return self.toward(
                replace(leg, trajectory=there.trajectory)
                if there.complete and leg.complete
                else _unfinished(leg, there.trajectory)
            )
        return iter(())

    def _short_of(self, leg: Leg, holder: Intent | str) -> Iterator[Candidate]:
        """Flights to wait near an end that is held, unless the committed flight does that already."""
        end, arrival = leg.trajectory.state_at(math.inf).position, self._leave + leg.trajectory.duration
        vehicle, waits = (
            holder if isinstance(holder, Intent) else None,
            self._base.state_at(math.inf).position,
        )
        can_stay = len(leg.section) == 1 and not self._holder(waits, self._base.end_time)
        for separations in _STAND_OFFS[: 1 if vehicle else None]:  # An obstacle may be of any size.
            reach = separations * max(self._airspace.fleet.room)
            if can_stay and math.dist(waits, end) <= reach:
                return
            yield from self.aside(leg, end, reach, arrival, vehicle)

    def _woven(self, leg: Leg, may_cut: bool = True) -> Iterator[Candidate]:
        trajectory, improved = self._airspace.woven(
            leg,
            self._leave + self._base.window / 2,
            self._now,
            self._tried_for,
            self._world,
            self._context.planning(),
        )
        for version in (replace(leg, trajectory=trajectory), leg) if improved else (leg,):
            candidate = self._candidate(version)
            if (clash := self._first_clash(candidate)) == math.inf:
                yield candidate
        # Fly on toward a clash that is far off, but never up to one: two that did would block each other.
        if may_cut and 2 * max(_SHORT_OF_A_CLASH) < clash - self._leave < math.inf:
            yield from self._cut_short(leg, clash - self._leave - max(_SHORT_OF_A_CLASH))

    def _cut_short(self, leg: Leg, seconds: float) -> Iterator[Candidate]:
        """Flights that stop in a free place, some way before so many seconds into a leg."""
        for lead in _SHORT_OF_A_CLASH:
            if (cut := seconds - min(lead, lead * seconds / 6)) < min(_WORTH_FLYING, seconds / 4):
                break
            with suppress(PlanningError):
                stop = self._world.brake(leg.trajectory.state_at(cut), self._context.planning().limits)
                short = leg.trajectory.between(0.0, cut).then(stop)
                if not self._holder_of_end(short):
                    return self._woven(_unfinished(leg, short), may_cut=False)
        return iter(())

    def _holder_of_end(self, trajectory: Trajectory) -> Intent | str | None:
        return self._holder(trajectory.state_at(math.inf).position, self._leave + trajectory.duration)

    def _holder(self, place: Array, since: float) -> Intent | str | None:
        now, config = self._now, self._context.config
        return next(self._airspace.holders(place[None], max(since, now), now, self._world, config))

    def _candidate(self, leg: Leg) -> Candidate:
        base, now, leave = self._base, self._now, self._leave
        if now < base.end_time:
            return Candidate(base.then(now, leave, leg.trajectory, self._limits), leave, leg)
        wait = Trajectory.hover(
            leg.start.position, leg.start.yaw, leave - now
        )  # It must start no later than now.
        whole = wait.then(leg.trajectory) if leave > now else leg.trajectory
        return Candidate(base.then(now, now, whole, self._limits), leave, leg)

    def _first_clash(self, candidate: Candidate) -> float:
        """When a candidate comes too near a vehicle, which is then the obstruction."""
        if not (fleet := self._airspace.fleet).neighbours:
            return math.inf
        clash, whose = fleet.first_clash(
            candidate.flight.track,
            self._leave,
            self._now,
            not is_moving(candidate.flight.published.state_at(self._leave)),
        )
        if whose is not None and not self.goal_is_held:
            self.obstruction = whose
        return clash


def _unfinished(leg: Leg, trajectory: Trajectory) -> Leg:
    """A leg with another trajectory, which stops short of its goal."""
    return replace(leg, trajectory=trajectory, complete=False, detoured=leg.complete or leg.detoured)
