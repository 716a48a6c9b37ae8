"""Marking what a scan saw through, by projecting voxels into its range image.

That leaves no gaps between distant rays, and skips each brick that is known already, or hidden.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, store
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import ALL, SIDE, VOXELS, lowest_bit
from stitcher_ros.world.live.bricks import FADING, KNOWN, OCCUPIED, Bricks, bricks_over, slot_of
from stitcher_ros.world.live.image import Image
from stitcher_ros.world.live.lens import LANES, Sights, look, no_sights
from stitcher_ros.world.live.marking import Pose, turned

# In voxels. Each scan is swept as far as NEAR. Further out, the slices of the map take turns.
NEAR, MIDDLE, FAR = 64.0, 112.0, 224.0
MIDDLE_TURNS, FAR_TURNS = 3, 12
MARGIN = 0.25  # Voxels by which a scan must see past a centre.
HALF_DIAGONAL = math.sqrt(3) / 2
TOO_NEAR_TO_CULL = 18.0  # Voxels. A nearer brick spans more than the tiles beside its own.
MAX_CLEARED = 4096  # Bricks in one scan. Others wait for the next.
EVERY_SLICE = -1


class _Work(NamedTuple):
    voxels: Array  # (3, LANES): from a brick's centre to its voxels', in the lens's frame.
    row: Array  # The same, to the bricks that follow it along y.
    voxel_sights: Sights
    row_sights: Sights
    cleared: Array  # (MAX_CLEARED, 3)


def sweep(bricks: Bricks, image: Image, rotation: Array, position: Array, turn: int) -> Array:
    """Mark what was seen through. Returns the bricks (n, 3) that lost an occupied voxel.

    The lens is turned by `rotation`, at `position` in voxels. `turn` counts its scans, or is EVERY_SLICE.
    """
    matrix = bricks.resolution * rotation.T
    voxels = np.ascontiguousarray(matrix @ (VOXELS.T - (SIDE - 1) / 2), np.float32)
    row = np.outer(matrix[:, 1], SIDE * np.arange(LANES)).astype(np.float32)
    work = _Work(voxels, row, no_sights(), no_sights(), np.empty((MAX_CLEARED, 3), np.int64))
    reach = float(image.farthest.max()) / bricks.resolution + SIDE
    return work.cleared[: _sweep(bricks, image, Pose.of(matrix, position), reach, turn, work)]


@kernel
def _sweep(bricks: Bricks, image: Image, pose: Pose, reach: float, turn: int, work: _Work) -> int:
    eye, words, farthest, count = pose.shift, bricks.words, image.farthest.reshape(-1), 0
    clear, size = image.clear.reshape(-1), bricks.resolution
    first, end = bricks_over(bricks, eye - Vec(FAR, FAR, FAR), eye + Vec(FAR, FAR, FAR))
    for k in range(first[2], end[2]):
        for i in range(first[0], end[0]):
            due = turn == EVERY_SLICE or (i + turn) % FAR_TURNS == 0
            radius = min(FAR if due else MIDDLE if (i + turn) % MIDDLE_TURNS == 0 else NEAR, reach)
            x, z = SIDE * (i + 0.5) - eye.x, SIDE * (k + 0.5) - eye.z
            if x * x + z * z >= radius * radius:
                continue
            half = math.sqrt(radius * radius - x * x - z * z)
            j0, j1 = (
                max(math.floor(eye.y - half) >> 2, first[1]),
                min((math.floor(eye.y + half) >> 2) + 1, end[1]),
            )
            looked = j0 - LANES
            for j in range(j0, j1):
                slot = slot_of(bricks, i, j, k)
                if words[KNOWN, slot] == ALL and words[OCCUPIED, slot] == 0:
                    continue
                offset = Vec(x, SIDE * (j + 0.5) - eye.y, z)
                if j >= looked + LANES:
                    looked = j
                    look(image.tile_lens, turned(pose, offset), work.row, work.row_sights)
                lane = np.uint64(j - looked)
                nearest = work.row_sights.ranges[lane] - SIDE * HALF_DIAGONAL * size
                if nearest > farthest[work.row_sights.cells[lane]] and nearest > TOO_NEAR_TO_CULL * size:
                    continue
                look(image.lens, turned(pose, offset), work.voxels, work.voxel_sights)
                through = _seen_through(clear, work.voxel_sights, MARGIN * size, image.min_range)
                words[KNOWN, slot] |= through
                if through & words[OCCUPIED, slot] and count < MAX_CLEARED:
                    empty = _wholly_empty(image, work.voxel_sights, through & words[OCCUPIED, slot], size)
                    gone = empty & words[FADING, slot]
                    words[FADING, slot] ^= empty
                    if gone:
                        words[OCCUPIED, slot] ^= gone
                        store(work.cleared, count, 0, (i, j, k))  # type: ignore[arg-type]
                        count += 1
    return count


@inner
def _seen_through(clear: Array, sights: Sights, margin: float, min_range: float) -> int:
    """The voxels whose centres the scan saw past."""
    through, past, blind = 0, float32(margin), float32(min_range)
    for lane in range(LANES):
        distance = sights.ranges[lane]
        through |= int64((distance + past < clear[sights.cells[lane]]) & (distance >= blind)) << lane
    return through


@inner
def _wholly_empty(image: Image, sights: Sights, voxels: int, size: float) -> int:
    """Those of the voxels that every ray near them passed right through. A wall's edge is not among them."""
    (rows, columns), lens, empty = image.clear.shape, image.lens, 0
    while voxels:
        bit, voxels = lowest_bit(voxels), voxels & voxels - 1
        distance, cell = sights.ranges[bit], int64(sights.cells[bit])
        row, column, angle = cell // columns, cell % columns, HALF_DIAGONAL * size / distance
        up, needed = int(angle * lens.row_scale) + 1, distance + (HALF_DIAGONAL + MARGIN) * size
        if not up <= row < rows - up:
            continue
        if min(image.clear[row - up, column], image.clear[row + up, column]) <= needed:  # As for most.
            continue
        elevation = (row + 0.5 - lens.row_offset) / lens.row_scale
        aside = min(int(angle * lens.column_scale / max(math.cos(elevation), 0.01)) + 1, columns >> 1)
        passed = image.all_round or aside <= column < columns - aside
        for other in range(column - aside, column + aside + 1):
            for level in range(row - up, row + up + 1 if passed else 0):
                passed &= image.clear[level, other % (columns - 1) if image.all_round else other] > needed
        empty |= int64(passed) << bit
    return empty
