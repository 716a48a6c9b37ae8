"""The part of space that is held in bricks. Where the bounds do not fit in it, it follows the vehicle."""

import math
from collections.abc import Iterable

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.values.state import Array
from stitcher_ros.world.checks import Box
from stitcher_ros.world.live.bits import SIDE, VOXELS, Triple, packed, unpacked
from stitcher_ros.world.live.bricks import (
    BLOCKED,
    KNOWN,
    LAYERS,
    MASK_LAYERS,
    OCCUPIED,
    UNCONFIRMED,
    Bricks,
    in_metres,
    in_voxels,
    vec_in_voxels,
)
from stitcher_ros.world.live.clearing import blockers_of, forget, unblock
from stitcher_ros.world.live.evidence.returns import Returns
from stitcher_ros.world.live.feed import View
from stitcher_ros.world.live.marking import Pose, mark_returns, stamps_for
from stitcher_ros.world.live.octants import Octants
from stitcher_ros.world.live.schedule import RADII, Schedule
from stitcher_ros.world.live.snapshot import Snapshot
from stitcher_ros.world.live.sweep import Scan, SweepWork, sweep
from stitcher_ros.world.live.travel import Travel

FLATNESS = 8  # A window that cannot hold the bounds is this many times as wide as it is tall.
SKEW = 8  # Spare slots in each row, so that neighbouring bricks do not compete for a set of the cache.
_ROUNDING, _CORNERS = 1e-3, 2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1  # Voxels, and directions.


