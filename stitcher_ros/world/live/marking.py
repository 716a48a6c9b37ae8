"""Putting returns in the map, and keeping the blocked voxels round them up to date."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import float32, inline, inner, int64, kernel, uint64
from stitcher_ros.compiled.vec import Vec, dot
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import SIDE, VOXELS, Triple, bit_of, lowest_bit, packed, spread
from stitcher_ros.world.live.bricks import (
    BLOCKED,
    FADING,
    KNOWN,
    OCCUPIED,
    UNCONFIRMED,
    Bricks,
    holds,
    slot_of,
    voxel_at,
)
from stitcher_ros.world.live.evidence.returns import CONFIRMED, LONE, Returns, weigh

SPARE = 0.08  # Voxels that a route keeps beyond the clearance, for the tolerances of the checks after it.
WHOLE = 512  # The first stamp of a whole voxel. Stamp 8·bit + octant is that of an eighth.
BATCH, ADDRESS = 256, 3  # Returns that are located at once, and the row after their bricks.
_OUT_OF_REACH = float32(1e9)
MOST_HELD = 20_000  # Lone returns of one scan that are remembered.
USUAL_SIDE = 3  # Bricks across a stamp.


class Pose(NamedTuple):
    """Takes a point p to (x·p, y·p, z·p) + shift."""

    x: Vec
    y: Vec
    z: Vec
    shift: Vec

    @classmethod
    def of(cls, matrix: Array, shift: Array) -> "Pose":
        return cls(*(Vec(*row) for row in matrix.tolist()), Vec(*shift.tolist()))  # type: ignore[call-arg]


@inner
def turned(pose: Pose, vector: Vec) -> Vec:
    return Vec(dot(pose.x, vector), dot(pose.y, vector), dot(pose.z, vector))


def stamps_for(clearance: float) -> Array:
    """[stamp, i, j, k]: the voxels that an obstacle blocks in each brick round its own.

    The clearance is in voxels. Two neighbouring centres that are not blocked keep it all the way between.
    """
    radii = [math.hypot(clearance + SPARE + half, 0.5) for half in (0.0, 0.5)]
    reach = math.ceil((radii[1] - 1) / SIDE + 1e-9)
    eighths = VOXELS[:, None] + np.indices((2, 2, 2)).reshape(3, -1).T / 2 - 0.25
    sources = np.concatenate((eighths.reshape(-1, 3), VOXELS))
    bricks = SIDE * (np.indices((2 * reach + 1,) * 3).transpose(1, 2, 3, 0) - reach)
    centres = bricks[..., None, :] + VOXELS
    squares = sum((centres[..., axis] - sources[:, axis].reshape(-1, 1, 1, 1, 1)) ** 2 for axis in range(3))
    return packed(squares < np.repeat(radii, (WHOLE, len(VOXELS))).reshape(-1, 1, 1, 1, 1) ** 2).copy()


@inner
def press(bricks: Bricks, layer: int, stamps: Array, stamp: int, brick: Triple) -> None:
    """Add a stamp to a layer. The window's rim is as wide as a stamp's reach, so it never wraps wrongly."""
    side, words, patch = stamps.shape[1], bricks.words[layer], stamps[stamp]
    i, j, k = brick[0] - (side >> 1), brick[1] - (side >> 1), brick[2] - (side >> 1)
    if side == USUAL_SIDE:  # With a constant side, the loops unroll.
        _press(bricks, words, patch, USUAL_SIDE, i, j, k)
    else:
        _press(bricks, words, patch, side, i, j, k)


@inline
def _press(bricks: Bricks, words: Array, patch: Array, side: int, i: int, j: int, k: int) -> None:
    for dk in range(side):
        for di in range(side):
            for dj in range(side):
                words[slot_of(bricks, i + di, j + dj, k + dk)] |= patch[di, dj, dk]


def mark_returns(bricks: Bricks, stamps: Array, pose: Pose, returns: Returns) -> Array:
    """Mark the returns, which the pose takes into voxels. Gives the indices of those that were held back.

    Those are the lone ones in space that has been seen to be empty, or among dust. No other may wait for a
    later scan, whose rays could pass a small thing by and call its place empty.
    """
    held = np.empty(min(len(returns.points.ranges), MOST_HELD), np.int64)
    return held[: _mark(bricks, stamps, pose, returns, np.empty((4, BATCH), np.int64), held)]


@direct
@kernel
def _mark(bricks: Bricks, stamps: Array, pose: Pose, returns: Returns, found: Array, held: Array) -> int:
    count, points = 0, returns.points
    for first in range(0, len(points.ranges), BATCH):
        _locate(bricks, pose, points.xyz[first:].reshape(-1), points.ranges[first : first + BATCH], found)
        count = _mark_batch(bricks, stamps, returns, first, found, held, count)
    return count


@inner
def _mark_batch(
    bricks: Bricks, stamps: Array, returns: Returns, first: int, found: Array, held: Array, count: int
) -> int:
    """Only a return that could change the map is weighed, and only a new eighth costs a stamp."""
    (points, around), words, octants = returns, bricks.words, bricks.octants
    for lane in range(min(BATCH, len(points.ranges) - first)):
        if found[ADDRESS, lane] < 0:
            continue
        address, distance = found[ADDRESS, lane], points.ranges[uint64(first + lane)]
        slot, voxel, eighth = uint64(address >> 9), uint64(address >> 3 & 63), 1 << (address & 7)
        bit = 1 << int64(voxel)
        occupied = words[OCCUPIED, slot] & bit
        if not occupied or (distance <= around.precise_range and words[UNCONFIRMED, slot] & bit):
            weight = weigh(around, int64(points.cells[uint64(first + lane)]), distance)
            is_suspect = weight == LONE and not occupied
            if is_suspect and (distance <= around.dust_range or _is_amid_empty(words, slot, bit)):
                if count < len(held):
                    held[count], count = first + lane, count + 1
                continue
            words[UNCONFIRMED, slot] = words[UNCONFIRMED, slot] & ~bit | (0 if weight == CONFIRMED else bit)
        if words[FADING, slot] & bit:
            words[FADING, slot] ^= bit
        before = int64(octants[slot, voxel]) if occupied else 0
        if not before & eighth:
            octants[slot, voxel] = before | eighth
            words[OCCUPIED, slot] |= bit
            words[KNOWN, slot] |= bit
            press(
                bricks,
                BLOCKED,
                stamps,
                address & (WHOLE - 1),
                (found[0, lane], found[1, lane], found[2, lane]),
            )
    return count


@inline
def _is_amid_empty(words: Array, slot: int, bit: int) -> bool:
    """Whether a voxel, and those beside it in its brick, have been seen to be empty."""
    return (bit | spread(bit)) & (~words[KNOWN, slot] | words[OCCUPIED, slot]) == 0


@inner
def _locate(bricks: Bricks, pose: Pose, flat: Array, ranges: Array, found: Array) -> None:
    """Write each return's brick, and its address: 512 times the slot plus the stamp, or −1 for none."""
    base = voxel_at(2.0 * pose.shift)
    for axis in range(3):
        row, out = 2.0 * pose[axis], found[axis]
        x, y, z, shift = (
            float32(row.x),
            float32(row.y),
            float32(row.z),
            float32(2.0 * pose.shift[axis] - base[axis]),
        )
        for lane in range(len(ranges)):
            at = x * flat[3 * lane] + y * flat[3 * lane + 1] + z * flat[3 * lane + 2] + shift
            out[lane] = base[axis] + np.int32(np.floor(at if abs(at) < _OUT_OF_REACH else _OUT_OF_REACH))
    for lane in range(len(ranges)):
        u, v, w = found[0, lane], found[1, lane], found[2, lane]
        stamp = bit_of(u >> 1, v >> 1, w >> 1) << 3 | (u & 1) << 2 | (v & 1) << 1 | w & 1
        wanted = holds(bricks, u >> 3, v >> 3, w >> 3) & (ranges[lane] < math.inf)
        found[ADDRESS, lane] = int64(slot_of(bricks, u >> 3, v >> 3, w >> 3)) << 9 | stamp if wanted else -1
        found[0, lane], found[1, lane], found[2, lane] = u >> 3, v >> 3, w >> 3


@direct
@kernel
def unblock(bricks: Bricks, stamps: Array, places: Array) -> None:
    """Work out afresh what is blocked in some bricks (n, 3), now that returns near them are gone."""
    side = stamps.shape[1]
    for index in range(len(places)):
        i, j, k = places[index, 0], places[index, 1], places[index, 2]
        blocked, slot = 0, slot_of(bricks, i, j, k)
        for source in range(side**3 if bricks.words[BLOCKED, slot] else 0):
            di, dj, dk = source // (side * side), source // side % side, source % side
            x, y, z = i + (side >> 1) - di, j + (side >> 1) - dj, k + (side >> 1) - dk
            other = slot_of(bricks, x, y, z)
            voxels = bricks.words[OCCUPIED, other] if holds(bricks, x, y, z) else 0
            while voxels:
                bit, voxels = lowest_bit(voxels), voxels & voxels - 1
                eighths = int64(bricks.octants[other, bit])
                while eighths:
                    blocked |= stamps[8 * bit + lowest_bit(eighths), di, dj, dk]
                    eighths &= eighths - 1
        bricks.words[BLOCKED, slot] = blocked
