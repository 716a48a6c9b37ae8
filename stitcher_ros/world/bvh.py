"""A bounding volume hierarchy (BVH) over a KD-tree's leaves, which gives the exact distance to the cloud.

A node has 16 children where the KD-tree's has two, so a search takes a third of the steps, and measures to
all of a node's boxes at once. The boxes are in single precision, and only ever rule out what is too far.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inline, inner, int64, kernel, stack_ints, uint64
from stitcher_ros.compiled.memory import load_columns, load_lanes, prefetch
from stitcher_ros.compiled.simd import DOUBLES, SINGLES, Lanes, least_lane, only
from stitcher_ros.compiled.vec import ZERO, Vec, as_vec, clamp, least, load, most, squared
from stitcher_ros.compiled.words import lowest_bit
from stitcher_ros.values.state import Array
from stitcher_ros.world.kdtree import COUNT, FIRST, HIGH, LEAF_SIZE, LOW, MAX_DEPTH, KDTree
from stitcher_ros.world.scratch import scratch, trimmed

CHILDREN = SINGLES
ROUNDING = 1e-6  # Relative. It is several times what single precision can add to a coordinate or a square.
FARTHEST = 1e18  # Metres. Single precision holds the square of no more.
_ALL = (1 << CHILDREN) - 1


class BVH(NamedTuple):
    """Node 0 is the root. A child is a run of points, or another node."""

    points: Array  # (n, 3): none, or at least `DOUBLES`.
    origin: Vec
    boxes: Array  # (nodes, 6, CHILDREN), from the origin. A missing child's is at infinity.
    links: Array  # (nodes, CHILDREN, 2): the first point and their count, or the node and 0.


def empty_bvh() -> BVH:
    boxes = np.full((1, 6, CHILDREN), math.inf, np.float32)
    return BVH(np.empty((0, 3)), ZERO, boxes, np.zeros((1, CHILDREN, 2), np.int32))


def build_bvh(tree: KDTree) -> BVH:
    """The hierarchy over a tree, whose points it shares."""
    if not len(tree.points):
        return empty_bvh()
    points = tree.points if len(tree.points) >= DOUBLES else np.resize(tree.points, (DOUBLES, 3))
    capacity, origin = len(tree.links) // 2 + 1, as_vec(tree.boxes[0, LOW:HIGH])
    boxes, links = scratch((capacity, 6, CHILDREN), np.float32), scratch((capacity, CHILDREN, 2), np.int32)
    count = _collapse(tree, BVH(points, origin, boxes, links), *np.empty((2, len(tree.links)), np.int32))
    return BVH(points, origin, trimmed(boxes, count), trimmed(links, count))


@kernel
def _collapse(tree: KDTree, bvh: BVH, leaves: Array, sources: Array) -> int:
    """Write the nodes, each from its source in the tree, and return how many there are."""
    for source in range(len(leaves) - 1, -1, -1):  # Children come after their parent.
        first = tree.links[source, FIRST]
        leaves[source] = 1 if tree.links[source, COUNT] else leaves[first] + leaves[first + 1]
    children, node, count, sources[0] = stack_ints(CHILDREN), 0, 1, 0
    while node < count:
        used = _open_up(tree, leaves, int64(sources[node]), children)
        for lane in range(used):
            child, link = children[lane], bvh.links[node, lane]
            link[FIRST], link[COUNT] = tree.links[child, FIRST], tree.links[child, COUNT]
            if not link[COUNT]:
                link[FIRST], sources[count], count = count, child, count + 1
            low, high = load(tree.boxes, child, LOW) - bvh.origin, load(tree.boxes, child, HIGH) - bvh.origin
            for axis in range(3):
                bvh.boxes[node, LOW + axis, lane] = least(low[axis] * (1.0 - ROUNDING), FARTHEST)
                bvh.boxes[node, HIGH + axis, lane] = least(high[axis] * (1.0 + ROUNDING), FARTHEST)
        for lane in range(used, CHILDREN):
            for column in range(6):
                bvh.boxes[node, column, lane] = math.inf
        node += 1
    return count


@inner
def _open_up(tree: KDTree, leaves: Array, source: int, children: Array) -> int:
    """Write the descendants that become a node's children, and return how many there are.

    The largest is split, until all are a level lower. So the lowest nodes, which are most of them, are full.
    """
    small_enough, children[0] = 1, source
    while small_enough * CHILDREN < leaves[source]:
        small_enough *= CHILDREN
    for used in range(1, CHILDREN):
        largest = 0
        for lane in range(1, used):
            largest = lane if leaves[uint64(children[lane])] > leaves[uint64(children[largest])] else largest
        if leaves[children[largest]] <= small_enough:
            return used
        first = tree.links[children[largest], FIRST]
        children[largest], children[used] = first, first + 1
    return CHILDREN


@inner
def room_above(bvh: BVH, position: Vec, floor: float, reach: float) -> float:
    """The distance to the nearest point, up to `reach`. It is 0 once any is found nearer than `floor`."""
    x, y, z = position - bvh.origin
    local = Vec(clamp(x, -FARTHEST, FARTHEST), clamp(y, -FARTHEST, FARTHEST), clamp(z, -FARTHEST, FARTHEST))
    nodes, unvisited = stack_ints(MAX_DEPTH), stack_ints(MAX_DEPTH)  # With a bit for each child.
    best, nodes[0], unvisited[0], waiting = reach * reach, 0, _ALL, 1
    while waiting:
        waiting -= 1
        node, children = nodes[uint64(waiting)], unvisited[uint64(waiting)]
        gaps = _squared_gaps(bvh, node, local)
        while children := children & (gaps < _rounded_up(best)):
            # The nearest child comes first. Any within the floor is as good, and quicker to find.
            within = children & (gaps < floor * floor)
            lane = lowest_bit(within or children & (gaps <= least_lane(only(gaps, children))))
            link, children = bvh.links[uint64(node), uint64(lane)], children ^ (1 << lane)
            if link[COUNT]:
                best = least(best, _squared_distance(bvh.points, int64(link[FIRST]), link[COUNT], position))
                if best < floor * floor:
                    return 0.0
            else:
                nodes[uint64(waiting)], unvisited[uint64(waiting)] = node, children
                waiting += children != 0
                node, children = int64(link[FIRST]), _ALL
                gaps = _squared_gaps(bvh, node, local)
    return math.sqrt(best)


@inline
def _rounded_up(square: float) -> float:
    """A squared distance that stays greater in single precision, even where that would round it to 0."""
    return (1.0 + ROUNDING) * square + 1e-37


@inline
def _squared_gaps(bvh: BVH, node: int, local: Vec) -> Lanes:
    """From a position to the box of each of a node's children."""
    for word in (0, CHILDREN, 2 * CHILDREN - 1):  # Its links come next, and would be a second wait.
        prefetch(bvh.links, 2 * CHILDREN * node + word)
    at = 6 * CHILDREN * node
    return squared(Vec(_gaps(bvh, at, 0, local.x), _gaps(bvh, at, 1, local.y), _gaps(bvh, at, 2, local.z)))


