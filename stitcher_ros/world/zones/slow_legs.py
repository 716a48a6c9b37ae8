"""Where a route enters and leaves slow zones."""

import math
from itertools import pairwise

import numpy as np

from stitcher_ros.values.state import Array
from stitcher_ros.world.zones.table import HIGH, LOW, SPEED, X0, X1, outward_normals
from stitcher_ros.world.zones.zone_set import Zones

SLOW_MARGIN = (
    0.4  # Metres from a slow zone at which its speed begins. It leaves the leg before room to curve.
)
SHORTEST_FAST = 0.5  # Metres. A shorter part of a leg keeps the lower speed of its neighbours.


def slow_legs(zones: Zones, route: Array) -> tuple[Array, Array]:
    """The points (m, 3) of a route, with one more wherever its top speed changes, and the m − 1 speeds.

    Away from slow zones the speed is infinite.
    """
    slow = [rule for rule in zones.rules if rule[0, SPEED]]
    if not slow:
        return route, np.full(len(route) - 1, math.inf)
    headers = np.array([rule[0] for rule in slow])
    lows, highs = headers[:, LOW : LOW + 3] - SLOW_MARGIN, headers[:, HIGH : HIGH + 3] + SLOW_MARGIN
    points, speeds = [route[0]], []
    for start, end in pairwise(route):
        near = ((lows <= np.maximum(start, end)) & (np.minimum(start, end) <= highs)).all(axis=1)
        cuts, tops = _parts(zones, [slow[index] for index in np.flatnonzero(near)], start, end)
        points += [*(start + cut * (end - start) for cut in cuts), end]
        speeds += tops
    return np.array(points), np.array(speeds)


def _parts(zones: Zones, near: list[Array], start: Array, end: Array) -> tuple[list[float], list[float]]:
    """The shares of a line at which its top speed changes, and the speeds before, between and after them."""
    if not near:
        return [], [math.inf]
    with np.errstate(all="ignore"):  # A line that misses, or is parallel, gives a NaN or an infinity.
        shares = np.concatenate([_crossings(rule, start, end - start) for rule in near])
    shares = np.unique([0.0, *shares[(shares > 0) & (shares < 1)], 1.0])
    middles = start + np.outer(shares[:-1] + shares[1:], end - start) / 2
    shares, speeds = _merged(shares, zones.top_speed(middles, SLOW_MARGIN))
    padded = np.concatenate(([math.inf], speeds, [math.inf]))
    slowest = np.minimum.reduce([padded[:-2], speeds, padded[2:]])
    is_short = np.diff(shares) * math.dist(start, end) < SHORTEST_FAST
    shares, speeds = _merged(shares, np.where(is_short, slowest, speeds))
    return shares[1:-1].tolist(), speeds.tolist()


def _merged(shares: Array, speeds: Array) -> tuple[Array, Array]:
    """The same parts, with neighbours of one speed joined."""
    changes = speeds[1:] != speeds[:-1]
    return shares[np.concatenate(([True], changes, [True]))], speeds[np.append(True, changes)]


def _crossings(rule: Array, start: Array, span: Array) -> Array:
    """Shares of a line, among them all at which it is just the margin from a rule's prism.

    That surface is made of planes beside the sides, above and below, and of cylinders round the corners.
    """
    offsets, level = start[:2] - rule[1:, X0 : X0 + 2], span[:2]
    normals = outward_normals(rule[1:, : X1 + 2])
    planes = (SLOW_MARGIN - (offsets * normals).sum(axis=1)) / (normals @ level)
    middles = -(offsets @ level) / (level @ level)
    halves = np.sqrt(middles**2 - ((offsets**2).sum(axis=1) - SLOW_MARGIN**2) / (level @ level))
    ends = np.array([rule[0, LOW + 2] - SLOW_MARGIN, rule[0, HIGH + 2] + SLOW_MARGIN])
    return np.concatenate((planes, middles - halves, middles + halves, (ends - start[2]) / span[2]))
