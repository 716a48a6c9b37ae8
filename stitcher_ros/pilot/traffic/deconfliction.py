"""From a leg that was planned as if alone, to a flight that keeps clear of all the traffic that is known."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import Chart
from stitcher_ros.pilot.replanning.course import plan_leg
from stitcher_ros.pilot.traffic.airspace import Airspace
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.pilot.traffic.waiting_places import waiting_places
from stitcher_ros.search.collision.separation import Track
from stitcher_ros.search.request import is_moving
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

HORIZON = 30.0  # Seconds. A longer flight is announced, and committed, this much at a time.
_STAND_OFFS = (3.0, 6.0, 20.0, 120.0)  # Separations within which to wait for a place that is held.
_PLACES_TRIED = 3
_SHORT_OF_A_CLASH = (2.0, 3.0, 4.5)  # Seconds before it at which to brake.
_WORTH_FLYING = 1.0  # Seconds.


@dataclass(frozen=True, eq=False)
class Draft:
    """A flight that is the committed one until the time `leave`."""

    flight: Flight
    track: Track
    leave: float
    from_rest: bool
    leg: Leg
    improved: bool  # Whether it was bent or delayed for the traffic,
    detoured: bool = False  # and whether it stops short for it.


class Drafter:
    """Makes the drafts of one moment. `obstruction` is the last vehicle or obstacle that was in the way."""

    def __init__(
        self, airspace: Airspace, chart: Chart, config: Config, base: Flight, now: float, leave: float
    ) -> None:
        self._airspace, self._chart, self._config = airspace, chart, config
        self._base, self._now, self._leave = base, now, leave
        self.obstruction: Intent | str | None = None
        self.goal_is_held = False
        self.tried_for = math.inf  # Seconds for which drafts for this goal have come to nothing.

    def toward(self, leg: Leg) -> Draft | None:
        """A draft of a leg that begins at the time `leave`, or else of as much of it as can be flown."""
        if self._airspace.fleet.name and leg.trajectory.duration > HORIZON:
            return self._cut_short(leg, HORIZON)
        end, arrival = leg.trajectory.state_at(math.inf).position, self._leave + leg.trajectory.duration
        holder = self._holder(end, arrival)
        if holder is None:
            return self._woven(leg)
        self.obstruction, self.goal_is_held = holder, leg.complete
        if not leg.complete:
            return self._cut_short(leg, leg.trajectory.duration)
        return self._short_of(leg, end, arrival, holder)

    def dodging(self, leg: Leg) -> Draft | None:
        """A draft of the committed flight's own leg, which ends elsewhere if it must."""
        end, arrival = leg.trajectory.state_at(math.inf).position, self._leave + leg.trajectory.duration
        self.obstruction = holder = self._holder(end, arrival)
        return self._woven(leg) if holder is None else self._short_of(leg, end, arrival, holder)

    def _short_of(self, leg: Leg, end: Array, arrival: float, holder: Intent | str) -> Draft | None:
        """A draft to wait near a place that is held, unless the committed flight does that already."""
        vehicle, waits = (
            holder if isinstance(holder, Intent) else None,
            self._base.state_at(math.inf).position,
        )
        can_stay = len(leg.goal) == 1 and not self._holder(waits, self._base.end_time)
        for separations in _STAND_OFFS[: 1 if vehicle else None]:  # An obstacle may be of any size.
            reach = separations * max(self._airspace.fleet.room)
            if can_stay and math.dist(waits, end) <= reach:
                break
            if draft := self.aside(leg, end, reach, arrival, vehicle):
                return draft
        return None

    def aside(
        self, leg: Leg, around: Array, reach: float, arrival: float, giving_way_to: Intent | None
    ) -> Draft | None:
        """A draft that ends in a free place near a position, and leaves the leg's goal for later."""
        at_goal = math.dist(around, leg.targets[-1]) < reach
        places = waiting_places(
            self._airspace,
            self._chart,
            self._config,
            around,
            reach,
            leg.start.position,
            arrival,
            self._now,
            giving_way_to,
        )
        for place in islice(places, _PLACES_TRIED):
            goal = leg.goal.ending_at(place) if at_goal else Goal.of(place)
            with suppress(PlanningError):
                there = plan_leg(self._chart, goal, leg.start, self._leave, self._config, None)
                return self._woven(replace(leg, trajectory=there.trajectory, complete=False))
        return None

    def round_about(self, leg: Leg, reach: float) -> Draft | None:
        """A draft by way of a random place, which may find another door than the one that is taken."""
        place = (leg.start.position + leg.targets[0]) / 2 + reach * self._airspace.random().uniform(-1, 1, 3)
        with suppress(PlanningError):
            there = plan_leg(
                self._chart,
                leg.goal.by_way_of(place.clip(*self._chart.bounds)),
                leg.start,
                self._leave,
                self._config,
                None,
            )
            return self.toward(replace(leg, trajectory=there.trajectory, complete=there.complete))
        return None

    def proved(self, leg: Leg, improved: bool = False) -> Draft | None:
        """A draft of a leg just as it is, if that keeps its separation."""
        return self._judged(leg, improved)[0]

    def _woven(self, leg: Leg, may_cut: bool = True) -> Draft | None:
        trajectory, improved = self._airspace.woven(
            leg, self._leave, self._now, self.tried_for, self._chart, self._config
        )
        if improved and self._chart.admits(trajectory):
            draft, clash = self._judged(replace(leg, trajectory=trajectory), True)
            if draft:
                return draft
        draft, clash = self._judged(leg, False)
        # Fly on toward a clash that is far off, but never up to one: two that did would block each other.
        if draft is None and may_cut and clash - self._leave > 2 * max(_SHORT_OF_A_CLASH):
            return self._cut_short(leg, clash - self._leave - max(_SHORT_OF_A_CLASH))
        return draft

    def _cut_short(self, leg: Leg, seconds: float) -> Draft | None:
        """A draft that stops in a free place, some way before so many seconds into a leg."""
        for lead in _SHORT_OF_A_CLASH:
            if (cut := seconds - min(lead, lead * seconds / 6)) < min(_WORTH_FLYING, seconds / 4):
                break
            with suppress(PlanningError):
                stop = self._chart.brake(leg.trajectory.state_at(cut), self._config.limits)
                short = leg.trajectory.between(0.0, cut).then(stop)
                if not self._holder(short.state_at(math.inf).position, self._leave + short.duration):
                    return self._woven(replace(leg, trajectory=short, complete=False), may_cut=False)
        return None

    def _holder(self, place: Array, since: float) -> Intent | str | None:
        return next(
            self._airspace.holders(place[None], max(since, self._now), self._now, self._chart, self._config)
        )

    def _judged(self, leg: Leg, improved: bool) -> tuple[Draft | None, float]:
        base, now, leave, limits = self._base, self._now, self._leave, self._config.limits
        if now >= base.end_time:  # It must start no later than now.
            wait = Trajectory.hover(leg.start.position, leg.start.yaw, leave - now)
            flight = base.then(now, now, wait.then(leg.trajectory) if leave > now else leg.trajectory, limits)
        else:
            flight = base.then(now, leave, leg.trajectory, limits)
        fleet, from_rest = self._airspace.fleet, not is_moving(leg.start)
        track = flight.track if fleet.name else Track.hover(leg.start.position, now)
        clash, whose = fleet.first_clash(track, leave, now, from_rest)
        if whose is not None:
            self.obstruction = self.obstruction if self.goal_is_held else whose
            return None, clash
        return Draft(flight, track, leave, from_rest, leg, improved), clash
