"""When a flight passes each of some positions, in their order."""

import math

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import Vec, clamp, dot, load, norm, squared
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

EXACT = 2e-3  # Metres. The line between two samples of a flight keeps this near it.
_STEP = 0.01  # Seconds between those samples.
_MAX_SAMPLES = 200_000


def passes(
    trajectory: Trajectory, positions: Array, loose: Array, reach: Array | float
) -> tuple[Array, Array]:
    """As `approaches`, in seconds along a flight."""
    count = min(math.ceil(trajectory.duration / _STEP), _MAX_SAMPLES) + 2
    times = np.linspace(0.0, trajectory.duration, count)
    places, gaps = approaches(trajectory.path.evaluate(times, 1)[0], positions, loose, reach)
    return places * (times[1] or 1.0), gaps


def approaches(track: Array, positions: Array, loose: Array, reach: Array | float) -> tuple[Array, Array]:
    """Where, as a fractional index, a track (m, 3) next comes closest to each position, and how close.

    Both are infinite for one that it does not come within reach of, and for all that follow. But a loose
    position that is missed is passed, at an infinite distance, along with the next that is not.
    """
    places, gaps = np.full((2, len(positions)), math.inf)
    reaches = np.full(len(positions), reach)
    _walk(np.ascontiguousarray(track), np.ascontiguousarray(positions), loose.copy(), reaches, places, gaps)
    return np.minimum.accumulate(places[::-1])[::-1], gaps


@kernel
def _walk(track: Array, positions: Array, loose: Array, reaches: Array, places: Array, gaps: Array) -> None:
    last, here = len(track) - 1, 0.0
    for index in range(len(positions)):
        position, gap, place = load(positions, index, 0), math.inf, math.inf
        for step in range(min(int(here), last - 1), last):
            share, distance = _nearest(load(track, step, 0), load(track, step + 1, 0), position)
            if distance > gap:
                break
            if distance <= reaches[index]:
                gap, place = distance, step + share
        if place < math.inf:
            here = places[index] = max(here, place)
            gaps[index] = gap
        elif here == last or not loose[index]:
            return


@inner
def _nearest(start: Vec, end: Vec, position: Vec) -> tuple[float, float]:
    """The share of a segment at which it is nearest a position, and that distance."""
    along = end - start
    share = clamp(dot(position - start, along) / squared(along), 0.0, 1.0) if squared(along) else 1.0
    return share, norm(position - start - share * along)
