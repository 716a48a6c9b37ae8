"""How far a cell with no return shows space to be empty. That depends on the returns that border it.

A run is a stretch of blank cells along a row or a column, and its ends are the cells that bound it.
"""

import math
from typing import NamedTuple

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import float32, inner, int64, kernel
from stitcher_ros.compiled.vec import least, most
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.evidence.floor import Rises, rise_of
from stitcher_ros.world.live.image import BLANK

# A return may be the edge of something in the blind zone if its range is within this factor of the least
# that the sensor has given. With both ends of a run near, the zone may also be a box.
ONE_END, BOTH_ENDS = 1.15, 1.6
LARGEST_BLIND_ZONE = 1.15  # Metres.
BLIND_SPAN = math.pi / 2  # How far from its edge such a thing may hide the view.
THIN = math.radians(8)  # What is narrower is no part of such a thing.
WIDEST_LOSS = 1.1 * math.pi  # A wider run is no lost sector, and no gap between two things.
FLOOR_IN_RANGE = 0.8  # Of max_range: a floor this near must give a return.
FLOOR_MARGIN = 0.15  # Metres.
STEADY_SCANS = 3
FULL_ROW = 0.75  # The share of a row that has returns, where a lidar's view ends beside it.


class Rules(NamedTuple):
    """Lengths in metres, and angles in radians."""

    reach: float  # The most that a blank frees.
    max_range: float
    trusted: float  # The range at which neighbouring rays are a clearance apart.
    step: float
    least_run: int  # A shorter one may be rays that were lost.
    nearest: float  # The least range that the sensor has given.
    floor: float  # Its depth below the sensor, or infinity.
    all_round: bool
    exact: bool  # Whether the sensor is taken to give a return from every surface.
    sparse: bool  # Whether a return with blanks all round it may be part of a surface.


class Work(NamedTuple):
    """Room for a kernel. The first two are as large as the image."""

    ends: Array  # The ranges, less the lone returns.
    support: Array  # How far the run along its column vouches for a cell.
    whole: Array  # (columns): whether a column has no return.


class Findings(NamedTuple):
    """Counts of cells."""

    lost: int  # In whole columns that should have had a return.
    blind: int  # Enclosed by returns at the edge of the blind zone.
    unviewed: int  # In rows beyond the edge of the real view.


@direct
@kernel
def weigh_blanks(
    ranges: Array, rises: Rises, rules: Rules, steady: Array, work: Work, reach: Array
) -> Findings:
    """Lower `reach`, the empty range of each blank cell, to what the image bears out.

    `steady` counts the scans for which each column has had no return.
    """
    _drop_lone(ranges, rules, work.ends)
    lost = blind = 0
    for column in range(ranges.shape[1]):
        lost += _weigh_column(work, rises, rules, column, reach)
        steady[column] = min(steady[column] + 1, STEADY_SCANS) if work.whole[column] else 0
        if work.whole[column] and steady[column] < STEADY_SCANS and not rules.exact:
            for row in range(len(ranges)):
                reach[row, column] = 0.0
    for row in range(len(ranges)):
        found = _weigh_row(work, rules, row, reach[row])
        lost, blind = lost + found[0], blind + found[1]
    unviewed = _weigh_empty_rows(work.ends, rises, rules, reach) if rules.all_round and not rules.exact else 0
    return Findings(lost, blind, unviewed)


@inner
def _drop_lone(ranges: Array, rules: Rules, ends: Array) -> None:
    """Dust before the sky is no edge of anything."""
    rows, columns = ranges.shape
    for row in range(rows):
        cells, out = ranges[row], ends[row]
        below, above = ranges[row - 1 if row else 1], ranges[row + 1 if row < rows - 1 else row - 1]
        out[0], out[columns - 1] = cells[0], cells[columns - 1]
        for column in range(columns - 2):
            beside = least(
                least(cells[column], cells[column + 2]), least(below[column + 1], above[column + 1])
            )
            out[column + 1] = cells[column + 1] if (beside < BLANK) | rules.sparse else BLANK


@inner
def _limit(rules: Rules, length: int, whole: bool, first: float, last: float) -> float:
    """The most that a run frees, to judge by its length and the ranges of its ends.

    A short one is a wider gap between rays. One between two near returns is a surface in the blind zone.
    """
    if most(first, last) < BOTH_ENDS * rules.nearest and length * rules.step < WIDEST_LOSS:
        return 0.0
    if length < rules.least_run and not whole:
        return least(least(first, last), rules.trusted / (length + 1))
    return rules.reach


@inner
def _hidden(rules: Rules, end: float, behind: float) -> int:
    """How many cells from the end of a run may be hidden by something in the blind zone.

    Its surface would go on `behind` the end, as a post's or a wire's does not.
    """
    return (
        int64(BLIND_SPAN / rules.step)
        if end < ONE_END * rules.nearest and behind < BLANK and not rules.exact
        else 0
    )


@inner
def _should_return(rules: Rules, rise: float) -> bool:
    """Whether a column whose lowest ray has a rise must hold a return.

    It must if it meets the floor. With no floor to go by, a real lidar's lost packets look like open air.
    """
    if rules.floor == math.inf:
        return rules.all_round and not rules.exact
    return rules.floor < -rise * FLOOR_IN_RANGE * rules.max_range


