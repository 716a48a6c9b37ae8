"""Searches of the KD-tree that tell how closely a cloud is sampled."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inline, inner, kernel, stack_ints
from stitcher_ros.compiled.vec import ZERO, Vec, dot, load, most, norm, squared, store, unit
from stitcher_ros.values.state import Array
from stitcher_ros.world.kdtree import COUNT, FIRST, HIGH, LOW, MAX_DEPTH, KDTree

NONE = -1
ANY = 2.0  # As a bound on a cosine.
OFF_THE_LINE = 0.8  # The cosine of 37°. A second neighbour lies at least that far round from the first.


class Sector(NamedTuple):
    """The places from `near` to `far` away, at an angle to `axis` whose cosine is from `low` to `high`."""

    axis: Vec
    low: float
    high: float
    near: float
    far: float


@inline
def _gap(tree: KDTree, node: int, position: Vec) -> float:
    before, after = load(tree.boxes, node, LOW) - position, position - load(tree.boxes, node, HIGH)
    gap = Vec(most(before.x, after.x), most(before.y, after.y), most(before.z, after.z))
    return norm(Vec(most(gap.x, 0.0), most(gap.y, 0.0), most(gap.z, 0.0)))


@inline
def _extent(tree: KDTree, node: int, position: Vec, axis: Vec) -> float:
    """How far a node's box reaches from a position along an axis."""
    low, high = load(tree.boxes, node, LOW) - position, load(tree.boxes, node, HIGH) - position
    across = most(axis.x * low.x, axis.x * high.x) + most(axis.y * low.y, axis.y * high.y)
    return across + most(axis.z * low.z, axis.z * high.z)


@inner
def nearest_in(tree: KDTree, marks: Array, position: Vec, sector: Sector) -> int:
    """The index of the nearest point in a sector, or NONE. Any `marks` say which nodes to look in."""
    points, _, links = tree
    best, found = sector.far, NONE
    pending = stack_ints(MAX_DEPTH)
    pending[0], waiting = 0, 1
    while waiting:
        waiting -= 1
        node = pending[waiting]
        gap, first = _gap(tree, node, position), links[node, FIRST]
        if gap >= best or (len(marks) > 0 and not marks[node]):
            continue
        if sector.low > 0 and _extent(tree, node, position, sector.axis) < sector.low * gap:
            continue
        if links[node, COUNT] == 0:  # The nearer child goes on top.
            is_second = _gap(tree, first + 1, position) < _gap(tree, first, position)
            pending[waiting], pending[waiting + 1] = first + 1 - is_second, first + is_second
            waiting += 2
        for index in range(first, first + links[node, COUNT]):
            offset = load(points, index, 0) - position
            if sector.near**2 < squared(offset) < best**2:
                distance = norm(offset)
                if sector.low * distance <= dot(offset, sector.axis) <= sector.high * distance:
                    best, found = distance, index
    return found


@inner
def steps_from(tree: KDTree, unmarked: Array, point: Vec, blur: float) -> tuple[Vec, Vec]:
    """The ways to a point's nearest neighbour, and to the nearest off that line. Zero if there is none.

    The second is the spacing of a surface, whether it was sampled on a grid, at random or in scan lines.
    Neighbours within `blur` are taken for the point itself, seen twice.
    """
    first = nearest_in(tree, unmarked, point, Sector(ZERO, -ANY, ANY, blur, math.inf))
    if first == NONE:
        return ZERO, ZERO
    along = load(tree.points, first, 0) - point
    second = nearest_in(
        tree, unmarked, point, Sector(unit(along), -OFF_THE_LINE, OFF_THE_LINE, blur, math.inf)
    )
    return along, ZERO if second == NONE else load(tree.points, second, 0) - point


@kernel
def measure_steps(tree: KDTree, unmarked: Array, points: Array, blur: float, steps: Array) -> None:
    """Write both of each point's `steps_from` into a row of six."""
    for index in range(len(points)):
        along, across = steps_from(tree, unmarked, load(points, index, 0), blur)
        store(steps, index, 0, along)
        store(steps, index, 3, across)


@kernel
def find_thin_leaves(tree: KDTree, area: float, leaves: Array, parents: Array) -> int:
    """List the leaves whose points each have more than `area`, and note each node's parent."""
    count = 0
    for node in range(len(tree.links)):
        first, points = tree.links[node, FIRST], tree.links[node, COUNT]
        if points == 0:
            parents[first] = parents[first + 1] = node
        x, y, z = load(tree.boxes, node, HIGH) - load(tree.boxes, node, LOW)
        leaves[count] = node
        face, row = most(x * y, most(x, y) * z), most(x, most(y, z)) ** 2 / most(points - 1.0, 1.0)
        count += points == 1 or (points > 1 and most(face, row) > area * points)
    return count


@kernel
def outermost(tree: KDTree, axis: Vec, radius: float, few: int, patience: int) -> float:
    """How far along an axis the points reach that are in a group of more than a `few` within a radius.

    It is infinite if more than `patience` points had to be passed over.
    """
    points, _, links = tree
    best = -math.inf
    pending = stack_ints(MAX_DEPTH)
    pending[0], waiting = 0, 1
    while waiting and patience >= 0:
        waiting -= 1
        node = pending[waiting]
        first = links[node, FIRST]
        if _extent(tree, node, ZERO, axis) <= best:
            continue
        if links[node, COUNT] == 0:
            is_second = _extent(tree, first + 1, ZERO, axis) > _extent(tree, first, ZERO, axis)
            pending[waiting], pending[waiting + 1] = first + 1 - is_second, first + is_second
            waiting += 2
        for index in range(first, first + links[node, COUNT]):
            point = load(points, index, 0)
            if dot(point, axis) > best:
                if _has_company(tree, point, radius, few):
                    best = dot(point, axis)
                else:
                    patience -= 1
    return best if patience >= 0 and best > -math.inf else math.inf


@inner
def _has_company(tree: KDTree, point: Vec, radius: float, few: int) -> bool:
    pending = stack_ints(MAX_DEPTH)
    pending[0], waiting = 0, 1
    while waiting and few >= 0:
        waiting -= 1
        node = pending[waiting]
        first, count = tree.links[node, FIRST], tree.links[node, COUNT]
        if _gap(tree, node, point) <= radius:
            if count == 0:
                pending[waiting], pending[waiting + 1] = first, first + 1
                waiting += 2
            for index in range(first, first + count):
                few -= squared(load(tree.points, index, 0) - point) <= radius**2
    return few < 0
