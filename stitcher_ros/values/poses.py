"""Poses between those that were measured. A track is (n, 8): times in order, positions and xyzw attitudes."""

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.state import Array

TIME, POSITION, ATTITUDE = 0, slice(1, 4), slice(4, 8)


def interpolate_poses(track: Array, times: ArrayLike) -> Array:
    """The track (m, 8) at other times: a straight line and a steady turn between poses, and still outside."""
    times = np.asarray(times, float).ravel()
    before, after = (track[rows] for rows in _neighbours(track[:, TIME], times))
    gaps = after[:, TIME] - before[:, TIME]
    share = np.divide(times - before[:, TIME], gaps, out=np.zeros_like(gaps), where=gaps > 0)[:, None]
    positions = before[:, POSITION] + share * (after[:, POSITION] - before[:, POSITION])
    return np.column_stack([times, positions, _slerp(before[:, ATTITUDE], after[:, ATTITUDE], share)])


def pose_gaps(stamps: Array, times: ArrayLike, tolerance: float = 0.0) -> Array:
    """Seconds between the stamps round each time: 0 within a tolerance of one, and infinite outside them."""
    times = np.asarray(times, float).ravel()
    before, after = (stamps[rows] for rows in _neighbours(stamps, times))
    gaps = np.where((before <= times) & (times <= after), after - before, np.inf)
    return np.where(np.minimum(abs(times - before), abs(times - after)) <= tolerance, 0.0, gaps)


def rotation_matrices(attitudes: Array) -> Array:
    """The matrices (n, 3, 3) of unit quaternions (n, 4), or the matrix of one."""
    x, y, z, w = attitudes.T if attitudes.ndim > 1 else attitudes.tolist()  # Floats are far quicker.
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return np.array(rows).transpose(2, 0, 1) if attitudes.ndim > 1 else np.array(rows)


def _neighbours(stamps: Array, times: Array) -> tuple[Array, Array]:
    after = np.searchsorted(stamps, times)
    return np.maximum(after - 1, 0), np.minimum(after, len(stamps) - 1)


def _slerp(start: Array, end: Array, share: Array) -> Array:
    start, end = _unit(start), _unit(end)
    cosine = (start * end).sum(axis=1, keepdims=True)
    turns = np.arccos(np.minimum(abs(cosine), 1.0)) / np.pi
    # sin(share·angle) over the angle, which sinc gives for an angle of 0 too. The sign takes the short way.
    weights = [part * np.sinc(part * turns) for part in (1 - share, share)]
    return _unit(weights[0] * start + np.copysign(weights[1], cosine) * end)


def _unit(quaternions: Array) -> Array:
    return quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)