@inner
def _weigh_column(work: Work, rises: Rises, rules: Rules, column: int, reach: Array) -> int:
    """Things stand on the ground, so the return under a run vouches for the space out to its own range.

    Returns how many cells are lost.
    """
    ends, rows, start = work.ends, len(work.ends), 0
    work.whole[column], back = False, int64(THIN / rules.step) + 1
    while start < rows:
        if ends[start, column] < BLANK:
            start += 1
            continue
        stop = start + 1
        while stop < rows and ends[stop, column] == BLANK:
            stop += 1
        first, last = (
            ends[start - 1, column] if start else BLANK,
            ends[stop, column] if stop < rows else BLANK,
        )
        work.whole[column] = whole = stop - start == rows
        limit, lowest = (
            _limit(rules, stop - start, whole, first, last),
            least(rise_of(rises, 0, column), rise_of(rises, -1, column)),
        )
        lost = whole and _should_return(rules, lowest)
        upright = rise_of(rises, 0, column) < rise_of(rises, -1, column)
        under, rise = (
            (first, rise_of(rises, start - 1, column))
            if upright
            else (last, rise_of(rises, stop % rows, column))
        )
        if (
            not rules.exact
            and under < BLANK
            and -rise * under > rules.floor - FLOOR_MARGIN - rules.step * under
        ):
            limit = least(limit, under * math.sqrt(most(1 - rise * rise, 0.0)))  # Something may stand there.
        seen_from = start + _hidden(rules, first, ends[max(start - back, 0), column])
        seen_to = stop - _hidden(rules, last, ends[min(stop + back, rows) - 1, column])
        plain = rules.exact and not lost and limit == rules.reach
        for row in range(start, start if plain else stop):
            free = limit if seen_from <= row < seen_to and not lost else 0.0
            if not rules.exact and rise_of(rises, row, column) < 0:
                free = least(free, most(rules.floor - FLOOR_MARGIN, 0.0) / -rise_of(rises, row, column))
            reach[row, column] = least(reach[row, column], float32(free))
            work.support[row, column] = under if under < BLANK else 0.0
        if lost:
            return rows
        start = stop
    return 0


@inner
def _weigh_row(work: Work, rules: Rules, row: int, reach: Array) -> tuple[int, int]:
    """A hole in a surface frees no further than that surface, unless its column vouches for more.

    Returns how many cells are lost, and how many are in the blind zone.
    """
    ends, support, columns, origin, lost, blind = work.ends[row], work.support[row], len(reach), 0, 0, 0
    while rules.all_round and origin < columns and ends[origin] == BLANK:
        origin += 1  # So that a run through the seam is one run.
    origin %= columns
    start, end = (
        origin - columns * (origin > 0),
        origin + columns * (origin == 0),
    )  # An index may be negative.
    beginning, back = start, int64(THIN / rules.step) + 1
    while start < end:
        if ends[start] < BLANK:
            start += 1
            continue
        stop = start + 1
        while stop < end and ends[stop] == BLANK:
            stop += 1
        first = ends[start - 1] if start > beginning else BLANK
        last = ends[stop] if stop < end else ends[origin] if rules.all_round else BLANK
        limit, nearer = _limit(rules, stop - start, stop - start == columns, first, last), least(first, last)
        wide = (stop - start) * rules.step >= WIDEST_LOSS
        enclosed = most(first, last) < BLANK and not wide
        seen_from = start + _hidden(rules, first, ends[(start - back) % columns])
        seen_to = stop - _hidden(rules, last, ends[(stop + back - 1) % columns])
        plain = rules.exact and limit == rules.reach
        for column in range(start, start if plain else stop):
            free = limit if seen_from <= column < seen_to else 0.0
            blind += limit == 0 and (work.whole[column] or support[column] < BOTH_ENDS * rules.nearest)
            if not rules.exact and not wide:
                if work.whole[column] and (enclosed or nearer == BLANK):
                    free, lost = 0.0, lost + (enclosed and limit > 0 and reach[column] > 0)
                free = least(free, most(nearer, support[column]))
            reach[column] = least(reach[column], float32(free))
        start = stop
    return lost, blind


@inner
def _weigh_empty_rows(ends: Array, rises: Rises, rules: Rules, reach: Array) -> int:
    """No skyline is level all round, so rows with no return beside a full one are out of the real view.

    Returns how many cells they hold.
    """
    (rows, columns), unviewed = ends.shape, 0
    for direction in range(2):
        beyond = False
        for count in range(rows):
            row, filled, walls = rows - 1 - count if direction else count, 0, 0
            for column in range(columns):
                distance = ends[row, column]
                off_floor = -rise_of(rises, row, column) * distance < 0.5 * least(rules.floor, 1.0)
                filled += distance < BLANK
                walls += (distance < BLANK) & (off_floor | (direction == 1)) & (distance < 3 * rules.reach)
            beyond = walls >= FULL_ROW * columns or (beyond and not filled)
            for column in range(columns if beyond and not filled else 0):
                reach[row, column], unviewed = 0.0, unviewed + 1
    return unviewed