@inline
def _gaps(bvh: BVH, at: int, axis: int, coordinate: float) -> Lanes:
    low = load_lanes(bvh.boxes, at + (LOW + axis) * CHILDREN)
    return clamp(coordinate, low, load_lanes(bvh.boxes, at + (HIGH + axis) * CHILDREN)) - coordinate


@inline
def _squared_distance(points: Array, first: int, count: int, position: Vec) -> float:
    """To the nearest of a run of points. Whole vectors take in some others too, which does no harm."""
    last = len(points) - DOUBLES
    best = squared(Vec(*load_columns(points, least(first, last))) - position)
    for row in range(first + DOUBLES, first + most(count, LEAF_SIZE), DOUBLES):
        best = least(best, squared(Vec(*load_columns(points, least(row, last))) - position))
    return least_lane(best)


@direct
@kernel
def distance_within(bvh: BVH, position: Vec, reach: float) -> float:
    """The distance to the nearest point, or `reach` if no point is nearer than that."""
    return room_above(bvh, position, 0.0, reach)


@kernel
def distances(bvh: BVH, positions: Array, out: Array) -> bool:
    """Write the distance from each position to its nearest point. Returns whether all were finite."""
    for index in range(len(positions)):
        position = load(positions, index, 0)
        if not math.isfinite(squared(position)):
            return False
        out[index] = room_above(bvh, position, 0.0, math.inf)
    return True
