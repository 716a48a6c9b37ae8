"""The shortest way over a ribbon of voxels, by dynamic programming along it.

A ribbon runs along the grid's x or y axis. Each of its columns lies across that axis at one height. Every
RUN columns there is a station, and a way goes in a straight line from a voxel of one station to one of the
next. That gives it any heading to within a few degrees, and every gap that the grid has.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inner, kernel
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import Grid, is_free

RUN = 8  # Columns from one station to the next.
WIDTH = 320  # Voxels across a ribbon.
STEEPEST = 24  # Voxels sideways in one run.
TIGHT = 0.03  # Voxels of length that each voxel beside a blocked one counts for, on top of its own.
BLOCKED = 4096.0  # What a blocked voxel adds to a tally in which a tight one adds 1.
_MARGIN = 2 * STEEPEST  # Room for a run and the ribbon's own shift, so that no loop needs an edge case.


class Ribbon(NamedTuple):
    """Column c is at `first` + c·`sense` along the axis."""

    axis: int
    first: int
    sense: int
    heights: Array  # (columns,)
    edges: Array  # (stations,): the first voxel across.


def shortest_way(grid: Grid, guide: Array, cone: float = math.pi) -> tuple[float, Array] | None:
    """A way between the ends of some voxels (n, 3), at their heights and near them, if there is one.

    It heads no more than `cone` radians from the line between those ends.
    Returns its length in voxels as seen from above, and its corners, which straight runs of free voxels join.
    """
    reach = guide[-1] - guide[0]
    axis = int(abs(reach[1]) > abs(reach[0]))
    sense, columns = int(np.sign(reach[axis])), np.arange(abs(reach[axis]) + 1)
    if len(columns) <= RUN:
        return None
    progress = np.maximum.accumulate(sense * (guide[:, axis] - guide[0, axis]))
    heights, middles = (
        np.interp(columns, progress, guide[:, n]).round().astype(np.int64) for n in (2, 1 - axis)
    )
    heights[[0, -1]], middles[[0, -1]] = guide[[0, -1], 2], guide[[0, -1], 1 - axis]
    edges = middles[np.append(columns[:-1:RUN], -1)] - WIDTH // 2
    for station in range(1, len(edges)):
        edges[station] = min(
            max(edges[station], edges[station - 1] - STEEPEST), edges[station - 1] + STEEPEST
        )

    heading, slopes = math.atan2(reach[1 - axis], abs(reach[axis])), np.arange(-STEEPEST, STEEPEST + 1)
    slopes = slopes[np.abs(np.arctan2(slopes, RUN) - heading) <= cone]
    ribbon = Ribbon(axis, int(guide[0, axis]), sense, heights, edges)
    padded = WIDTH + 2 * _MARGIN
    costs, chosen = (
        np.full((len(edges), padded), math.inf, np.float32),
        np.empty((len(edges), padded), np.int8),
    )
    costs[0, _MARGIN + WIDTH // 2] = 0.0
    tallies, crossed = np.zeros((RUN, padded + 1), np.float32), np.empty(WIDTH, np.float32)
    _sweep(grid, ribbon, slopes, tallies, crossed, costs, chosen)

    last = middles[-1] - edges[-1]
    if not (0 <= last < WIDTH and costs[-1, _MARGIN + last] < math.inf):
        return None
    return float(costs[-1, _MARGIN + last]), _corners(ribbon, chosen, middles[-1])


def _corners(ribbon: Ribbon, chosen: Array, end: int) -> Array:
    """Trace the way back. In each column it arrives, then climbs, then moves across."""
    across = np.full(len(ribbon.heights), end)
    for station in range(len(ribbon.edges) - 1, 0, -1):
        first = (station - 1) * RUN
        run, slope = (
            min(RUN, len(across) - 1 - first),
            int(chosen[station, _MARGIN + end - ribbon.edges[station]]),
        )
        end -= slope
        across[first : first + run] = [end + _offset(slope, step, run) for step in range(run)]
    along = ribbon.first + ribbon.sense * np.arange(len(across))
    columns = np.arange(len(across)).repeat(3)[2:]
    phase = np.tile([0, 1, 2], len(across))[2:]
    level = along[columns], across[columns - (phase < 2)]
    way = np.column_stack([level[ribbon.axis], level[1 - ribbon.axis], ribbon.heights[columns - (phase < 1)]])
    return way[np.append(True, np.diff(way, axis=0).any(axis=1))]


@inner
def _offset(slope: int, step: int, run: int) -> int:
    """How far sideways a way has come after some columns of a run."""
    return math.floor(slope * step / run + 0.5)


@kernel
def _sweep(
    grid: Grid, ribbon: Ribbon, slopes: Array, tallies: Array, crossed: Array, costs: Array, chosen: Array
) -> None:
    """Fill in the cost of reaching each voxel of each station, and the slope that does it."""
    for station in range(len(ribbon.edges) - 1):
        run = min(RUN, len(ribbon.heights) - 1 - station * RUN)
        for step in range(run):
            _tally(grid, ribbon, station * RUN + step + 1, ribbon.edges[station] - _MARGIN, tallies[step])
        here, reached = costs[station, _MARGIN:], False
        for slope in slopes:
            for lane in range(len(crossed)):
                crossed[lane] = 0.0
            for step in range(run):
                a, b = _offset(slope, step, run), _offset(slope, step + 1, run)
                before, through = (
                    tallies[step, _MARGIN + min(a, b) :],
                    tallies[step, _MARGIN + max(a, b) + 1 :],
                )
                for lane in range(len(crossed)):
                    crossed[lane] += through[lane] - before[lane]
            landing = _MARGIN + slope + ribbon.edges[station] - ribbon.edges[station + 1]
            there, choice = costs[station + 1, landing:], chosen[station + 1, landing:]
            length = float32(math.sqrt(run**2 + slope**2))
            for lane in range(len(crossed)):
                cost = here[lane] + length + float32(TIGHT) * crossed[lane]
                better = (crossed[lane] < float32(BLOCKED)) & (cost < there[lane])
                there[lane], choice[lane] = cost if better else there[lane], slope if better else choice[lane]
                reached |= better
        if not reached:
            break


@inner
def _tally(grid: Grid, ribbon: Ribbon, column: int, edge: int, tally: Array) -> None:
    """Write the running total across a column. A voxel must be free from the last height to this one."""
    along, low, high = (
        ribbon.first + ribbon.sense * column,
        ribbon.heights[column - 1],
        ribbon.heights[column],
    )
    total, last, before_last = 0.0, False, False
    for lane in range(len(tally)):  # A voxel is counted once the next is known.
        i, j = (edge + lane, along) if ribbon.axis else (along, edge + lane)
        free = True
        for k in range(min(low, high), max(low, high) + 1):
            free &= is_free(grid, (i, j, k))
        total += BLOCKED if not last else 0.0 if free and before_last else 1.0
        tally[lane], before_last, last = total, last, free
