"""A KD-tree in flat arrays, which sorts a cloud into small leaves. `bvh` finds the distance to them."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel, stack_ints, uint64
from stitcher_ros.compiled.vec import Vec, least, load, most, store
from stitcher_ros.values.state import Array
from stitcher_ros.world.scratch import scratch, trimmed

LEAF_SIZE = 24
MAX_DEPTH = 128  # A branch this deep becomes a leaf, however many points it holds.
LOW, HIGH = 0, 3  # Columns of a box.
FIRST, COUNT = 0, 1  # Columns of a link.


class KDTree(NamedTuple):
    """Node 0 is the root. A leaf links to a run of points, and a branch to two adjacent nodes."""

    points: Array  # (n, 3), ordered by leaf.
    boxes: Array  # (nodes, 6): the tight box around a node's points.
    links: Array  # (nodes, 2): the first point and their count, or the first child and 0.


def build_tree(points: Array, second_core: Executor | None = None) -> KDTree:
    """A tree over the points, which it takes over and reorders. A second core grows half of it."""
    capacity = 2 * len(points) + 1
    tree, count = KDTree(points, scratch((capacity, 6), float), scratch((capacity, 2), np.int32)), 0
    if len(points):
        tree.links[0] = 0, len(points)
        count = gap = end = _grow(tree, 0, 1, second_core is not None)
        if second_core and count == 3:
            gap += 2 * int(tree.links[1, COUNT])  # More than the first half can need.
            second_half = second_core.submit(_grow, tree, 2, gap, False)
            count, end = _grow(tree, 1, 3, False), second_half.result()
        count = _finish(tree, count, gap, end)
    return KDTree(points, trimmed(tree.boxes, count), trimmed(tree.links, count))


@kernel
def _grow(tree: KDTree, root: int, nodes: int, once: bool) -> int:
    """Halve each box across its longest side until few points are left, or else only once.

    New nodes are numbered from `nodes`. Returns the next number.
    """
    if root == 0:
        _fit_box(tree, 0)
    pending, depths = stack_ints(MAX_DEPTH), stack_ints(MAX_DEPTH)
    pending[0], depths[0], waiting = root, 2, 1
    while waiting:
        waiting -= 1
        node, depth = pending[waiting], depths[waiting]
        if tree.links[node, COUNT] > LEAF_SIZE and depth < MAX_DEPTH - 1 and _split(tree, node, nodes):
            for child in range(nodes, nodes if once else nodes + 2):
                pending[waiting], depths[waiting] = child, depth + 1
                waiting += 1
            nodes += 2
        else:
            _fit_box(tree, node)
    return nodes


@kernel
def _finish(tree: KDTree, count: int, gap: int, end: int) -> int:
    """Move the nodes from `gap` to `end` down to `count`, and fit each branch's box. Returns how many."""
    _, boxes, links = tree
    shift = gap - count
    for node in range(gap, end):
        links[node - shift, FIRST], links[node - shift, COUNT] = links[node, FIRST], links[node, COUNT]
        for column in range(6):
            boxes[node - shift, column] = boxes[node, column]
    for node in range(end - shift - 1, -1, -1):  # Children come after their parent.
        if links[node, COUNT] == 0:
            links[node, FIRST] -= shift * (links[node, FIRST] >= gap)
            child = links[node, FIRST]
            for axis in range(3):
                boxes[node, LOW + axis] = min(boxes[child, LOW + axis], boxes[child + 1, LOW + axis])
                boxes[node, HIGH + axis] = max(boxes[child, HIGH + axis], boxes[child + 1, HIGH + axis])
    return end - shift


@inner
def _split(tree: KDTree, node: int, child: int) -> bool:
    """Share a node's points between two new children, unless they all coincide."""
    points, boxes, links = tree
    first, count = links[node, FIRST], links[node, COUNT]
    for _ in range(2):
        size = load(boxes, node, HIGH) - load(boxes, node, LOW)
        axis = 0 if size.x >= max(size.y, size.z) else 1 if size.y >= size.z else 2
        middle = boxes[node, LOW + axis] + 0.5 * size[axis]
        below = _partition(points[first : first + count], axis, middle)
        if 0 < below < count:
            for column in range(6):
                boxes[child, column] = boxes[child + 1, column] = boxes[node, column]
            boxes[child, HIGH + axis] = boxes[child + 1, LOW + axis] = middle
            links[child, FIRST], links[child, COUNT] = first, below
            links[child + 1, FIRST], links[child + 1, COUNT] = first + below, count - below
            links[node, FIRST], links[node, COUNT] = child, 0
            return True
        _fit_box(tree, node)  # The box that it inherited was mostly empty.
    return False


@inner
def _partition(points: Array, axis: int, middle: float) -> int:
    """Move the points below a plane to the front, and count them. Always swapping avoids a branch."""
    below = np.uint64(0)
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        is_below = points[index, np.uint64(axis)] < middle
        points[index, 0], points[index, 1], points[index, 2] = (
            points[below, 0],
            points[below, 1],
            points[below, 2],
        )
        points[below, 0], points[below, 1], points[below, 2] = x, y, z
        below += np.uint64(is_below)
    return int64(below)


@inner
def _fit_box(tree: KDTree, node: int) -> None:
    first, count = tree.links[node, FIRST], tree.links[node, COUNT]
    low, high = Vec(math.inf, math.inf, math.inf), Vec(-math.inf, -math.inf, -math.inf)
    for index in range(first, first + count):
        x, y, z = load(tree.points, uint64(index), 0)
        low = Vec(least(low.x, x), least(low.y, y), least(low.z, z))
        high = Vec(most(high.x, x), most(high.y, y), most(high.z, z))
    store(tree.boxes, node, LOW, low)
    store(tree.boxes, node, HIGH, high)
