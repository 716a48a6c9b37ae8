"""A* on the grid, at two levels: over the regions of the whole map, and over the voxels of one hop."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, uint64
from stitcher_ros.compiled.memory import gather, load_lanes, prefetch
from stitcher_ros.compiled.simd import SINGLES
from stitcher_ros.compiled.vec import least
from stitcher_ros.compiled.words import lowest_bit
from stitcher_ros.search.buckets import ADDED, ITEM, BucketQueue, clear, is_empty, new_queue, pop, push
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import BLOCK, SHIFT, Grid, Voxel, is_free
from stitcher_ros.world.roadmap import Roadmap, anchor_of, voxels_apart

WINDOW = 2 * BLOCK  # Both ends of a hop lie in a cube of this side.
GREED = 1.1  # Weight on the heuristic over regions. Most hops cost more than their length anyway.
HOP_GREED = 2.0  # And within a hop, which is straightened afterwards.
WALL_COST = 0.7  # Steps added for each blocked voxel beside a step, to keep to the middle of a gap.
CLOSED = -1.0
_FACES = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)], np.int32)
_UNSEEN, _ROOT = 255, 254


class Workspace(NamedTuple):
    """Memory that one thread reuses from search to search, so that none of it is cleared whole."""

    queue: BucketQueue
    costs: Array  # (regions,). Infinite between searches.
    onward: Array  # (regions,): the next region on the way to the goal.
    faces: Array  # (WINDOW³,): the step that reached each voxel.
    steps: Array  # (WINDOW³,): the cost of reaching it.


def new_workspace(roadmap: Roadmap) -> Workspace:
    regions = len(roadmap.anchors)
    return Workspace(
        new_queue(max(len(roadmap.targets) + 1, WINDOW**3)),
        np.full(regions, math.inf, np.float32),
        np.empty(regions, np.int32),
        np.empty(WINDOW**3, np.uint8),
        np.empty(WINDOW**3, np.float32),
    )


@inner
def search_regions(roadmap: Roadmap, work: Workspace, start: int, goal: int) -> None:
    """Point `work.onward` along a short way between two regions of one component."""
    queue, costs, aim = work.queue, work.costs, anchor_of(roadmap.anchors, start)
    beeline = voxels_apart(anchor_of(roadmap.anchors, goal), aim)  # Taken from every key, which rounds less.
    clear(queue)
    push(queue, 0.0, goal)  # Backward, so that the links lead forward.
    costs[goal] = 0.0
    while costs[uint64(start)] != CLOSED:
        region = uint64(pop(queue))
        cost, costs[region] = costs[region], CLOSED
        if cost == CLOSED:
            continue
        first, end = int64(roadmap.first_edge[region]), int64(roadmap.first_edge[region + uint64(1)])
        while first < end:
            better = cost + load_lanes(roadmap.lengths, first) < gather(costs, roadmap.targets, first)
            better &= (1 << least(end - first, SINGLES)) - 1
            while better:
                edge, better = uint64(first + lowest_bit(better)), better & (better - 1)
                target, reached = int64(roadmap.targets[edge]), cost + roadmap.lengths[edge]
                costs[uint64(target)], work.onward[uint64(target)] = reached, region
                to_go = GREED * voxels_apart(anchor_of(roadmap.anchors, target), aim)
                push(queue, reached + to_go - beeline, target)
                prefetch(roadmap.targets, roadmap.first_edge[uint64(target)])
                prefetch(roadmap.lengths, roadmap.first_edge[uint64(target)])
            first += SINGLES
    for entry in range(queue.filled[ADDED]):
        costs[uint64(queue.entries[entry, ITEM])] = math.inf


@inner
def _cell(voxel: Voxel) -> int:
    """A voxel's place in the window. The window wraps around, so it needs no corner."""
    return ((voxel[0] & (WINDOW - 1)) * WINDOW + (voxel[1] & (WINDOW - 1))) * WINDOW + (
        voxel[2] & (WINDOW - 1)
    )


@inner
def _step(voxel: Voxel, face: int, count: int) -> Voxel:
    di, dj, dk = anchor_of(_FACES, face)
    return voxel[0] + count * di, voxel[1] + count * dj, voxel[2] + count * dk


@inner
def search_voxels(grid: Grid, work: Workspace, start: Voxel, goal: Voxel) -> None:
    """Find a way between the ends of a hop, within two blocks each way. `next_voxel` follows it."""
    low = (min(start[0], goal[0]) & -BLOCK, min(start[1], goal[1]) & -BLOCK, min(start[2], goal[2]) & -BLOCK)
    queue, faces, steps = work.queue, work.faces, work.steps
    for cell in range(len(faces)):
        faces[cell] = _UNSEEN
    clear(queue)
    push(queue, 0.0, _cell(goal))
    faces[_cell(goal)], steps[_cell(goal)] = _ROOT, 0.0
    while faces[_cell(start)] == _UNSEEN and not is_empty(queue):
        cell = pop(queue)
        i, j, k = cell >> (2 * SHIFT + 2), cell >> (SHIFT + 1), cell
        voxel = (
            low[0] + (i - low[0]) % WINDOW,
            low[1] + (j - low[1]) % WINDOW,
            low[2] + (k - low[2]) % WINDOW,
        )
        for face in range(6):
            beside = _step(voxel, face, 1)
            in_window = 0 <= beside[face >> 1] - low[face >> 1] < WINDOW
            if in_window and faces[_cell(beside)] == _UNSEEN and is_free(grid, beside):
                cost = steps[cell] + 1.0 + WALL_COST * _walls_beside(grid, beside)
                faces[_cell(beside)], steps[_cell(beside)] = face, cost
                push(queue, cost + HOP_GREED * voxels_apart(beside, start), _cell(beside))


@inner
def _walls_beside(grid: Grid, voxel: Voxel) -> int:
    walls = 0
    for face in range(6):
        walls += not is_free(grid, _step(voxel, face, 1))
    return walls


@inner
def next_voxel(work: Workspace, voxel: Voxel) -> Voxel:
    """One step along the way that `search_voxels` found."""
    return _step(voxel, int64(work.faces[_cell(voxel)]), -1)
