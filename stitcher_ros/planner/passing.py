"""Where and when a flight passes its waypoints."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from stitcher_ros.primitives.quintic import DURATION, as_spline, as_table
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array

RELAXATIONS = 8
SAME_PLACE = 1e-6  # Metres.
CLOSE = 0.03  # Seconds. A flight is not moved apart at two times that are nearer than this.
REACH = 1.5  # Seconds to either side over which a move dies away.


def cut_corners(points: Array, radii: Array) -> Array:
    """A line's points (n, 3), each moved within its radius to make the line shorter. The ends stay."""
    moved, centres = points.copy(), points[1:-1]
    for _ in range(RELAXATIONS):
        before, after = (np.linalg.norm(ends - centres, axis=1) + 1e-12 for ends in (moved[:-2], moved[2:]))
        # Where the corner's bisector meets the line between its neighbours.
        inward = moved[:-2] + (before / (before + after))[:, None] * (moved[2:] - moved[:-2]) - centres
        moved[1:-1] = centres + within(inward, radii[1:-1])
    return moved


def within(offsets: Array, radii: Array) -> Array:
    """Vectors (n, 3), each shortened to its radius if it is longer."""
    return offsets * np.minimum(radii / (np.linalg.norm(offsets, axis=1) + 1e-300), 1.0)[:, None]


def passing_times(table: Array, points: Sequence[Array]) -> Array:
    """When a flight is at each of some of its knots, in turn. The last point is its end."""
    times, row, found = [0.0, *accumulate(table[:, DURATION].tolist())], 0, []
    for point in points[:-1]:
        while row < len(table) and math.dist(table[row, :3], point) > SAME_PLACE:
            row += 1
        found.append(times[row])
    return np.array([*found, times[-1]])


def shifted(table: Array, times: Array, offsets: Array) -> Array:
    """A flight that is moved by an offset (n, 3) at each of some rising times, and not at its ends."""
    path = as_spline(table)
    end = float(path.knots[-1])
    anchors, moves = [0.0], [np.zeros(3)]
    for time, offset in (*zip(times.tolist(), offsets, strict=True), (end, np.zeros(3))):
        if time - anchors[-1] > 3 * REACH:
            anchors += [anchors[-1] + REACH, time - REACH]
            moves += [np.zeros(3)] * 2
        if anchors[-1] + CLOSE < time < end - CLOSE:
            anchors.append(time)
            moves.append(offset)
    if len(anchors) == 1:
        return table
    move = _through(np.diff([*anchors, end]), np.array([*moves, np.zeros(3)]))
    knots = np.union1d(path.knots[:-1], move.knots[:-1])
    summed = (path.evaluate(knots, 6) + move.evaluate(knots, 6)).transpose(1, 0, 2)
    return as_table(Spline(np.diff(knots, append=end), summed))


def _through(durations: Array, values: Array) -> Spline:
    """Quintics through some values, with no acceleration there, and slopes that overshoot none of them."""
    h = durations[:, None]
    chords, slopes = np.diff(values, axis=0) / h, np.zeros_like(values)
    agree = chords[:-1] * chords[1:] > 0.0
    np.divide(2 * chords[:-1] * chords[1:], chords[:-1] + chords[1:], out=slopes[1:-1], where=agree)
    p, v = (chords - slopes[:-1]) / h**2, np.diff(slopes, axis=0) / h**2  # As in `join`.
    higher = 60 * p - 24 * v, (168 * v - 360 * p) / h, (720 * p - 360 * v) / h**2
    return Spline(durations, np.stack([values[:-1], slopes[:-1], 0 * p, *higher], axis=1))
