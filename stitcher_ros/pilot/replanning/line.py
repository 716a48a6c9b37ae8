"""The geometry of a path that is a line to keep to, such as a grid planner's, and no list of targets."""

import math
from itertools import pairwise

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

SAFETY = 0.9  # Of the tolerance. The line is judged only at its poses.
ON_TARGET = 0.02  # Metres.
_JOIN_WITHIN, _JOIN_ALONG = 1.0, 3.0  # Metres from a line, and along it, within which a vehicle is on it.
_SMOOTHING = 2  # Poses on either side.
_SAMPLES = 64


def joined(goal: Goal, position: Array) -> Goal:
    """The goal from where a vehicle that is already on its first line meets it."""
    run = int(np.argmin(goal.loose))
    along = np.cumsum(np.linalg.norm(np.diff(goal.positions[: run + 1], axis=0), axis=1))
    gaps = np.linalg.norm(goal.positions[: np.count_nonzero(along <= _JOIN_ALONG)] - position, axis=1)
    if not len(gaps) or gaps.min() > _JOIN_WITHIN:
        return goal
    # The first dip, so that a tight loop is not taken for done.
    rising = np.flatnonzero((gaps <= _JOIN_WITHIN) & (np.append(gaps[1:], math.inf) > gaps))
    return goal[rising[0] + 1 :]


def smoothed(goal: Goal, most: float) -> Array:
    """The positions, with the steps of a grid evened out of the loose ones. None moves over `most`."""
    positions, shifts = goal.positions, np.zeros_like(goal.positions)
    inside = goal.loose.copy()
    for reach in range(1, min(_SMOOTHING, (len(goal) - 1) // 2) + 1):
        inside[:reach] = inside[-reach:] = False
        inside &= np.roll(goal.loose, reach - 1) & np.roll(goal.loose, 1 - reach)
        around = np.roll(positions, reach, axis=0) + np.roll(positions, -reach, axis=0) - 2 * positions
        shifts[inside] += around[inside] / (2 * _SMOOTHING + 1)
    return positions + shifts * (most / np.maximum(np.linalg.norm(shifts, axis=1), most))[:, None]


def corners(start: Array, goal: Goal, usable: Array, tolerance: float) -> Array:
    """Which positions to plan through: every target, and the corners by Douglas and Peucker's rule."""
    points = np.vstack([start, goal.positions])
    chosen = np.append(True, ~goal.loose)
    ends = np.flatnonzero(chosen)
    pending = list(pairwise(ends))
    while pending:
        first, last = pending.pop()
        gaps = _to_segments(points[first + 1 : last], points[[first, last]]) * usable[first : last - 1]
        if gaps.max(initial=0.0) > tolerance:
            corner = first + 1 + gaps.argmax()
            chosen[corner] = True
            pending += [(first, corner), (corner, last)]
    return chosen[1:]


def distances(trajectory: Trajectory, positions: Array) -> Array:
    """From each position to a flight."""
    return _to_segments(
        positions, trajectory.path.evaluate(np.linspace(0, trajectory.duration, _SAMPLES), 1)[0]
    )


def _to_segments(positions: Array, track: Array) -> Array:
    along, offsets = np.diff(track, axis=0), positions[:, None] - track[:-1]
    shares = np.einsum("nmi,mi->nm", offsets, along) / np.maximum((along**2).sum(axis=1), 1e-300)
    return np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * along, axis=2).min(axis=1)
