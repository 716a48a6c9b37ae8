"""Taking returns out of the map: those that a window leaves behind, and the voxels that they blocked."""

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import int64, kernel, uint64
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import VOXELS, lowest_bit, packed
from stitcher_ros.world.live.bricks import BLOCKED, KNOWN, LAYERS, OCCUPIED, Bricks, holds, slot_of
from stitcher_ros.world.live.marking import WHOLE
from stitcher_ros.world.live.octants import take_back


@direct
@kernel
def forget(bricks: Bricks, box: tuple[Array, Array, Array], keep_blocked: bool) -> None:
    """Empty the slots of a box, which is given as each axis's part of them. Most are empty already."""
    words = bricks.words
    for z in box[2]:
        for x in box[0]:
            for y in box[1]:
                slot = uint64(x + y + z)
                blocked = words[BLOCKED, slot]
                if words[KNOWN, slot] | blocked:
                    for layer in range(LAYERS):
                        words[layer, slot] = 0
                    words[BLOCKED, slot] = blocked if keep_blocked else 0
                    take_back(bricks.octants, slot)


def blockers_of(stamps: Array) -> Array:
    """[i, j, k]: the voxels of a brick whose returns can block anything in each brick round it."""
    blocked = np.bitwise_or.reduce(stamps[:WHOLE].reshape(len(VOXELS), -1, *stamps.shape[1:]), axis=1)
    return packed(np.moveaxis(blocked != 0, 0, -1)).copy()


@direct
@kernel
def unblock(bricks: Bricks, stamps: Array, blockers: Array, places: Array) -> None:
    """Work out afresh what is blocked in some bricks (n, 3), now that returns near them are gone."""
    side = stamps.shape[1]
    for index in range(len(places)):
        i, j, k = places[index, 0], places[index, 1], places[index, 2]
        blocked, slot = 0, slot_of(bricks, i, j, k)
        for source in range(side**3):
            if blocked == bricks.words[BLOCKED, slot]:  # It can be no more than it was.
                break
            di, dj, dk = source // (side * side), source // side % side, source % side
            x, y, z = i + (side >> 1) - di, j + (side >> 1) - dj, k + (side >> 1) - dk
            other = slot_of(bricks, x, y, z)
            voxels = bricks.words[OCCUPIED, other] & blockers[di, dj, dk] if holds(bricks, x, y, z) else 0
            while voxels:
                bit, voxels = lowest_bit(voxels), voxels & voxels - 1
                eighths = int64(bricks.octants[other, bit])
                while eighths:
                    blocked |= stamps[8 * bit + lowest_bit(eighths), di, dj, dk]
                    eighths &= eighths - 1
        bricks.words[BLOCKED, slot] = blocked
