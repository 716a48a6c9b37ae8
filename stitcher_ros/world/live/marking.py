"""Putting returns in the map, and blocking the voxels round them."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import float32, inline, inner, int64, kernel, uint64
from stitcher_ros.compiled.memory import prefetch
from stitcher_ros.compiled.vec import Vec, dot
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import ALL, SIDE, VOXELS, Triple, bit_of, packed, spread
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
from stitcher_ros.world.live.octants import row_for

SPARE = 0.08  # Voxels that a route keeps beyond the clearance, for the tolerances of the checks after it.
WHOLE = 512  # The first stamp of a whole voxel. Stamp 8·bit + octant is that of an eighth.
BATCH = 512  # Returns that go through each step of marking together.
SLOT, STAMP, LANE, RUN = 3, 4, 5, 6  # The rows of a batch, after the three of each return's brick.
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
    def of(cls, matrix: Array, shift: Vec) -> "Pose":
        x, y, z = matrix.tolist()
        return cls(Vec(*x), Vec(*y), Vec(*z), shift)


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


@inline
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
    return held[: _mark(bricks, stamps, pose, returns, np.empty((RUN + 1, BATCH), np.int64), held)]


@direct
@kernel
def _mark(bricks: Bricks, stamps: Array, pose: Pose, returns: Returns, batch: Array, held: Array) -> int:
    """Each step leaves fewer lanes for the next: most returns change nothing, and few need a stamp.

    Most of the time goes in waiting for memory, so a whole batch's words are prefetched at once.
    """
    count, points = 0, returns.points
    for first in range(0, len(points.ranges), BATCH):
        ranges = points.ranges[first : first + BATCH]
        _locate(bricks, pose, points.xyz[first:].reshape(-1), ranges, batch)
        for run in range(_list_runs(batch, len(ranges))):
            _prefetch_brick(bricks, batch[SLOT, uint64(batch[RUN, run])])
        listed = _sift(bricks, ranges, returns.neighbourhood.precise_range, batch)
        added, count = _admit(bricks, returns, first, batch, listed, held, count)
        for run in range(_list_runs(batch, added)):
            _prefetch_round(bricks, _brick_of(batch, batch[RUN, run]))
        for index in range(added):
            lane = uint64(batch[LANE, index])
            press(bricks, BLOCKED, stamps, uint64(batch[STAMP, lane]), _brick_of(batch, lane))
    return count


@inline
def _brick_of(batch: Array, lane: int) -> Triple:
    return batch[0, uint64(lane)], batch[1, uint64(lane)], batch[2, uint64(lane)]


@inner
def _list_runs(batch: Array, listed: int) -> int:
    """List the first lane of each run of listed returns that share a brick, and count those."""
    count, last = 0, -1
    for index in range(listed):
        batch[RUN, uint64(count)] = lane = batch[LANE, index]
        slot = batch[SLOT, uint64(lane)]
        count, last = count + (slot != last), slot
    return count


@inline
def _prefetch_brick(bricks: Bricks, slot: int) -> None:
    """Begin to fetch what sifting and admitting read."""
    prefetch(bricks.octants.rows, slot)
    for layer in (KNOWN, OCCUPIED, FADING, UNCONFIRMED):
        prefetch(bricks.words[layer], slot)


@inline
def _prefetch_round(bricks: Bricks, brick: Triple) -> None:
    """Begin to fetch the rows of words that a usual stamp covers."""
    for dk in range(-1, 2):
        for di in range(-1, 2):
            prefetch(bricks.words[BLOCKED], slot_of(bricks, brick[0] + di, brick[1], brick[2] + dk))


@inner
def _sift(bricks: Bricks, ranges: Array, precise_range: float, batch: Array) -> int:
    """List the lanes whose returns could change the map, and count them.

    Its loops are short and have no branch, so that each waits for many returns' memory at once.
    """
    (rows, table, _), words, count = bricks.octants, bricks.words, 0
    slots, stamps, lanes = batch[SLOT], batch[STAMP], batch[LANE]
    for lane in range(len(ranges)):
        lanes[lane] = rows[uint64(slots[lane])]
    for lane in range(len(ranges)):
        lanes[lane] = table[uint64(lanes[lane]), stamps[lane] >> 3 & 63]
    for lane in range(len(ranges)):
        slot, doubts = uint64(slots[lane]), ALL * (ranges[lane] <= precise_range)
        settled = words[OCCUPIED, slot] & ~(words[FADING, slot] | words[UNCONFIRMED, slot] & doubts)
        is_known = settled >> (stamps[lane] >> 3 & 63) & lanes[lane] >> (stamps[lane] & 7) & 1
        lanes[lane] = (stamps[lane] >= 0) & (not is_known)
    for lane in range(len(ranges)):
        is_listed, lanes[uint64(count)] = lanes[lane], lane
        count += is_listed
    return count


@inner
def _admit(
    bricks: Bricks, returns: Returns, first: int, batch: Array, listed: int, held: Array, count: int
) -> tuple[int, int]:
    """Weigh the listed returns, and mark or hold back each. Only those in a new eighth stay listed.

    Returns how many those are, and how many are now held.
    """
    (points, around), words, table, added = returns, bricks.words, bricks.octants.table, 0
    for index in range(listed):
        lane = batch[LANE, index]
        slot, stamp = uint64(batch[SLOT, uint64(lane)]), batch[STAMP, uint64(lane)]
        voxel, eighth, distance = stamp >> 3 & 63, 1 << (stamp & 7), points.ranges[uint64(first + lane)]
        bit = 1 << voxel
        occupied = words[OCCUPIED, slot] & bit
        if not occupied or (distance <= around.precise_range and words[UNCONFIRMED, slot] & bit):
            weight = weigh(around, int64(points.cells[uint64(first + lane)]), distance)
            is_suspect = weight == LONE and not occupied
            if is_suspect and (distance <= around.dust_range or _is_amid_empty(words, slot, bit)):
                if count < len(held):
                    held[count], count = first + lane, count + 1
                continue
            words[UNCONFIRMED, slot] = words[UNCONFIRMED, slot] & ~bit | (0 if weight == CONFIRMED else bit)
        row = row_for(bricks.octants, slot)
        before = int64(table[row, voxel]) if occupied else 0
        table[row, voxel] = before | eighth
        words[FADING, slot] &= ~bit
        words[OCCUPIED, slot] |= bit
        words[KNOWN, slot] |= bit
        batch[LANE, uint64(added)] = lane
        added += not before & eighth
    return added, count


@inline
def _is_amid_empty(words: Array, slot: int, bit: int) -> bool:
    """Whether a voxel, and those beside it in its brick, have been seen to be empty."""
    return (bit | spread(bit)) & (~words[KNOWN, slot] | words[OCCUPIED, slot]) == 0


@inner
def _locate(bricks: Bricks, pose: Pose, flat: Array, ranges: Array, batch: Array) -> None:
    """List every return, with its brick, slot and stamp. The stamp is −1 if the window does not take it."""
    base = voxel_at(2.0 * pose.shift)
    for axis in range(3):
        row, out = 2.0 * pose[axis], batch[axis]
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
        u, v, w = batch[0, lane], batch[1, lane], batch[2, lane]
        stamp = bit_of(u >> 1, v >> 1, w >> 1) << 3 | (u & 1) << 2 | (v & 1) << 1 | w & 1
        wanted = holds(bricks, u >> 3, v >> 3, w >> 3) & (ranges[lane] < math.inf)
        batch[SLOT, lane], batch[STAMP, lane] = (
            slot_of(bricks, u >> 3, v >> 3, w >> 3),
            stamp if wanted else -1,
        )
        batch[0, lane], batch[1, lane], batch[2, lane], batch[LANE, lane] = u >> 3, v >> 3, w >> 3, lane
