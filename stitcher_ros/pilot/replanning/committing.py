"""The committed trajectory: the exploratory one, for as long as a proved stop still fits in seen space."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.primitives.envelope import Envelope
from stitcher_ros.search.stops.braking import Obstacles, straight_stop
from stitcher_ros.search.tables import knot_on, part_of
from stitcher_ros.values.state import Array

STEP, LATER = 0.1, 0.2  # Seconds: the least that a stop takes from a flight, and between the later tries.
LATER_TRIES, SOONER_TRIES = 4, 10


class Committed(NamedTuple):
    """Primitives that end at rest, and for how many seconds they are the exploratory trajectory's."""

    table: Array
    follows: float


def follow_and_stop(
    obstacles: Obstacles, envelope: Envelope, exploratory: Array, until: float, enough: float, standoff: float
) -> Committed | None:
    """Follow a flight that is safe until a time, and stop at least `standoff` metres short of there.

    It brakes after `enough` seconds if it can. Else later, as it must before a bend; else sooner.
    """
    limit, latest = knot_on(exploratory, until).position, min(enough, until - STEP)
    later = (enough + LATER * tries for tries in range(1, LATER_TRIES + 1))
    sooner = (latest * (1 - tries / SOONER_TRIES) for tries in range(1, SOONER_TRIES))
    for time in (latest, *(time for time in later if time < until - LATER), *sooner):
        stop = straight_stop(envelope, knot_on(exploratory, time)) if time > 0 else None
        if (
            stop is not None
            and math.dist(knot_on(stop, math.inf).position, limit) >= standoff
            and obstacles.is_safe(stop)
        ):
            return Committed(np.concatenate((part_of(exploratory, 0.0, time), stop)), time)
    return None
