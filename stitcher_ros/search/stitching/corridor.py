"""What lies along a route, as the small cloud that the planner's stages 2 and 3 work in.

The stages keep one clearance everywhere, but a live flight wants a margin wherever there is room for one:
new returns then seldom block it, and it sees further round corners. So the stages are given the clearance
plus the margin, and each point that the route passes too near for that is moved away, by no more than it.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, as_vec, clamp, dot, load, norm, squared, store
from stitcher_ros.search.routes.live.path import PLANNED
from stitcher_ros.values.state import Array
from stitcher_ros.world.bvh import build_bvh
from stitcher_ros.world.checks import Box
from stitcher_ros.world.field import blank_field
from stitcher_ros.world.kdtree import build_tree
from stitcher_ros.world.live.bits import lowest_bit, middle_of
from stitcher_ros.world.live.bricks import MASKED, OCCUPIED, Bricks, bricks_over, octant_offset, slot_of
from stitcher_ros.world.live.room import UNSEEN_RADIUS
from stitcher_ros.world.space import Space

# All in voxels.
LEEWAY = 0.5  # Beside the route, for a curve to use.
DETAILED = 1.5  # Past the clearance and the margin. Further from the route, a voxel is one point.
FIRST_CAPACITY = 20_000  # Points.
_BRICK_REACH = 2 * math.sqrt(3)


class Corridor(NamedTuple):
    """In voxels."""

    route: Array  # (n, 3)
    clearance: float
    margin: float
    width: float  # Nothing further from the route than this is looked at.


def space_along(bricks: Bricks, corridor: Corridor, bounds: Box) -> Space:
    low, high = corridor.route.min(axis=0) - corridor.width, corridor.route.max(axis=0) + corridor.width
    count, points = FIRST_CAPACITY, np.empty((0, 3))
    while count > len(points):
        points = np.empty((count, 3))
        count = _gather(bricks, corridor, as_vec(low), as_vec(high), points)
    clearance = bricks.resolution * (corridor.clearance + PLANNED + corridor.margin)
    return space_of(points[:count], bounds, clearance)


def space_of(points: Array, bounds: Box, clearance: float) -> Space:
    """With a field that knows nothing: the tree is small enough to ask every time."""
    return Space(
        build_bvh(build_tree(points)), blank_field(), as_vec(bounds[0]), as_vec(bounds[1]), clearance
    )


@kernel
def _gather(bricks: Bricks, corridor: Corridor, low: Vec, high: Vec, points: Array) -> int:
    """Write as many of the points as fit, in metres. Returns how many there are."""
    (first, end), words, count = bricks_over(bricks, low, high), bricks.words, 0
    detailed = corridor.clearance + corridor.margin + DETAILED
    for k in range(first[2], end[2]):
        for i in range(first[0], end[0]):
            for j in range(first[1], end[1]):
                slot = slot_of(bricks, i, j, k)
                voxels = words[OCCUPIED, slot] | bricks.mask[MASKED, slot]
                if not voxels:
                    continue
                gap = norm(_from_route(corridor.route, middle_of(i, j, k, 0) + Vec(1.5, 1.5, 1.5)))
                voxels = voxels if gap < corridor.width else 0
                while voxels:
                    bit, voxels = lowest_bit(voxels), voxels & voxels - 1
                    middle = middle_of(i, j, k, bit)
                    if gap - _BRICK_REACH > detailed or norm(_from_route(corridor.route, middle)) > detailed:
                        count = _add(bricks, middle, points, count)
                    elif not words[OCCUPIED, slot] >> bit & 1:
                        count = _add(bricks, _moved(corridor, middle, UNSEEN_RADIUS), points, count)
                    else:
                        eighths = int64(bricks.octants[slot, bit])
                        while eighths:
                            point = _moved(corridor, middle + octant_offset(lowest_bit(eighths)), 0.0)
                            count, eighths = _add(bricks, point, points, count), eighths & eighths - 1
    return count


@inner
def _add(bricks: Bricks, point: Vec, points: Array, count: int) -> int:
    if count < len(points):
        store(points, count, 0, bricks.origin + bricks.resolution * point)
    return count + 1


@inner
def _from_route(route: Array, point: Vec) -> Vec:
    """The offset to a point from the nearest place on the route."""
    best = point - load(route, 0, 0)
    for index in range(1, len(route)):
        start = load(route, index - 1, 0)
        leg = load(route, index, 0) - start
        offset = point - start - clamp(dot(point - start, leg) / (squared(leg) + 1e-12), 0.0, 1.0) * leg
        if squared(offset) < squared(best):
            best = offset
    return best


@inner
def _moved(corridor: Corridor, centre: Vec, radius: float) -> Vec:
    """The side of a ball that faces the route, moved away as far as the route needs and the margin allows.

    Only a flight's start can need more than the margin. The check on the finished flight answers for that.
    """
    offset = _from_route(corridor.route, centre)
    needed = corridor.clearance + PLANNED + corridor.margin - (norm(offset) - radius)
    push = max(clamp(needed + LEEWAY, 0.0, corridor.margin), needed + PLANNED / 3)
    return centre + ((push - radius) / (norm(offset) + 1e-12)) * offset
