"""Zones as one table for kernels, and the distances to them.

Each rule is a header row and then a row for each side of its polygon. A rule names the space where it binds:
inside the polygon's prism or, for a fence, outside it. There its top speed holds, and 0 forbids entry.
"""

import math

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, clamp, least, load, most
from stitcher_ros.values.state import Array
from stitcher_ros.values.zone import Zone, signed_area

# Columns of a header. The box round the prism takes three from each of LOW and HIGH.
LOW, HIGH, SIDES, SIGN, SPEED, NUMBER = 0, 3, 6, 7, 8, 9
X0, Y0, X1, Y1 = range(4)  # Columns of a side. Sides run anticlockwise.
COLUMNS = 10
NO_ZONES = np.empty((0, COLUMNS))

FENCE_EASE = 1e-6  # Metres by which a fence is widened, so that a waypoint may lie on it.
_SHARPEST = 1e-4  # One plus the cosine of a turn. It bounds how far the tip of a spike is moved.


def rules_of(zone: Zone, number: int) -> list[Array]:
    """The rows of each rule that a zone sets. A fence with a top speed sets two."""
    corners = zone.polygon if signed_area(zone.polygon) > 0 else zone.polygon[::-1]
    rules = []
    if zone.fence:
        low, high = zone.low - FENCE_EASE, zone.high + FENCE_EASE
        rules.append(_rule(_widened(corners, FENCE_EASE), low, high, -1.0, 0.0, number))
    if zone.max_speed or not zone.fence:
        rules.append(_rule(corners, zone.low, zone.high, 1.0, zone.max_speed, number))
    return rules


def outward_normals(sides: Array) -> Array:
    """The unit normal (n, 2) of each of some sides, given as rows."""
    normals = np.column_stack((sides[:, Y1] - sides[:, Y0], sides[:, X0] - sides[:, X1]))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _sides(corners: Array) -> Array:
    return np.column_stack((corners, np.roll(corners, -1, axis=0)))


def _widened(corners: Array, distance: float) -> Array:
    after = outward_normals(_sides(corners))
    before = np.roll(after, 1, axis=0)
    return corners + distance * (before + after) / (1 + (before * after).sum(axis=1)[:, None]).clip(_SHARPEST)


def _rule(corners: Array, low: float, high: float, sign: float, speed: float, number: int) -> Array:
    rows = np.zeros((1 + len(corners), COLUMNS))
    rows[0] = *corners.min(axis=0), low, *corners.max(axis=0), high, len(corners), sign, speed, number
    rows[1:, : Y1 + 1] = _sides(corners)
    return rows


@inner
def next_rule(table: Array, rule: int) -> int:
    return rule + 1 + int64(table[rule, SIDES])


@inner
def _squared_gap(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> float:
    """From a point to a line segment, which may have no length."""
    x, y, dx, dy = x - x0, y - y0, x1 - x0, y1 - y0
    share = clamp((x * dx + y * dy) / most(dx * dx + dy * dy, 1e-300), 0.0, 1.0)
    return (x - share * dx) ** 2 + (y - share * dy) ** 2


@inner
def _turn(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> float:
    """Positive if a point is to the left of a line."""
    return (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)


@inner
def level_room(table: Array, rule: int, x: float, y: float) -> float:
    """The distance in plan to where a rule binds, which is negative there. Heights are ignored."""
    nearest, inside = math.inf, False
    for side in range(rule + 1, next_rule(table, rule)):
        x0, y0, x1, y1 = table[side, X0], table[side, Y0], table[side, X1], table[side, Y1]
        nearest = least(nearest, _squared_gap(x, y, x0, y0, x1, y1))
        inside ^= ((y0 > y) != (y1 > y)) & ((_turn(x, y, x0, y0, x1, y1) > 0.0) == (y1 > y0))
    return (-1.0 if inside else 1.0) * table[rule, SIGN] * math.sqrt(nearest)


@inner
def room(table: Array, rule: int, position: Vec) -> float:
    """The same with heights. Off an edge of the prism, it is the larger of the level and vertical gaps."""
    sign, z = table[rule, SIGN], position.z
    vertical = most(table[rule, LOW + 2] - z, z - table[rule, HIGH + 2])
    return sign * most(sign * level_room(table, rule, position.x, position.y), vertical)


@inner
def box_gap(table: Array, rule: int, low: Vec, high: Vec) -> float:
    """The room of every position in a box is at least this. For a fence it says nothing."""
    below, above = load(table, rule, LOW) - high, low - load(table, rule, HIGH)
    gap = most(most(most(below.x, below.y), below.z), most(most(above.x, above.y), above.z))
    return gap if table[rule, SIGN] > 0.0 else -math.inf


@inner
def keeps_off_sides(table: Array, rule: int, start: Vec, end: Vec, distance: float) -> bool:
    """Whether a line, seen from above, stays more than a distance from every side of a rule's polygon."""
    west, east = least(start.x, end.x) - distance, most(start.x, end.x) + distance
    south, north = least(start.y, end.y) - distance, most(start.y, end.y) + distance
    chord = start.x, start.y, end.x, end.y
    for row in range(rule + 1, next_rule(table, rule)):
        x0, y0, x1, y1 = side = table[row, X0], table[row, Y0], table[row, X1], table[row, Y1]
        if most(x0, x1) < west or least(x0, x1) > east or most(y0, y1) < south or least(y0, y1) > north:
            continue
        from_ends = least(_squared_gap(start.x, start.y, *side), _squared_gap(end.x, end.y, *side))
        from_corners = least(_squared_gap(x0, y0, *chord), _squared_gap(x1, y1, *chord))
        if not least(from_ends, from_corners) > distance**2 or (
            _turn(start.x, start.y, *side) * _turn(end.x, end.y, *side) < 0.0
            and _turn(x0, y0, *chord) * _turn(x1, y1, *chord) < 0.0
        ):
            return False
    return True


@kernel
def measure(table: Array, positions: Array, margin: float, rooms: Array, speeds: Array) -> None:
    """Write each position's room to forbidden space, and the top speed within a margin of it."""
    for index in range(len(positions)):
        position, rule = load(positions, index, 0), 0
        rooms[index] = speeds[index] = math.inf
        while rule < len(table):
            gap, speed = box_gap(table, rule, position, position), table[rule, SPEED]
            if speed == 0.0:
                if gap <= most(rooms[index], 0.0):
                    rooms[index] = least(rooms[index], room(table, rule, position))
            elif gap <= margin and room(table, rule, position) <= margin:
                speeds[index] = least(speeds[index], speed)
            rule = next_rule(table, rule)
