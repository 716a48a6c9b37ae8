"""Judges what waypoints ask of a flight, by dense sampling."""

import numpy as np
from referee import norm

from stitcher_ros import Waypoint


def passing_indexes(states, waypoints):
    """For each waypoint in turn, the sample that is nearest to it on the first pass within its radius."""
    index, found = 0, []
    for waypoint in map(Waypoint.of, waypoints):
        offsets, moves = (
            waypoint.position - states.position[index:-1],
            np.diff(states.position[index:], axis=0),
        )
        shares = ((offsets * moves).sum(axis=1) / (norm(moves) ** 2 + 1e-300)).clip(0, 1)
        gaps = np.append(
            norm(offsets - shares[:, None] * moves), norm(waypoint.position - states.position[-1])
        )
        near = gaps <= waypoint.radius + 6e-4
        assert near.any(), f"{waypoint} is missed by {gaps.min()}"
        first = near.argmax()
        index += first + gaps[first:][np.logical_and.accumulate(near[first:])].argmin()
        found.append(index)
    return found


def heading_errors(states, point):
    offsets = point - states.position
    return np.abs(np.angle((offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(-1j * states.yaw)))


def assert_as_asked(times, states, waypoints):
    """From a start at rest, each waypoint is passed, and has its speed, dwell and heading."""
    speeds, begin = norm(states.velocity), 0
    for waypoint, end in zip(waypoints, passing_indexes(states, waypoints), strict=True):
        leg = slice(begin + 2, max(end - 1, begin + 2))
        assert speeds[leg].max(initial=0) <= (waypoint.speed or np.inf) * (1 + 1e-6)
        there = (norm(states.position - states.position[end]) < 1e-5) & (speeds < 1e-6)
        assert there.sum() * times[1] >= waypoint.dwell - 2 * times[1]
        there[end] = True
        if waypoint.yaw is not None:
            assert np.abs(np.angle(np.exp(1j * (states.yaw[there] - waypoint.yaw)))).min() < 0.02
        if waypoint.look_at is not None:
            counts = (speeds > 0.01) & (norm((waypoint.look_at - states.position)[:, :2]) > 0.25)
            assert heading_errors(states, waypoint.look_at)[leg][counts[leg]].max(initial=0) < 0.1
        begin = end
