"""When to begin a stop, and what to settle for when no stop is safe."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from stitcher_ros.pilot.candidate import Candidate, Urgency
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.primitives.rotors.reserve import nominal_limits
from stitcher_ros.search.stops.braking import hardest_stop
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory

DELAYS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.5, 2.0, 3.0, 5.0)  # Seconds past the first chance.
URGENT_SEARCH = 0.02  # Seconds that may be spent on later stops while a collision nears.
NEAR_MISS = 0.8  # Of the clearance. A stop that keeps this much only grazes the margin.
SAMPLES = 500
RETRIES = 3  # Tries, each with less jerk, to keep a vehicle's rotors in range.


def stops(context: Context, moment: Moment, state: State | None) -> Iterator[Candidate]:
    """Ways to come to rest, the best first. Where there is none, the flight is safe and ends at rest."""
    reference, now = context.reference, moment.now
    if state := context.measured_start(now) or state:
        yield from _settling_for_less(*_from_state(context, state, now))
    elif reference.flight is None or context.map is None or now >= reference.flight.end_time:
        return
    elif reference.must_change:
        safe = safe_stops(context, moment, context.config.flight.lookahead, Urgency.AT_ONCE)
        doomed = reference.safe_until < math.inf
        yield from _settling_for_less(
            safe, _emergency_stop(reference.flight, context.map, moment) if doomed else iter(())
        )
    elif context.airspace.fleet.neighbours:
        yield from safe_stops(context, moment, context.lookahead(now), Urgency.ROUTINE)
    else:
        yield from safe_stops(context, moment, context.config.flight.lookahead, Urgency.AT_ONCE)


def safe_stops(context: Context, moment: Moment, lead: float, urgency: Urgency) -> Iterator[Candidate]:
    """Stops that keep the clearance, and leave the flight `lead` seconds from now or later."""
    flight, safe_until, world = context.reference.flight, context.reference.safe_until, context.map
    assert flight is not None and world is not None
    leads = [lead + delay for delay in DELAYS]
    if urgent := context.reference.must_change:
        leads.insert(1, 0.0)  # A follower may hear of this one a little late, which beats a collision.
    for tries, lead in enumerate(leads):
        if urgent and tries > 1 and moment.spent > URGENT_SEARCH:
            return
        if (branch := moment.latest + lead) < min(safe_until, flight.end_time):
            limits = flight.limits_at(branch)
            for stop in _for_rotors(world.brake, flight.state_at(branch), limits):
                yield Candidate(flight.then(moment.now, branch, stop, limits), branch, None, urgency)


def _for_rotors(
    brake: Callable[[State, Limits], Trajectory], state: State, limits: Limits
) -> Iterator[Trajectory]:
    """A stop if there is one, and with a vehicle, then gentler ones in case that overloads a rotor."""
    for retry in range(RETRIES if limits.vehicle else 1):
        try:
            yield brake(state, nominal_limits(limits, retry))
        except PlanningError:
            return


def keeps_share(trajectory: Trajectory, world: MapInterface, share: float) -> bool:
    """Whether a trajectory keeps a share of the clearance, and is no further out of the bounds than that."""
    positions = trajectory.sample(np.linspace(0.0, trajectory.duration, SAMPLES)).position
    outside = np.abs(positions - positions.clip(*world.bounds)).max()
    between = np.linalg.norm(np.diff(positions, axis=0), axis=1).max() / 2  # Two samples.
    intrusion = max(world.clearance - np.min(world.distance(positions)), outside) + between
    return bool(intrusion <= (1 - share) * world.clearance)


def _settling_for_less(safe: Iterator[Candidate], hardest: Iterator[Candidate]) -> Iterator[Candidate]:
    """Each safe stop; then those that come near another vehicle or break a zone; then the last resort."""
    tried = []
    for stop in safe:
        tried.append(stop)
        yield stop
    for urgency in (Urgency.UNSEPARATED, Urgency.IN_BREACH):
        yield from (replace(stop, urgency=urgency) for stop in tried)
    yield from hardest


def _from_state(
    context: Context, state: State, now: float
) -> tuple[Iterator[Candidate], Iterator[Candidate]]:
    """The safe and the hardest stops from a state that is on no flight."""
    limits, hover = context.config.limits, Trajectory.hover(state.position, state.yaw)
    safe: Iterator[Trajectory] = iter([hover])
    hardest: Iterator[Trajectory] = iter([hover])
    if state.velocity.any():
        safe = _for_rotors(context.map.brake if context.map else hardest_stop, state, limits)
        hardest = chain(_for_rotors(hardest_stop, state, limits), hardest)

    def candidates(stops: Iterator[Trajectory], urgency: Urgency) -> Iterator[Candidate]:
        return (Candidate(Flight.starting(stop, now, limits), None, None, urgency) for stop in stops)

    return candidates(safe, Urgency.AT_ONCE), candidates(hardest, Urgency.LAST_RESORT)


def _emergency_stop(flight: Flight, world: MapInterface, moment: Moment) -> Iterator[Candidate]:
    """Brake as hard as the limits allow, at once.

    The exception is a flight that only grazes the clearance, on a bend where braking at once would run wide
    into the obstacle. That one brakes as soon as it can miss.
    """
    first, tried = moment.latest, []
    for branch in (first + delay for delay in DELAYS if first + delay < flight.end_time):
        limits = flight.limits_at(branch)
        for hardest in _for_rotors(hardest_stop, flight.state_at(branch), limits):
            stop = flight.then(moment.now, branch, hardest, limits)
            tried.append(Candidate(stop, branch, None, Urgency.LAST_RESORT))
            if keeps_share(stop.trajectory, world, NEAR_MISS):
                yield tried[-1]
    if not keeps_share(flight.since(moment.now), world, NEAR_MISS):
        yield from tried
