"""The way across open country toward a far target, by dynamic programming on a sheet of voxels.

The search over bricks keeps a way until something blocks it, which is found out late: each trunk hides the
next. This way is cheap enough to find afresh for every stride. It bends little, and keeps out of shadows.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inner, kernel
from stitcher_ros.compiled.vec import Vec, as_vec, least, most, store
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import bit_of
from stitcher_ros.world.live.bricks import BLOCKED, KNOWN, Bricks, holds, passable, slot_of, voxel_at

RUN, RUNS = 8, 25  # Columns of a straight run, and the most runs of a way.
SIDEWAYS, SHARPEST = 10, 5  # Lanes that a run may cross, and by how many more or fewer than the last.
MIDDLE = 80  # The lane of the straight line.
LANES = 2 * MIDDLE + 1

# Tolls, in lengths of open way.
UNSEEN, TIGHT = 0.03, 0.02  # For an unseen voxel, and for one beside a blocked one.
SHADOW, SHADOW_REACH = 0.3, 20.0  # For an unseen one behind an obstacle, which may go on for so many voxels.
FADE = 40.0  # Columns at which that is halved: a far shadow is seen into before the vehicle must choose.
TURN = 0.7  # For a run that turns by a radian.
_SHUT = 1e6


class Sheet(NamedTuple):
    """A plane through the vehicle and its target, level from side to side. In voxels."""

    origin: Vec
    along: Vec  # From one column to the next.
    across: Vec  # From one lane to the next.


def fairway(bricks: Bricks, start: Array, velocity: Array, target: Array, columns: int) -> Array | None:
    """The points (n, 3) of a way over so many columns, or None if it would have to turn aside further.

    Positions are in voxels, and the velocity is a share of the top speed.
    """
    offset = target - start
    to_go = math.hypot(offset[0], offset[1])
    x, y, _ = along = offset / to_go
    sheet, runs = Sheet(as_vec(start), as_vec(along), Vec(-y, x, 0.0)), min(columns // RUN, RUNS)
    tolls = np.full((runs * RUN + 1, LANES + 2 * SIDEWAYS), _SHUT, np.float32)
    _survey(bricks, sheet, tolls, np.empty_like(tolls))

    angles = np.arctan2(np.arange(-SIDEWAYS, SIDEWAYS + 1), RUN)
    heading = math.atan2(velocity @ sheet.across, velocity[:2] @ along[:2])
    turns = (TURN * RUN * np.subtract.outer(angles, angles) ** 2).astype(np.float32)
    costs = np.full((runs + 1, len(angles), tolls.shape[1]), _SHUT, np.float32)
    costs[0, :, SIDEWAYS + MIDDLE] = TURN * RUN * math.hypot(*velocity) * (angles - heading) ** 2
    _sweep(tolls, turns, costs, np.empty(LANES, np.float32))

    aside = np.arange(tolls.shape[1]) - (SIDEWAYS + MIDDLE)
    totals = costs[-1] + np.hypot(to_go - runs * RUN, aside)
    slope, lane = divmod(int(totals.argmin()), len(aside))
    if totals[slope, lane] >= _SHUT:
        return None
    path = np.empty((runs * RUN, 3))
    _trace(sheet, turns, costs, slope, lane, path)
    return path


@inner
def _place(sheet: Sheet, column: int, lane: int) -> Vec:
    return sheet.origin + float(column) * sheet.along + float(lane - SIDEWAYS - MIDDLE) * sheet.across


@inner
def _drift(slope: int, step: int) -> int:
    """The lanes that a run has crossed after some of its columns."""
    return ((slope - SIDEWAYS) * step + RUN // 2) // RUN


@kernel
def _survey(bricks: Bricks, sheet: Sheet, tolls: Array, depths: Array) -> None:
    """Write each voxel's toll. Its depth is the way to it from an obstacle, through what that hides."""
    depths[0] = SHADOW_REACH
    for column in range(1, len(tolls)):
        toll, depth, before = tolls[column], depths[column], depths[column - 1]
        depth[:], shadow = SHADOW_REACH, SHADOW / (1.0 + (column / FADE) ** 2)
        for lane in range(SIDEWAYS, SIDEWAYS + LANES):
            x, y, z = voxel_at(_place(sheet, column, lane))
            i, j, k, bit = x >> 2, y >> 2, z >> 2, bit_of(x, y, z)
            slot = slot_of(bricks, i, j, k)
            if not passable(bricks, (i, j, k)) >> bit & 1:
                if holds(bricks, i, j, k) and bricks.words[BLOCKED, slot] >> bit & 1:
                    depth[lane] = 0.0
            elif bricks.words[KNOWN, slot] >> bit & 1:
                toll[lane] = 0.0
            else:
                depth[lane] = least(before[lane] + 1.0, least(before[lane - 1], before[lane + 1]) + 1.4)
                toll[lane] = UNSEEN + shadow * most(1.0 - depth[lane] / SHADOW_REACH, 0.0)
        for lane in range(SIDEWAYS, SIDEWAYS + LANES):
            toll[lane] += TIGHT * (least(depth[lane - 1], depth[lane + 1]) == 0.0)


@inner
def _before(run: int, slope: int) -> tuple[int, int]:
    """The range of slopes that may lead into a run. The first has paid for its turn."""
    reach = SHARPEST if run else 0
    return max(slope - reach, 0), min(slope + reach, 2 * SIDEWAYS) + 1


@kernel
def _sweep(tolls: Array, turns: Array, costs: Array, best: Array) -> None:
    """Fill in the cost of ending each run at each slope in each lane."""
    for run in range(len(costs) - 1):
        for slope in range(len(turns)):
            for lane in range(LANES):
                best[lane] = _SHUT
            for last in range(*_before(run, slope)):
                so_far, turn = costs[run, last, SIDEWAYS:], turns[slope, last]
                for lane in range(LANES):
                    best[lane] = least(best[lane], so_far[lane] + turn)
            stretch = float32(math.sqrt(1.0 + ((slope - SIDEWAYS) / RUN) ** 2))
            for step in range(1, RUN + 1):
                toll = tolls[run * RUN + step, SIDEWAYS + _drift(slope, step) :]
                for lane in range(LANES):
                    best[lane] += stretch * (float32(1.0) + toll[lane])
            landed = costs[run + 1, slope, slope:]
            for lane in range(LANES):
                landed[lane] = best[lane]


@kernel
def _trace(sheet: Sheet, turns: Array, costs: Array, slope: int, lane: int, path: Array) -> None:
    """Write the way that ends at a slope in a lane, from its end back."""
    for run in range(len(costs) - 2, -1, -1):
        lane -= slope - SIDEWAYS
        for step in range(1, RUN + 1):
            column = run * RUN + step
            store(path, column - 1, 0, _place(sheet, column, lane + _drift(slope, step)))
        best, turn = math.inf, turns[slope]
        for last in range(*_before(run, slope)):
            if costs[run, last, lane] + turn[last] < best:
                best, slope = costs[run, last, lane] + turn[last], last