class Window:
    """Bricks of one size, with at most `capacity` of them held. The first position is a voxel's centre."""

    def __init__(self, clearance: float, resolution: float, bounds: Box, capacity: int) -> None:
        self.clearance = clearance / resolution  # In voxels.
        self.stamps = stamps_for(self.clearance)
        self._blockers = blockers_of(self.stamps)
        self._bounds, self._prior, self._rim = bounds, np.empty((0, 3)), self.stamps.shape[1] // 2
        # The clearance reaches past the bounds, so the bricks there must be seen too.
        self._apron = math.ceil((self.clearance + 0.6) / SIDE)
        needed = (bounds[1] - bounds[0]) / (SIDE * resolution) + 2 * (self._apron + self._rim + 1)
        self._size = size = 2 ** np.ceil(np.log2(needed.clip(1, capacity))).astype(int)
        while math.prod(size.tolist()) > capacity:
            size[np.argmax(size * (1, 1, FLATNESS))] //= 2
        self.moves, self._shape = bool((size < needed).any()), (size[2], size[0] + 1, size[1] + SKEW)
        slots, nowhere = math.prod(self._shape), (0, 0, 0)
        self.bricks = Bricks(
            as_vec(np.zeros(3)),
            resolution,
            nowhere,
            nowhere,
            _triple(size - 1),
            (int(self._shape[2]), int(self._shape[1] * self._shape[2])),
            nowhere,
            (-1, -1, -1),
            np.full((LAYERS, slots), 0, np.int64),  # Written now: a first write in flight can stall a scan.
            Octants.empty(slots),
            np.zeros((MASK_LAYERS, slots), np.int64),
        )
        self.placed = False
        self._travels: list[Travel] = []  # Along each axis, once it is placed.
        self._schedule, self._work = Schedule(), SweepWork.new()
        self._scan: Scan | None = None

    def follow(self, position: Array) -> None:
        """Keep a position well inside."""
        if self.placed and not self.moves:
            return
        if not self.placed:
            self._place(position)
        old = self.bricks
        centres = (math.floor(at / SIDE) for at in vec_in_voxels(old, position))
        axes = zip(self._travels, centres, old.low, strict=True)
        low = _triple(travel.low_for(centre, now if self.placed else None) for travel, centre, now in axes)
        if self.placed and low == old.low:
            return
        extents = (travel.extent(start) for travel, start in zip(self._travels, low, strict=True))
        high, first, last = zip(*extents, strict=True)
        self.bricks = old._replace(low=low, high=high, first=first, last=last)
        if self.placed:
            self._forget(old)
        self.placed = True
        if len(self._prior):
            entered = _inside(self.bricks, self._prior) & ~_inside(old, self._prior)
            self.mark(self._prior[entered])

    def add_prior(self, prior: Array) -> None:
        """Mark some points, now and wherever the window comes to."""
        self._prior = prior
        self.mark(prior[_inside(self.bricks, prior)])

    def drop_prior(self) -> None:
        """Make unseen again the voxels of the last prior that no scan has confirmed."""
        bricks, prior, self._prior = self.bricks, self._prior, np.empty((0, 3))
        exact = in_voxels(bricks, prior[_inside(bricks, prior)])
        # A point on a voxel's face was marked to whichever side its single floats fell.
        voxels = np.floor(np.concatenate([exact + _ROUNDING * side for side in _CORNERS])).astype(int)
        slots, first, index = np.unique(self._slots(voxels // SIDE), return_index=True, return_inverse=True)
        dropped = np.zeros(len(slots), np.int64)
        np.bitwise_or.at(dropped, index, np.int64(1) << voxels % SIDE @ (SIDE * SIDE, SIDE, 1))
        dropped &= bricks.words[OCCUPIED, slots] & bricks.words[UNCONFIRMED, slots]
        for layer in (KNOWN, OCCUPIED):
            bricks.words[layer, slots] &= ~dropped
        self._unblock_around(voxels[first] // SIDE)

    def see(self, view: View, turn: int) -> bool:
        """Mark what a sensor saw through. Returns whether any obstacle is gone."""
        bricks, scan = self.bricks, self._scan_of(view)
        reach = float(view.image.farthest.max()) / bricks.resolution + SIDE
        places = self._schedule.due(bricks, scan.pose.shift, reach, scan.trusted / bricks.resolution, turn)
        if cleared := sweep(bricks, scan, places, True, self._work):
            self._unblock_around(places[:cleared])
        return cleared > 0

    def see_along(self, view: View, track: Array, reach: float) -> None:
        """The same, but only within a reach of some positions (n, 3), and with no fading."""
        bricks = self.bricks
        places = self._schedule.along(
            bricks, np.ascontiguousarray(in_voxels(bricks, track)), reach / bricks.resolution
        )
        sweep(bricks, self._scan_of(view), places, False, self._work)

    def hit(self, returns: Returns, rotation: Array, position: Array) -> Array:
        """Mark returns that are in the frame of a pose. Gives the indices of those that were held back."""
        pose = Pose.of(rotation / self.bricks.resolution, vec_in_voxels(self.bricks, position))
        return mark_returns(self.bricks, self.stamps, pose, returns)

    def mark(self, points: Array) -> None:
        """Mark some points of the world as occupied."""
        if len(points):
            offsets = np.ascontiguousarray(points - points[0], np.float32)
            self.hit(Returns.given(offsets), np.eye(3), points[0])

    def assume_seen(self, centre: Array, radius: float) -> None:
        """Take a ball as seen. What is occupied in it stays so."""
        bricks = self.bricks
        middle, reach = in_voxels(bricks, centre), radius / bricks.resolution
        places = self._places_near(middle, reach)
        offsets = SIDE * places + 0.5 - middle
        x, y, z = (offsets.T[:, :, None] + np.arange(SIDE)) ** 2
        squares = x[:, :, None, None] + y[:, None, :, None] + z[:, None, None, :]
        bricks.words[KNOWN, self._slots(places)] |= packed(squares.reshape(-1, len(VOXELS)) < reach**2)

    def seen_near(self, position: Array) -> int:
        """How many voxels have been seen round a position, about as far out as every scan is swept."""
        slots = self._slots(self._places_near(in_voxels(self.bricks, position), RADII[0]))
        return int(np.count_nonzero(unpacked(self.bricks.words[KNOWN, slots])))

    def occupied(self, most: int) -> Array:
        """The centres (n, 3) of the occupied voxels. Past `most`, each brick gives only an even share."""
        bricks = self.bricks
        slots = np.flatnonzero(bricks.words[OCCUPIED] != 0)
        slots = slots[:: len(slots) // max(most, 1) + 1]
        places, voxels = self._places_of(slots), np.flatnonzero(unpacked(bricks.words[OCCUPIED, slots]))
        which, bit = np.divmod(voxels[:: math.ceil(len(voxels) / max(most, 1)) or 1], len(VOXELS))
        return in_metres(bricks, SIDE * places[which] + VOXELS[bit] + 0.5)

    def snapshot(self) -> Snapshot:
        bricks = self.bricks
        slots = np.flatnonzero(bricks.words[KNOWN] != 0)
        known, occupied = bricks.words[KNOWN, slots], bricks.words[OCCUPIED, slots]
        return Snapshot(np.array(bricks.origin), bricks.resolution, self._places_of(slots), known, occupied)

    def _place(self, position: Array) -> None:
        """Fix the origin, and so where the bounds lie among the voxels."""
        self.bricks = bricks = self.bricks._replace(origin=as_vec(position - self.bricks.resolution / 2))
        lows, highs = (vec_in_voxels(bricks, corner) for corner in self._bounds)
        self._travels = [
            Travel.of(low, high, size, self._apron, self._rim)
            for low, high, size in zip(lows, highs, self._size.tolist(), strict=True)
        ]

    def _scan_of(self, view: View) -> Scan:
        """A view, placed in this window. The last is kept, since a flight's track asks for it again."""
        if self._scan is None or self._scan.image is not view.image:
            self._scan = Scan.of(self.bricks, view.image, view.rotation, view.position, self.clearance)
        return self._scan

    def _unblock_around(self, places: Array) -> None:
        around = np.indices(self.stamps.shape[1:]).reshape(3, -1).T - self._rim
        near = (places[:, None] + around).reshape(-1, 3)
        near = near[np.unique(self._slots(near), return_index=True)[1]]
        unblock(self.bricks, self.stamps, self._blockers, near)

    def _places_near(self, middle: Array, reach: float) -> Array:
        """The held bricks (n, 3) that a cube touches. It is given in voxels."""
        low = np.maximum((middle - reach) // SIDE, self.bricks.low).astype(int)
        return _places(low, np.minimum((middle + reach) // SIDE + 1, self.bricks.high).astype(int))

    def _places_of(self, slots: Array) -> Array:
        k, i, j = np.unravel_index(slots, self._shape)
        return (np.column_stack((i, j, k)) - self.bricks.low) % self._size + self.bricks.low

    def _slots(self, places: Array) -> Array:
        return (places & self.bricks.wrap) @ np.array([self.bricks.strides[0], 1, self.bricks.strides[1]])

    def _slot_parts(self, axes: list[Array]) -> tuple[Array, Array, Array]:
        """What some places along each axis add to a brick's slot."""
        (i, j, k), (x, y, z), (along_x, along_z) = axes, self.bricks.wrap, self.bricks.strides
        return (i & x) * along_x, j & y, (k & z) * along_z

    def _forget(self, old: Bricks) -> None:
        """Empty the slots that the window has left. Its rim keeps only what the bricks within it block."""
        new, rim = self.bricks, self._rim
        moved = [axis for axis in range(3) if new.low[axis] != old.low[axis]]
        whole = [np.arange(size) for size in self._size.tolist()]
        for axis in moved:
            held = np.arange(old.low[axis] - rim, old.high[axis] + rim)
            out_by = np.maximum(new.low[axis] - held, held + 1 - new.high[axis])
            for slices, is_rim in ((held[out_by > rim], False), (held[(out_by > 0) & (out_by <= rim)], True)):
                forget(new, self._slot_parts([*whole[:axis], slices, *whole[axis + 1 :]]), is_rim)
            whole[axis] = held[out_by <= rim]
        for axis in moved:
            low, high = np.array(new.low) - rim, np.array(new.high) + rim
            edge = new.low[axis] if new.low[axis] > old.low[axis] else new.high[axis]
            low[axis], high[axis] = edge - rim, edge + rim
            unblock(new, self.stamps, self._blockers, self._blocked_in(low, high))

    def _blocked_in(self, low: Array, high: Array) -> Array:
        """The bricks (n, 3) of a box in which anything is blocked."""
        x, y, z = self._slot_parts(list(map(np.arange, low, high)))
        words = self.bricks.words[BLOCKED].take(z[:, None, None] + x[:, None] + y)
        k, i, j = np.unravel_index(np.flatnonzero(words != 0), words.shape)
        return np.column_stack((i, j, k)) + low


def _triple(numbers: Iterable[int]) -> Triple:
    x, y, z = map(int, numbers)
    return x, y, z


def _places(low: Array, high: Array) -> Array:
    """Every brick of a box, as (n, 3)."""
    return np.ascontiguousarray(np.indices((high - low).clip(0).tolist()).reshape(3, -1).T + low)


def _inside(bricks: Bricks, points: Array) -> Array:
    low, high = (in_metres(bricks, SIDE * np.array(corner)) for corner in (bricks.low, bricks.high))
    inside = np.ones(len(points), bool)
    for axis, column in enumerate(points.T):
        inside &= (low[axis] <= column) & (column < high[axis])
    return inside
