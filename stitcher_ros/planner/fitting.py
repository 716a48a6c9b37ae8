"""Fitting a draft to a vehicle's rotors, and to the headings of its waypoints.

The draft is given its yaw, averaged, and proved as it will be published. Wherever that fails it is slowed,
and the same is done again.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stitcher_ros.planner.drafting import NEVER, Draft, Maps
from stitcher_ros.planner.headings import Headings, asks_for_headings
from stitcher_ros.planner.passing import shifted, within
from stitcher_ros.primitives.envelope import envelope_of, no_faster
from stitcher_ros.primitives.optimising.optimiser import Optimiser
from stitcher_ros.primitives.quintic import DURATION, as_spline, as_table
from stitcher_ros.primitives.rotors.averaging import published, published_path, window_of
from stitcher_ros.primitives.rotors.loads import FIRST, PEAK, PEAK_TIME, failures, rotors_of
from stitcher_ros.primitives.rotors.retiming import slowed
from stitcher_ros.search.collision.known import conflict_time, safe_time
from stitcher_ros.search.request import has_clearance, is_moving
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.capacity import MAX_DURATION
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.waypoint import Waypoint

MAX_SLOWINGS, MAX_HEADING_SLOWINGS = 30, 14
FIRST_WIDTH, WIDENING = 2.0, 1.3  # Seconds to either side that are slowed, and its growth with each failure.
LOAD_POWER = 3.0  # A rotor's load falls about as this power of the slowing.
LEAST_SLOWNESS, MOST_SLOWNESS, MISS_SLOWNESS = 0.015, 0.25, 0.15  # Logarithms of one slowing.
TOO_SOON = 0.3  # Seconds. A moving start cannot be slowed by then.
SHIFTS = 4
SHORTEST_OPTIMISED, LONGEST_OPTIMISED = 0.5, 300.0  # Seconds of flight.
STRETCHES = (
    1.0,
    1.002,
    1.005,
    1.01,
    1.02,
    1.035,
    1.06,
    1.1,
    1.2,
)  # Of an optimised flight, until it is proved.
EXACT, NEAR_ENOUGH = 1e-6, 5e-4  # Metres by which a waypoint is missed: what is aimed for, and allowed.


class Start(NamedTuple):
    """The nominal state that a flight begins in, and the nominal path before it. None is no jerk."""

    state: State
    before: Spline | None
    is_moving: bool

    @classmethod
    def of(cls, state: State, before: Spline | None) -> "Start":
        return cls(state, before, before is not None or is_moving(state))


class Fitted(NamedTuple):
    """A proved flight: its draft, that with its yaw, and that as it is published."""

    draft: Draft
    nominal: Trajectory
    flight: Trajectory
    missed: int | None = None  # If a heading is missed, the index of the via point nearest to there.
    notes: tuple[str, ...] = ()
    dwell: float = 0.0  # Seconds at rest that are to follow.

    @property
    def rest(self) -> Start:
        """The start of a flight that follows."""
        yaw = self.nominal.state_at(math.inf).yaw
        return Start(State(self.draft.route[-1], yaw=yaw), None, False)


class Misfit(NamedTuple):
    """A failure, by the index of the via point nearest to it."""

    waypoint: int


class Fitter:
    """Fits drafts to some limits. Threads may share it."""

    def __init__(self, maps: Maps, limits: Limits, settings: Settings) -> None:
        self._maps, self._limits, self._window = maps, limits, window_of(limits)
        self._envelope, self._rotors = envelope_of(limits), rotors_of(limits)
        self._settings, self._faces_travel = settings, settings.yaw_mode == "travel"

    def fit(
        self,
        job: Job,
        start: Start,
        draft: Draft,
        waypoints: Sequence[Waypoint],
        goal_yaw: float | None,
        is_stop: bool = False,
    ) -> Fitted | Misfit:
        """The flight, proved. A stop is never slowed, since it would go just as far."""
        limits, travel = self._limits, self._faces_travel and not is_stop
        has_headings, width, failed_at = asks_for_headings(waypoints), FIRST_WIDTH, 0.0
        if not self._window and not has_headings:  # Its primitives are proved already.
            flight = with_yaw(draft.pieces, limits, start.state, goal_yaw, travel)
            return Fitted(draft, flight, flight)
        for slowings in range(MAX_SLOWINGS):
            draft, misses = self._through(start, draft, waypoints)
            headings = self._headings(start, draft, waypoints) if has_headings else None
            required = headings.required if headings else None
            nominal = with_yaw(draft.pieces, limits, start.state, goal_yaw, travel, required=required)
            flight = published(nominal, limits, before=start.before)
            overloads, askew = self._overloads(flight, draft), NEVER
            if headings:
                askew = headings.misses(flight, headings.settling_time(start.state, limits))
                if slowings < MAX_HEADING_SLOWINGS and not (start.is_moving and (askew < TOO_SOON).any()):
                    misses = np.append(misses, askew)
            if not len(overloads) and not len(misses):
                if (failed_at := self._conflict(job, flight.path)) < math.inf:
                    break
                return _noting(Fitted(draft, nominal, flight), askew)
            times = np.concatenate((overloads[:, PEAK_TIME], misses))
            failed_at = min(times.tolist())
            if is_stop or (start.is_moving and failed_at < TOO_SOON) or not flight.duration < MAX_DURATION:
                break
            least = LEAST_SLOWNESS * (1 + slowings)
            needs = [
                min(math.log(load) / LOAD_POWER + least, MOST_SLOWNESS)
                for load in overloads[:, PEAK].tolist()
            ]
            draft = _slowed(draft, times - self._window / 2, needs + [MISS_SLOWNESS] * len(misses), width)
            width *= WIDENING if needs else 1.0
        return Misfit(_nearest_via(draft, failed_at))

    def optimised(self, job: Job, start: Start, fitted: Fitted, waypoints: Sequence[Waypoint]) -> Fitted:
        """A quicker flight, if the optimiser finds one that is then proved. Otherwise the same one."""
        settings, draft = self._settings, fitted.draft
        is_plain = not (
            start.is_moving or start.state.yaw_rate or draft.speeds or asks_for_headings(waypoints)
        )
        if not (is_plain and SHORTEST_OPTIMISED < draft.passes[-1] < LONGEST_OPTIMISED):
            return fitted
        envelope = self._envelope._replace(
            min_thrust=max(self._envelope.min_thrust, settings.kept_thrust * GRAVITY)
        )
        optimiser = Optimiser(
            self._maps.plain, self._limits, envelope, fitted.nominal, waypoints[:-1], draft.passes[:-1]
        )
        best = optimiser.run(settings.optimise)
        for stretch in STRETCHES:
            at = best._replace(period=stretch * best.period)
            nominal = optimiser.flight(at)
            if not nominal.duration < fitted.nominal.duration:
                break
            passes = np.append(at.period * at.passes, nominal.duration)
            draft, misses = self._through(
                start, Draft(as_table(nominal.path), draft.route, passes), waypoints
            )
            nominal = Trajectory(as_spline(draft.pieces), nominal.heading)
            if not len(misses) and self.is_proved(job, flight := published(nominal, self._limits)):
                return Fitted(draft, nominal, flight)
        return fitted

    def is_proved(self, job: Job, flight: Trajectory) -> bool:
        """Whether a published flight keeps the limits, the rotors' range, the clearance and the zones."""
        overloads = failures(flight, self._envelope, self._rotors)
        return not len(overloads) and self._conflict(job, flight.path) == math.inf

    def _conflict(self, job: Job, path: Spline) -> float:
        """When a path first breaks the clearance, the bounds or a zone. Infinite if it never does."""
        world, zones, _ = self._maps
        time = conflict_time(world.space, job.spheres, as_table(path), world.clearance)
        if time < math.inf and not has_clearance(world, path.derivatives[0, 0]):
            time = safe_time(world, path, must_leave=False)
        breach = zones.first_breach(path, excuse=True)
        return time if breach is None else min(time, breach.time)

    def _overloads(self, flight: Trajectory, draft: Draft) -> Array:
        """The failures of the proof, and those of the runs that have top speeds of their own."""
        found = failures(flight, self._envelope, self._rotors)
        if not draft.speeds:
            return found
        # What went before the start is flown out over the first window, whatever its speed.
        ends, parts = [self._window, *self._published_times(draft, draft.run_ends).tolist()], [found]
        for begin, end, speed in zip(ends, ends[1:], draft.speeds, strict=False):
            if speed < math.inf and begin < end:
                parts.append(
                    failures(flight.between(begin, end), no_faster(self._envelope, speed), self._rotors)
                )
                parts[-1][:, [FIRST, PEAK_TIME]] += begin
        return np.concatenate(parts)

    def _through(self, start: Start, draft: Draft, waypoints: Sequence[Waypoint]) -> tuple[Draft, Array]:
        """The draft, moved so that its average still passes each via point, and the times of any misses."""
        if len(waypoints) == 1 or not self._window:
            return draft, NEVER
        centres = np.array([at.position for at in waypoints[:-1]])
        radii, times = (
            np.array([at.radius for at in waypoints[:-1]]),
            self._published_times(draft, draft.passes)[:-1],
        )
        times[draft.passes[:-1] == 0.0] = self._window / 2 if start.is_moving else 0.0
        pieces, moves = draft.pieces, np.zeros_like(centres)
        for shift in range(SHIFTS + 1):
            offsets = (
                published_path(as_spline(pieces), self._limits, start.before).evaluate(times, 1)[0] - centres
            )
            excess = offsets - within(offsets, radii)
            if (misses := np.linalg.norm(excess, axis=1)).max() <= EXACT or shift == SHIFTS:
                break
            moves -= excess
            pieces = shifted(draft.pieces, draft.passes[:-1], moves)
        return draft._replace(pieces=pieces), times[misses > NEAR_ENOUGH]

    def _headings(self, start: Start, draft: Draft, waypoints: Sequence[Waypoint]) -> Headings:
        path = published_path(as_spline(draft.pieces), self._limits, start.before)
        return Headings(waypoints, self._published_times(draft, draft.passes), path)

    def _published_times(self, draft: Draft, times: Array) -> Array:
        """Half a window later, or a whole one at the end, where the flight comes to rest."""
        return times + np.where(times < draft.passes[-1] - 1e-9, self._window / 2, self._window)


def _slowed(draft: Draft, times: Array, slowness: list[float], width: float) -> Draft:
    marks, count = np.concatenate((draft.passes, draft.run_ends)), len(draft.passes)
    pieces, marks = slowed(
        draft.pieces, np.minimum(times, marks[count - 1]), np.array(slowness), width, marks
    )
    marks[count - 1] = pieces[:, DURATION].cumsum()[-1]
    return Draft(pieces, draft.route, marks[:count], marks[count:], draft.speeds)


def _noting(fitted: Fitted, askew: Array) -> Fitted:
    """The flight, with a note if its heading is off at any of some times."""
    if not len(askew):
        return fitted
    time = float(askew.min())
    place = xyz(fitted.flight.state_at(time).position)
    note = f"At {place} the vehicle cannot turn fast enough to hold the heading that a waypoint asks for."
    return fitted._replace(missed=_nearest_via(fitted.draft, time), notes=(note,))


def _nearest_via(draft: Draft, time: float) -> int:
    return int(np.abs(draft.passes[:-1] - time).argmin()) if len(draft.passes) > 1 else 0
