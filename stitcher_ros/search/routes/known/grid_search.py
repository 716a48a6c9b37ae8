"""A* on the grid, at two levels: over the regions of the whole map, and over the voxels of one hop."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, uint64
from stitcher_ros.search.heap import Heap, clear, is_empty, new_heap, pop, push
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import BLOCK, SHIFT, Grid, Voxel, is_free
from stitcher_ros.world.roadmap import Roadmap, anchor_of, voxels_apart

WINDOW = 2 * BLOCK  # Both ends of a hop lie in a cube of this side.
GREED = 1.15  # Weight on the heuristic over regions. Most hops cost more than their length anyway.
HOP_GREED = 2.0  # And within a hop, which is straightened afterwards.
WALL_COST = 0.7  # Steps added for each blocked voxel beside a step, to keep to the middle of a gap.
CLOSED = -1.0
_FACES = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)], np.int32)
_UNSEEN, _ROOT = 255, 254


class Workspace(NamedTuple):
    """Memory that one thread reuses from search to search, so that none of it is cleared whole."""

    heap: Heap
    costs: Array  # (regions,). Infinite between searches.
    onward: Array  # (regions,): the next region on the way to the goal.
    touched: Array  # (regions,)
    faces: Array  # (WINDOW³,): the step that reached each voxel.
    steps: Array  # (WINDOW³,): the cost of reaching it.


def new_workspace(roadmap: Roadmap) -> Workspace:
    regions = len(roadmap.anchors)
    return Workspace(
        new_heap(max(len(roadmap.targets) + 1, WINDOW**3)),
        np.full(regions, math.inf),
        np.empty(regions, np.int32),
        np.empty(regions, np.int32),
        np.empty(WINDOW**3, np.uint8),
        np.empty(WINDOW**3, np.float32),
    )


@inner
def search_regions(roadmap: Roadmap, work: Workspace, start: int, goal: int) -> None:
    """Point `work.onward` along a short way between two regions of one component."""
    heap, costs, aim = work.heap, work.costs, anchor_of(roadmap.anchors, start)
    clear(heap)
    push(heap, 0.0, goal)  # Backward, so that the links lead forward.
    costs[goal], work.touched[0], touched = 0.0, goal, 1
    while costs[start] != CLOSED:
        region = pop(heap)
        cost, costs[region] = costs[region], CLOSED
        if cost == CLOSED:
            continue
        for edge in range(roadmap.first_edge[region], roadmap.first_edge[region + 1]):
            target, reached = int64(roadmap.targets[uint64(edge)]), cost + roadmap.lengths[uint64(edge)]
            if reached < costs[uint64(target)]:
                if costs[target] == math.inf:
                    work.touched[touched], touched = target, touched + 1
                costs[target], work.onward[target] = reached, region
                push(heap, reached + GREED * voxels_apart(anchor_of(roadmap.anchors, target), aim), target)
    for index in range(touched):
        costs[work.touched[index]] = math.inf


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
    heap, faces, steps = work.heap, work.faces, work.steps
    for cell in range(len(faces)):
        faces[cell] = _UNSEEN
    clear(heap)
    push(heap, 0.0, _cell(goal))
    faces[_cell(goal)], steps[_cell(goal)] = _ROOT, 0.0
    while faces[_cell(start)] == _UNSEEN and not is_empty(heap):
        cell = pop(heap)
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
                push(heap, cost + HOP_GREED * voxels_apart(beside, start), _cell(beside))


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
