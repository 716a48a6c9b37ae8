"""How closely a cloud is sampled, from a few of its points, and where it may leak."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.values.state import Array
from stitcher_ros.world.bvh import BVH, build_bvh, distances
from stitcher_ros.world.kdtree import COUNT, KDTree, build_tree
from stitcher_ros.world.survey.neighbours import find_thin_leaves, measure_steps
from stitcher_ros.world.survey.watch import BLUR

UNMARKED: Array = np.zeros(0, bool)
THIN = (
    0.6  # Square clearances to a point. A grid leaks at 2, but a leaf's box is smaller than what it covers.
)
MOST_UNEVEN = 1.6  # The 90th percentile of the spacing over its median, for points that fall at random.
FEWEST_IN_SURFACE = 4  # Points in a leaf.
APART, LEAKY = 0.6, 1.45  # Clearances from such a point to its two neighbours. A grid leaks past √2.
SAME_SURFACE = 4.0  # Leaves. Of a surface that only just leaks, few leaves show it.
TERRAIN_WIDTH = 40.0  # Metres.
DEPTH, HOLLOW_SHARE = 1.5, 0.25  # So many metres under this share of terrain's points, there is nothing near.
_GOLDEN = (math.sqrt(5) - 1) / 2


class Sampling(NamedTuple):
    """In metres. They are 0 for a cloud that has no surface."""

    usual: float  # The median spacing.
    wide: float  # Its 90th percentile.
    leaks_below: float  # The clearance under which a flight can slip between the points.


def probes(tree: KDTree, count: int) -> Array:
    """Points from all over the cloud, and the same each time. An even stride would keep to a grid's edges."""
    if len(tree.points) <= count:
        return tree.points
    return tree.points[np.sort((np.arange(count) * _GOLDEN % 1 * len(tree.points)).astype(int))]


def measure(tree: KDTree, points: Array, blur: float) -> Sampling:
    """The sampling at these points of the cloud. Points within `blur` of each other count as one."""
    across = _steps(tree, points, blur)[1]
    spacings = np.sort(np.linalg.norm(across, axis=1))
    if not len(spacings := spacings[spacings > 0]):
        return Sampling(0.0, 0.0, 0.0)
    usual, wide = float(spacings[len(spacings) // 2]), float(spacings[len(spacings) * 9 // 10])
    # A grid's holes have a radius of its spacing / √2. Random points leave much wider ones.
    leaks_below = wide / math.sqrt(2) * min(wide / usual, MOST_UNEVEN) ** 1.5
    return Sampling(usual, wide, leaks_below)


def is_terrain(tree: KDTree, bvh: BVH, points: Array) -> bool:
    """Whether the cloud is wide, and many of these points of it have empty space under them in its box."""
    low, high = tree.boxes[0].reshape(2, 3)
    if min(high[:2] - low[:2]) < TERRAIN_WIDTH:
        return False
    under = points[points[:, 2] - DEPTH > low[2]] - (0, 0, DEPTH)
    distances(bvh, under, room := np.empty(len(under)))
    return bool(np.count_nonzero(room > DEPTH / math.sqrt(2)) >= HOLLOW_SHARE * len(points))


def mark_sparse_nodes(tree: KDTree, clearance: float) -> tuple[Array, float]:
    """Which nodes hold few points for their size, near a sparse surface such as a far wall.

    Also returns the widest spacing that was measured on such a surface.
    """
    leaves, parents = np.empty((2, len(tree.links) + 1), np.int32)
    nodes, parents[0] = leaves[: find_thin_leaves(tree, THIN * clearance**2, leaves, parents)], 0
    sparse = nodes[tree.links[nodes, COUNT] >= FEWEST_IN_SURFACE]
    widest = np.zeros(len(sparse))
    for share in (0.0, 0.99, 0.5):  # Of the way through a leaf's points. Specks and poles are no surface.
        first, count = tree.links[sparse].T
        steps = _steps(tree, tree.points[first + (share * count).astype(int)], BLUR * clearance)
        along, across = np.linalg.norm(steps, axis=2)
        is_sparse = (along > APART * clearance) & (across > LEAKY * clearance)
        sparse, widest = sparse[is_sparse], np.maximum(widest, across)[is_sparse]
        if not len(sparse):
            return UNMARKED, 0.0
    marks, nodes = np.zeros(len(tree.links), bool), _leaves_near(tree, nodes, sparse)
    while len(nodes := nodes[~marks[nodes]]):
        marks[nodes] = True
        nodes = parents[nodes]
    return marks, float(widest.max())


def _leaves_near(tree: KDTree, leaves: Array, others: Array) -> Array:
    """Those leaves that may be part of one surface with some others."""
    (middles, sizes), (other_middles, other_sizes) = (_extents(tree, each) for each in (leaves, others))
    distances(build_bvh(build_tree(other_middles)), middles, apart := np.empty(len(leaves)))
    return leaves[apart <= sizes + SAME_SURFACE * np.median(other_sizes)]


def _extents(tree: KDTree, nodes: Array) -> tuple[Array, Array]:
    """The middle and the diagonal of each node's box."""
    low, high = np.hsplit(tree.boxes[nodes], 2)
    return (low + high) / 2, np.linalg.norm(high - low, axis=1)


def _steps(tree: KDTree, points: Array, blur: float) -> tuple[Array, Array]:
    steps = np.empty((len(points), 6))
    measure_steps(tree, UNMARKED, points, blur, steps)
    return steps[:, :3], steps[:, 3:]
