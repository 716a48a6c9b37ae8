"""Stage 1 on a live map: A* over bricks, which takes unseen space for free.

A node is the part of one brick that a route has reached, as a word. So a step costs a few instructions, and
yet the search finds every gap that one voxel fits through. A run of steps in the open costs its straight
length from the last corner, so routes do not keep to the lattice's eight directions.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, least, most, norm
from stitcher_ros.search.heap import Heap, clear, is_empty, pop, push
from stitcher_ros.search.routes.live.traversal_costs import brushes, extra_cost, is_underground
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import Triple, across, beyond, bit_of, flood
from stitcher_ros.world.live.bricks import Bricks, passable, slot_of
from stitcher_ros.world.scratch import scratch

MAX_NODES = 300_000
CLIMB = 1.0  # The cost of a brick up or down, on top of the level way.
ASIDE = 0.1  # The cost of each brick above or below an even slope. It settles ties.
NO_FACE = 7
MOST_STEPS = 14  # From one node.

# Columns of a node. It is one or two faces on from its parent, and chained to the others of its brick.
# After a diagonal step, PASSED holds the voxels of the brick between, so that no trace reads a newer map.
PLACE, VOXELS, PARENT, FACES, NEXT, CLOSED, CORNER, PASSED, COLUMNS = 0, 3, 4, 5, 6, 7, 8, 9, 10
ARRIVED, AT_EDGE, ENCLOSED, SPENT = range(4)


class Workspace(NamedTuple):
    """Nothing in it needs clearing between searches."""

    heads: Array  # (slots,): a brick's newest node, if that node says so too.
    nodes: Array  # (MAX_NODES, COLUMNS)
    costs: Array
    heap: Heap


class Query(NamedTuple):
    """From one voxel to another. With a stand-off, to anywhere at its height and so many bricks from it."""

    start: Triple
    goal: Triple
    standoff: float
    greed: float = 1.3  # The weight on the heuristic.
    shuns_occlusion: bool = False  # Whether it prefers seen space near its start.
    above_ground: bool = False  # Whether it keeps from going beneath a surface that is lower than its start.


class Outcome(NamedTuple):
    verdict: int
    node: int  # Where the search ended, or else the node nearest the goal.
    nodes: int


NOT_BEGUN = Outcome(SPENT, 0, 0)


def new_workspace(bricks: Bricks) -> Workspace:
    heads, nodes = scratch(bricks.words.shape[1:], np.int32), scratch((MAX_NODES, COLUMNS), np.int64)
    heap = Heap(scratch((2 * MAX_NODES + 2,), float), scratch((2 * MAX_NODES + 2,), np.int64))
    return Workspace(heads, nodes, np.empty(MAX_NODES), heap)


@inner
def place_of(nodes: Array, node: int) -> Triple:
    return nodes[node, PLACE], nodes[node, PLACE + 1], nodes[node, PLACE + 2]


@inner
def _offset(voxel: Triple, brick: Triple) -> Vec:
    """From a brick to the one that holds a voxel."""
    return Vec(
        float((voxel[0] >> 2) - brick[0]),
        float((voxel[1] >> 2) - brick[1]),
        float((voxel[2] >> 2) - brick[2]),
    )


@inner
def _to_go(query: Query, brick: Triple) -> float:
    """The cost of the way to the goal, were nothing in it."""
    x, y, z = _offset(query.goal, brick)
    level = math.sqrt(x * x + y * y)
    return CLIMB * abs(z) + (most(query.standoff - level, 0.0) if query.standoff else level)


@inner
def _run(corner: Triple, brick: Triple) -> tuple[float, float]:
    """The level distance between two bricks: in a straight line, and in steps along sides and diagonals."""
    x, y = float(abs(brick[0] - corner[0])), float(abs(brick[1] - corner[1]))
    return math.sqrt(x * x + y * y), most(x, y) + (math.sqrt(2) - 1) * least(x, y)


@inner
def _leads_out(bricks: Bricks, goal: Triple, brick: Triple) -> bool:
    """Whether a brick is on a side of the window, or on its top or bottom with the goal beyond."""
    (i, j, k), low, high = brick, bricks.low, bricks.high
    if i == low[0] or i == high[0] - 1 or j == low[1] or j == high[1] - 1:
        return True
    return (k == low[2] and goal[2] >> 2 < k) or (k == high[2] - 1 and goal[2] >> 2 > k)


@inner
def _offer(bricks: Bricks, work: Workspace, count: int, brick: Triple, voxels: int, cost: float) -> int:
    """The node for a new way to these voxels, which is `count` for a new one. Or −1 if it is no gain."""
    nodes, slot = work.nodes, slot_of(bricks, brick[0], brick[1], brick[2])
    head = int64(work.heads[slot])
    node = head = head if 0 <= head < count and place_of(nodes, head) == brick else -1
    while node >= 0:
        if not voxels & ~nodes[node, VOXELS] and (nodes[node, CLOSED] or work.costs[node] <= cost + 1e-9):
            return -1
        if voxels == nodes[node, VOXELS]:
            return node
        node = nodes[node, NEXT]
    nodes[count, PLACE], nodes[count, PLACE + 1], nodes[count, PLACE + 2] = brick
    nodes[count, VOXELS], nodes[count, NEXT], nodes[count, CLOSED], work.heads[slot] = voxels, head, 0, count
    return count


@kernel
def search(bricks: Bricks, work: Workspace, query: Query, so_far: Outcome, budget: int) -> Outcome:
    """Begin at a passable voxel, or go on with a search that is SPENT, until it has `budget` nodes."""
    nodes, (x, y, z), goal = work.nodes, query.start, query.goal
    first, goal_bit = (x >> 2, y >> 2, z >> 2), 1 << bit_of(goal[0], goal[1], goal[2])
    slope = _offset(goal, first).z / most(_run(first, (goal[0] >> 2, goal[1] >> 2, 0))[0], 1.0)
    _, best, count = so_far
    if not count:
        start = 1 << bit_of(x, y, z)
        _offer(bricks, work, 0, first, start | flood(start, passable(bricks, first)), 0.0)
        nodes[0, PARENT], nodes[0, CORNER], work.costs[0], count = -1, 0, 0.0, 1
        clear(work.heap)
        push(work.heap, 0.0, 0)
    best_gap = _to_go(query, place_of(nodes, best))
    while not is_empty(work.heap):
        if count + MOST_STEPS > budget or work.heap.items[0] + MOST_STEPS > 2 * MAX_NODES:
            return Outcome(SPENT, best, count)
        node = pop(work.heap)
        if nodes[node, CLOSED]:
            continue
        nodes[node, CLOSED], brick = 1, place_of(nodes, node)
        gap = _to_go(query, brick)
        if gap == 0.0 and (query.standoff > 0.0 or nodes[node, VOXELS] & goal_bit != 0):
            return Outcome(ARRIVED, node, count)
        if query.above_ground and node and is_underground(bricks, brick, nodes[node, VOXELS], z):
            continue
        if _leads_out(bricks, goal, brick):
            return Outcome(AT_EDGE, node, count)
        if gap < best_gap:
            best, best_gap = node, gap
        count = _expand(bricks, work, query, slope, node, count)
    return Outcome(ENCLOSED, best, count)


@inner
def _expand(bricks: Bricks, work: Workspace, query: Query, slope: float, node: int, count: int) -> int:
    """Step through each face, and through two for each level diagonal. Returns the count of nodes."""
    nodes, brick, diagonals_done = work.nodes, place_of(work.nodes, node), 0
    distance = norm(_offset(query.start, brick)) if query.shuns_occlusion else math.inf
    extra = extra_cost(bricks, brick, distance)
    corner = node if brushes(bricks, brick) else nodes[node, CORNER]
    line_so_far, steps_so_far = _run(place_of(nodes, corner), brick)
    for face in range(6):
        beside = beyond(brick, face)
        entered = flood(across(nodes[node, VOXELS], face), passable(bricks, beside))
        for turn in range(0 if not entered else 3 if face < 4 else 1):
            onto, voxels, then, length = beside, entered, NO_FACE, 1.0 if face < 4 else CLIMB
            if turn:
                then, length = (face & 2 ^ 2) + turn - 1, math.sqrt(2)
                diagonal = 1 << 2 * (min(face, then) & 1) + (max(face, then) & 1)
                if diagonals_done & diagonal:  # The other way round has reached all of that brick.
                    continue
                onto = beyond(beside, then)
                allowed = passable(bricks, onto)
                voxels = flood(across(entered, then), allowed)
                diagonals_done |= diagonal if voxels == allowed else 0
            line, steps = _run(place_of(nodes, corner), onto)
            runs_on = steps > steps_so_far + length - 1e-6
            cost = work.costs[node] + (line - line_so_far if runs_on else length) + extra * length
            child = _offer(bricks, work, count, onto, voxels, cost) if voxels else -1
            if child >= 0:
                count += child == count
                nodes[child, PARENT], nodes[child, PASSED] = node, entered
                nodes[child, FACES] = face | then << 3
                nodes[child, CORNER], work.costs[child] = corner if runs_on or face >= 4 else node, cost
                x, y, z = _offset(query.goal, onto)
                astray = ASIDE * abs(z - slope * math.sqrt(x * x + y * y))
                push(work.heap, cost + query.greed * _to_go(query, onto) + astray, child)
    return count
