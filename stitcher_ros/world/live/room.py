"""How much room there is round a position: to the nearest return, and to the nearest unseen voxel."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, load, squared
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import ALL, SIDE, between, lowest_bit, middle_of
from stitcher_ros.world.live.bricks import (
    KNOWN,
    MASKED,
    OCCUPIED,
    Bricks,
    holds,
    octant_offset,
    slot_of,
    voxel_at,
)

IGNORE_UNSEEN, MASKED_UNSEEN, ALL_UNSEEN = range(3)  # Which unseen voxels count: none, the masked, or all.
UNSEEN_RADIUS = 0.5  # Voxels. An unseen voxel counts as a ball this large.
OCTANT_REACH = math.sqrt(3) / 4  # Voxels, from the centre of one to those of its eighths.


class Room(NamedTuple):
    """Distances in voxels, and the offsets to what they were measured to."""

    occupied: float
    to_occupied: Vec
    unseen: float
    to_unseen: Vec


@inner
def room_at(bricks: Bricks, at: Vec, reach: float, caution: int) -> Room:
    """The room at a position. It looks no further than `reach`."""
    words, wide = bricks.words, reach + UNSEEN_RADIUS
    occupied2, to_occupied, unseen2, to_unseen, worth2 = reach * reach, ZERO, wide * wide, ZERO, wide * wide
    x0, y0, z0 = voxel_at(at - Vec(reach, reach, reach))
    x1, y1, z1 = voxel_at(at + Vec(reach, reach, reach))
    for k in range(z0 >> 2, (z1 >> 2) + 1):
        for i in range(x0 >> 2, (x1 >> 2) + 1):
            for j in range(y0 >> 2, (y1 >> 2) + 1):
                slot, solid, unseen = slot_of(bricks, i, j, k), 0, ALL if caution == ALL_UNSEEN else 0
                if holds(bricks, i, j, k):
                    solid = words[OCCUPIED, slot]
                    unseen = (bricks.mask[MASKED, slot] if caution == MASKED_UNSEEN else unseen) & ~words[
                        KNOWN, slot
                    ]
                if not solid | unseen:
                    continue
                gap2 = squared(Vec(_gap(at.x, i), _gap(at.y, j), _gap(at.z, k)))
                near = between(0, i, x0, x1) & between(1, j, y0, y1) & between(2, k, z0, z1)
                solid, unseen = (
                    solid & near if gap2 < occupied2 else 0,
                    unseen & near if gap2 < unseen2 else 0,
                )
                while unseen:
                    offset, unseen = middle_of(i, j, k, lowest_bit(unseen)) - at, unseen & unseen - 1
                    if squared(offset) < unseen2:
                        unseen2, to_unseen = squared(offset), offset
                while solid:
                    bit, solid = lowest_bit(solid), solid & solid - 1
                    middle = middle_of(i, j, k, bit) - at
                    eighths = int64(bricks.octants[slot, bit]) if squared(middle) < worth2 else 0
                    while eighths:
                        offset, eighths = middle + octant_offset(lowest_bit(eighths)), eighths & eighths - 1
                        if squared(offset) < occupied2:
                            occupied2, to_occupied = squared(offset), offset
                            worth2 = (math.sqrt(occupied2) + OCTANT_REACH) ** 2
    return Room(math.sqrt(occupied2), to_occupied, math.sqrt(unseen2) - UNSEEN_RADIUS, to_unseen)


@inner
def _gap(at: float, brick: int) -> float:
    """Along one axis, to the nearest that the centre of an eighth in a brick can be."""
    gap = abs(at - SIDE * (brick + 0.5)) - (SIDE / 2 - 0.25)
    return gap if gap > 0.0 else 0.0


@kernel
def rooms_at(bricks: Bricks, positions: Array, reach: float, caution: int, out: Array) -> None:
    """Write the occupied and the unseen room (n, 2) at some positions. All is in voxels."""
    for index in range(len(positions)):
        room = room_at(bricks, load(positions, index, 0), reach, caution)
        out[index, 0], out[index, 1] = room.occupied, room.unseen
