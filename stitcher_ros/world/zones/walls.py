"""Points on the faces of forbidden space, for a search that knows only obstacles."""

import math

import numpy as np

from stitcher_ros.formats.reading import Box
from stitcher_ros.values.state import Array
from stitcher_ros.world.zones.table import HIGH, LOW, SIGN, SPEED, X0, X1, measure
from stitcher_ros.world.zones.zone_set import Zones


def wall_points(zones: Zones, box: Box, spacing: float) -> Array:
    """Points (n, 3) about a spacing apart on the walls, floors and ceilings that lie in a finite box."""
    parts = [np.empty((0, 3))]
    for rule in zones.rules:
        low, high = np.maximum(box[0], rule[0, LOW : LOW + 3]), np.minimum(box[1], rule[0, HIGH : HIGH + 3])
        if rule[0, SPEED] or (low > high).any():
            continue
        parts.append(_raised(_along_sides(rule[1:], box, spacing), _ticks(low[2], high[2], spacing)))
        if ends := [z for z in rule[0, [LOW + 2, HIGH + 2]] if low[2] <= z <= high[2]]:
            parts.append(_raised(_within(rule, low, high, spacing), np.array(ends)))
    return np.concatenate(parts)


def _ticks(low: float, high: float, spacing: float) -> Array:
    return np.linspace(low, high, math.ceil((high - low) / spacing) + 1)


def _raised(places: Array, heights: Array) -> Array:
    return np.column_stack((np.repeat(places, len(heights), axis=0), np.tile(heights, len(places))))


def _along_sides(sides: Array, box: Box, spacing: float) -> Array:
    """Places (n, 2) on the part of each side that is in a box."""
    starts, spans = sides[:, X0 : X0 + 2], sides[:, X1 : X1 + 2] - sides[:, X0 : X0 + 2]
    at_faces = (np.array(box)[:, None, :2] - starts) / np.where(spans == 0, 1e-200, spans)
    enter, leave = at_faces.min(axis=0).max(axis=1).clip(0), at_faces.max(axis=0).min(axis=1).clip(None, 1)
    steps = np.ceil((leave - enter).clip(0) * np.linalg.norm(spans, axis=1) / spacing).astype(int)
    counts = np.where(enter <= leave, steps + 1, 0)
    side = np.repeat(np.arange(len(sides)), counts)
    step = np.arange(len(side)) - (np.cumsum(counts) - counts)[side]
    shares = enter[side] + (leave - enter)[side] * step / steps[side].clip(1)
    return starts[side] + shares[:, None] * spans[side]


def _within(rule: Array, low: Array, high: Array, spacing: float) -> Array:
    """Places (n, 2) of a lattice over a box that are inside a rule's polygon."""
    x, y = np.meshgrid(_ticks(low[0], high[0], spacing), _ticks(low[1], high[1], spacing))
    points = np.column_stack((x.ravel(), y.ravel(), np.full(x.size, (low[2] + high[2]) / 2)))
    rooms = np.empty(len(points))
    measure(rule, points, 0.0, rooms, np.empty(len(points)))
    return points[rule[0, SIGN] * rooms <= 0, :2]
