"""A flight that ends at rest, by ever more cautious attempts until one is proved.

Slowing mends most failures. It cannot mend one just after a moving start, nor a corner that the average cuts
into the clearance. For those, the flight is drafted again with a margin and gentler limits, then with a stop
at the nearest via point, then after braking, and at last with a halt at every corner of its route.
"""

import copy
from collections.abc import Callable, Iterator, Sequence

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.planner.drafting import Draft, Drafter, Maps
from stitcher_ros.planner.fitting import Fitted, Fitter, Misfit, Start
from stitcher_ros.planner.headings import must_turn, yaw_at, yaw_toward
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.quintic import as_knot
from stitcher_ros.primitives.rotors.averaging import deviation_of
from stitcher_ros.primitives.rotors.reserve import admitting, bold_limits, nominal_limits
from stitcher_ros.search.request import has_clearance
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.stitching.stitcher import Stitcher
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import State, xyz
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.bvh import distance_within

# Each attempt's caution, from the bold limits at 0 to the nominal ones at 1 and their retries beyond, and
# the share of the average's greatest deviation that it keeps as a margin.
FLIGHTS = ((0.0, 0.6), (0.0, 1.0), (0.5, 1.0), (1.0, 1.0), (3.0, 1.0))
STOPS = ((0.0, 0.0), (0.25, 1.0), (0.5, 0.0), (0.75, 1.0), (1.0, 0.0), (2.0, 1.0), (4.0, 0.0), (8.0, 0.0))
BEFORE_SPLITTING = 3  # Attempts at a flight with via points. A stop at one costs less than more caution.
LONG_COURSE = 32  # Waypoints. A vehicle in flight cannot wait for several drafts through more.
LEAST_MARGIN = 1e-3  # Metres. It covers what slowing alone moves a flight by.


class Attempts:
    """Finds proved flights and stops. Threads may share it."""

    def __init__(self, maps: Maps, limits: Limits, settings: Settings) -> None:
        self._maps, self._limits, self._settings = maps, limits, settings
        self._stitchers: dict[float, Stitcher] = {}
        self.envelope, self.fitter = envelope_of(limits), Fitter(maps, limits, settings)
        self._first = Drafter(maps, self._stitcher(0.0))

    def flights(
        self, job: Job, start: Start, waypoints: Sequence[Waypoint], yaw: float | None
    ) -> list[Fitted]:
        """Flights that each end at rest and begin there, through the waypoints to a yaw at the last."""
        state, look_at = start.state, waypoints[0].look_at
        if (
            look_at is not None
            and self._can_turn(start)
            and must_turn(state.position, state.yaw, waypoints[0])
        ):
            turn = self.flights(job, start, [Waypoint(state.position)], yaw_toward(state.position, look_at))
            return turn + self.flights(job, turn[-1].rest, waypoints, yaw)
        noted, failure = list(job.notes), None
        attempts = FLIGHTS[:BEFORE_SPLITTING] if waypoints[1:] else FLIGHTS
        if start.is_moving and len(waypoints) > LONG_COURSE:
            attempts = FLIGHTS[:1]
        for drafter in self._drafters(start, waypoints, attempts):
            job.notes[:] = noted
            if draft := self._drafted(drafter.flight, job, state, waypoints):
                result = self.fitter.fit(job, start, draft, waypoints, yaw)
                if isinstance(result, Fitted) and (result.missed is None or not waypoints[1:]):
                    optimise = self._settings.optimise and self._limits.vehicle
                    return [self.fitter.optimised(job, start, result, waypoints) if optimise else result]
                failure = result.missed if isinstance(result, Fitted) else result.waypoint
                if isinstance(result, Fitted):
                    break
        job.notes[:] = noted
        if waypoints[1:] and failure is not None:
            first = self.flights(job, start, waypoints[: failure + 1], yaw_at(waypoints[failure]))
            return first + self.flights(job, first[-1].rest, waypoints[failure + 1 :], yaw)
        if start.is_moving:
            stop = self.stop(job, start)
            job.notes.append("The flight brakes first.")
            return [stop, *self.flights(job, stop.rest, waypoints, yaw)]
        draft = Drafter(self._maps, self._stitcher(0.5), halting=True).flight(job, state, waypoints)
        if isinstance(result := self.fitter.fit(job, start, draft, waypoints, yaw), Misfit):
            raise PlanningError(
                ErrorCode.NO_TRAJECTORY,
                f"A route leads from {xyz(state.position)}, but no flight along it was proved to keep the "
                "rotors in their range. They have too little in hand beyond a hover.",
                cures=[Cure.LIMITS],
            )
        return [result]

    def stop(self, job: Job, start: Start) -> Fitted:
        """The hardest stop that is proved. Raises `PlanningError`."""
        for drafter in self._drafters(start, (), STOPS):
            if draft := self._drafted(drafter.stop, job, start.state):
                result = self.fitter.fit(
                    job, start, draft, [Waypoint.of(draft.route[-1])], None, is_stop=True
                )
                if isinstance(result, Fitted):
                    return result
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"From {xyz(start.state.position)} at {xyz(start.state.velocity)} m/s, no stop was found "
            "that keeps the limits, the rotors' range, the bounds and the clearance. "
            "Start slower, or further from obstacles.",
        )

    def _drafted(self, draft: Callable[..., Draft], job: Job, state: State, *more: object) -> Draft | None:
        """A draft, or None if a later attempt could succeed where this one was refused."""
        try:
            return draft(job, state, *more)
        except PlanningError as refusal:
            if self._limits.vehicle is None or refusal.code != ErrorCode.NO_TRAJECTORY:
                raise
        return None

    def _drafters(
        self, start: Start, waypoints: Sequence[Waypoint], attempts: Sequence[tuple[float, float]]
    ) -> Iterator[Drafter]:
        if self._limits.vehicle is None:
            yield self._first
            yield self._first._replace(margin=LEAST_MARGIN, is_retry=True)
            return
        for index, (caution, share) in enumerate(attempts):
            stitcher = self._stitcher(caution)
            if start.is_moving:
                knot, stitcher = as_knot(start.state), copy.copy(stitcher)
                stitcher.envelope = admitting(stitcher.envelope, knot, self.envelope)
                stitcher.planned = admitting(stitcher.planned, knot, self.envelope)
            margin = share and share * deviation_of(stitcher.limits) + LEAST_MARGIN
            if margin and not index:  # No curve could reach a point that lacks the margin.
                margin = self._room_to_spare([start.state, *waypoints], margin)
            yield Drafter(self._maps, stitcher, margin, is_retry=index > 0)

    def _room_to_spare(self, places: Sequence[State | Waypoint], most: float) -> float:
        """The least room beyond the clearance, up to a most, at those places that have the clearance."""
        bvh, clearance = self._maps.plain.space.bvh, self._maps.plain.clearance
        for place in places:
            if (spare := distance_within(bvh, as_vec(place.position), clearance + 2 * most) - clearance) >= 0:
                most = min(most, spare)
        return most

    def _stitcher(self, caution: float) -> Stitcher:
        if caution not in self._stitchers:
            limits = self._limits
            gentle = bold_limits(limits, caution) if caution < 1 else nominal_limits(limits, int(caution) - 1)
            self._stitchers[caution] = Stitcher(gentle, self._settings)
        return self._stitchers[caution]

    def _can_turn(self, start: Start) -> bool:
        """Whether a start is at rest, in a place where it may stay."""
        position, zones = start.state.position, self._maps.zones
        return (
            not start.is_moving and has_clearance(self._maps.plain, position) and bool(zones.allows(position))
        )
