"""Stage 1 on a live map: A* over bricks, which takes unseen space for free.

A node is the part of one brick that a route has reached, as a word. So a step costs a few instructions, and
yet the search finds every gap that one voxel fits through.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, cross, least, most, norm
from stitcher_ros.search.heap import Heap, clear, is_empty, new_heap, pop, push
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import ALL, Triple, across, beyond, bit_of, count_bits, flood, is_upright
from stitcher_ros.world.live.bricks import BLOCKED, KNOWN, OCCUPIED, Bricks, passable, slot_of

MAX_NODES = 300_000
GREED = 1.2  # The weight on the heuristic.
CLIMB = 1.0  # The cost of a brick up or down, on top of the level way.
CROWDING = 3.0  # The extra cost of a brick that is nearly all blocked.
PINCH, PINCH_REACH = 1.0, 2  # The extra cost of a brick that is blocked so many bricks to either side.
LIKELY_WALL, WALL_REACH = 2.0, 6  # The extra cost of an unseen brick within so many above or below a return.
ASIDE = 0.03  # The cost of each brick off the straight line. It settles ties.
NO_FACE = 7

# Columns of a node. It is one or two faces on from its parent, and chained to the others of its brick.
PLACE, VOXELS, PARENT, FACES, NEXT, CLOSED = 0, 3, 4, 5, 6, 7
ARRIVED, AT_EDGE, ENCLOSED, SPENT = range(4)


class Workspace(NamedTuple):
    """Nothing in it needs clearing between searches."""

    heads: Array  # (slots,): a brick's newest node, if that node says so too.
    nodes: Array  # (MAX_NODES, 8)
    costs: Array
    heap: Heap


class Quest(NamedTuple):
    """From one voxel to another. With a stand-off, to anywhere at its height and so many bricks from it."""

    start: Triple
    goal: Triple
    standoff: float
    budget: int  # Nodes.


class Outcome(NamedTuple):
    verdict: int
    node: int  # Where the search ended, or else the node nearest the goal.
    nodes: int


def new_workspace(bricks: Bricks) -> Workspace:
    heads, nodes = np.zeros(bricks.words.shape[1], np.int32), np.zeros((MAX_NODES, 8), np.int64)
    return Workspace(heads, nodes, np.empty(MAX_NODES), new_heap(2 * MAX_NODES))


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
def _to_go(quest: Quest, brick: Triple) -> float:
    """The cost of the way to the goal, were nothing in it."""
    x, y, z = _offset(quest.goal, brick)
    level = most(abs(x), abs(y)) + (math.sqrt(2) - 1) * least(abs(x), abs(y))
    return CLIMB * abs(z) + (most(quest.standoff - level, 0.0) if quest.standoff else level)


@inner
def _toll(bricks: Bricks, brick: Triple) -> float:
    """The cost of each unit of way through a brick. Walls and trunks go on where they are not seen."""
    (i, j, k), words = brick, bricks.words
    toll = 1.0 + CROWDING * (count_bits(words[BLOCKED, slot_of(bricks, i, j, k)]) / 64) ** 2
    pinch = 0
    for axis in range(3):
        di, dj, dk = PINCH_REACH * (axis == 0), PINCH_REACH * (axis == 1), PINCH_REACH * (axis == 2)
        one_side = count_bits(words[BLOCKED, slot_of(bricks, i + di, j + dj, k + dk)])
        pinch += min(one_side, count_bits(words[BLOCKED, slot_of(bricks, i - di, j - dj, k - dk)]))
    toll += PINCH / 64 * pinch
    if count_bits(words[KNOWN, slot_of(bricks, i, j, k)]) < 32:
        for way in range(-1, 2, 2):
            for step in range(1, WALL_REACH + 1):
                slot = slot_of(bricks, i, j, k + way * step)
                if not bricks.low[2] <= k + way * step < bricks.high[2] or words[KNOWN, slot] == ALL:
                    break
                if words[OCCUPIED, slot]:
                    if is_upright(words[OCCUPIED, slot]):
                        return toll + LIKELY_WALL
                    break
    return toll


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
    node = head = head if head < count and place_of(nodes, head) == brick else -1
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
def search(bricks: Bricks, work: Workspace, quest: Quest) -> Outcome:
    """Search from a passable voxel. Each step is through one face, or through two for a level diagonal."""
    nodes, (x, y, z), goal = work.nodes, quest.start, quest.goal
    first, goal_bit = (x >> 2, y >> 2, z >> 2), 1 << bit_of(goal[0], goal[1], goal[2])
    line = (ASIDE / most(norm(_offset(goal, first)), 1.0)) * _offset(goal, first)
    _offer(bricks, work, 0, first, flood(1 << bit_of(x, y, z), passable(bricks, first)), 0.0)
    nodes[0, PARENT], work.costs[0], count, best, best_gap = -1, 0.0, 1, 0, math.inf
    clear(work.heap)
    push(work.heap, 0.0, 0)
    while not is_empty(work.heap):
        node = pop(work.heap)
        if nodes[node, CLOSED]:
            continue
        nodes[node, CLOSED], brick = 1, place_of(nodes, node)
        gap = _to_go(quest, brick)
        if gap == 0.0 and (quest.standoff > 0.0 or nodes[node, VOXELS] & goal_bit != 0):
            return Outcome(ARRIVED, node, count)
        if _leads_out(bricks, goal, brick):
            return Outcome(AT_EDGE, node, count)
        if gap < best_gap:
            best, best_gap = node, gap
        if count + 16 > quest.budget or work.heap.items[0] + 16 > 2 * MAX_NODES:
            return Outcome(SPENT, best, count)
        toll, turned = _toll(bricks, brick), 0
        for face in range(6):
            beside = beyond(brick, face)
            entered = flood(across(nodes[node, VOXELS], face), passable(bricks, beside))
            for turn in range(0 if not entered else 3 if face < 4 else 1):
                onto, voxels, then, length = beside, entered, NO_FACE, 1.0 if face < 4 else CLIMB
                if turn:
                    then, length = (face & 2 ^ 2) + turn - 1, math.sqrt(2)
                    onto, corner = (
                        beyond(beside, then),
                        1 << 2 * (min(face, then) & 1) + (max(face, then) & 1),
                    )
                    if turned & corner:  # The other way round has reached all of it.
                        continue
                    allowed = passable(bricks, onto)
                    voxels = flood(across(entered, then), allowed)
                    turned |= corner if voxels == allowed else 0
                cost = work.costs[node] + toll * length
                child = _offer(bricks, work, count, onto, voxels, cost) if voxels else -1
                if child >= 0:
                    count += child == count
                    nodes[child, PARENT], nodes[child, FACES], work.costs[child] = (
                        node,
                        face | then << 3,
                        cost,
                    )
                    astray = norm(cross(line, _offset(goal, onto)))
                    push(work.heap, cost + GREED * _to_go(quest, onto) + astray, child)
    return Outcome(ENCLOSED, best, count)
