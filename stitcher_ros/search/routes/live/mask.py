"""The blind-zone mask: unseen space that a route keeps out of, since no turn on the spot would show it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, squared
from stitcher_ros.search.routes.live.zone_mask import mask_zones
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import FACES, SIDE, Triple, across, beyond, lowest_bit, middle_of, spread
from stitcher_ros.world.live.bricks import AVOIDED, KNOWN, MASKED, Bricks, bricks_over, slot_of
from stitcher_ros.world.live.marking import WHOLE, press
from stitcher_ros.world.live.window import Window
from stitcher_ros.world.zones import Zones

_BRICK_REACH = 1.5 * math.sqrt(3)  # Voxels, from a brick's centre to its furthest voxel's.


class BlindZone(NamedTuple):
    """The unseen voxels of a ball, but for those that lie between two slopes from its centre. In voxels."""

    centre: Vec
    radius: float
    down: float = 1.0  # By default no slope lies between these.
    up: float = -1.0


class BlindZoneMask:
    """Scratch layers over a window. Each search lays them afresh, and the map itself is never written."""

    def __init__(self, window: Window) -> None:
        self.zones = Zones()  # Routes keep out of these too.
        self._window, self._blind = window, list[BlindZone]()
        self._layers = np.full(window.bricks.mask.shape, 0, np.int64)  # Written now: a first write can stall.
        self._bare = np.zeros(window.bricks.mask.shape, np.int64)
        self._zoned: tuple[Zones | None, Triple | None] = (None, None)  # What `_bare` holds, for which place.

    @property
    def bare(self) -> Bricks:
        """The window's bricks, under the zones alone."""
        self._follow_zones()
        return self._window.bricks._replace(mask=self._bare)

    @property
    def bricks(self) -> Bricks:
        """The window's bricks, under the whole mask."""
        self._follow_zones()
        return self._window.bricks._replace(mask=self._layers)

    def _follow_zones(self) -> None:
        bricks = self._window.bricks
        if (now := (self.zones, bricks.low) if self.zones else (None, None)) != self._zoned:
            self._zoned, self._bare[AVOIDED] = now, 0
            mask_zones(bricks, self.zones, self._bare[AVOIDED])
            self._layers[:] = self._bare
            self.lay(self._blind)

    def lay(self, zones: Sequence[BlindZone]) -> None:
        """Mask these blind zones, and no others."""
        bricks, stamps = self.bricks, self._window.stamps
        for zone in self._blind:
            _lift(bricks, self._bare, zone.centre, zone.radius + SIDE * (stamps.shape[1] // 2))
        for zone in zones:
            covered = np.zeros((int(2 * zone.radius) // SIDE + 4,) * 3, np.int64)
            _lay(bricks, bricks._replace(words=bricks.mask), stamps, zone, covered)
        self._blind = list(zones)


@kernel
def _lift(bricks: Bricks, bare: Array, centre: Vec, reach: float) -> None:
    for k in range(math.floor(centre.z - reach) >> 2, (math.floor(centre.z + reach) >> 2) + 1):
        for i in range(math.floor(centre.x - reach) >> 2, (math.floor(centre.x + reach) >> 2) + 1):
            for j in range(math.floor(centre.y - reach) >> 2, (math.floor(centre.y + reach) >> 2) + 1):
                slot = slot_of(bricks, i, j, k)
                if bricks.mask[AVOIDED, slot]:
                    bricks.mask[MASKED, slot], bricks.mask[AVOIDED, slot] = 0, bare[AVOIDED, slot]


@kernel
def _lay(bricks: Bricks, layers: Bricks, stamps: Array, zone: BlindZone, masked: Array) -> None:
    """Gather the masked voxels with an empty border round them, and then mark only their skin.

    `layers` are the same bricks, with the mask for their words.
    """
    reach = Vec(zone.radius, zone.radius, zone.radius)
    (i0, j0, k0), end = bricks_over(bricks, zone.centre - reach, zone.centre + reach)
    for k in range(k0, end[2]):
        for i in range(i0, end[0]):
            for j in range(j0, end[1]):
                unseen = ~bricks.words[KNOWN, slot_of(bricks, i, j, k)]
                if unseen:
                    masked[i - i0 + 1, j - j0 + 1, k - k0 + 1] = unseen & _covered(zone, i, j, k)
    for k in range(k0, end[2]):
        for i in range(i0, end[0]):
            for j in range(j0, end[1]):
                local = i - i0 + 1, j - j0 + 1, k - k0 + 1
                if not masked[local]:
                    continue
                skin, slot = spread(~masked[local]), slot_of(bricks, i, j, k)
                for face in range(FACES):
                    skin |= across(~masked[beyond(local, face)], face ^ 1)
                skin &= masked[local]
                bricks.mask[MASKED, slot] |= skin
                bricks.mask[AVOIDED, slot] |= masked[local]
                while skin:
                    press(layers, AVOIDED, stamps, WHOLE + lowest_bit(skin), (i, j, k))
                    skin &= skin - 1


@inner
def _covered(zone: BlindZone, i: int, j: int, k: int) -> int:
    """The voxels of a brick that a zone covers."""
    corner, covered = middle_of(i, j, k, 0) - zone.centre, 0
    if squared(corner + Vec(1.5, 1.5, 1.5)) > (zone.radius + _BRICK_REACH) ** 2:
        return 0
    for column in range(SIDE * SIDE):
        level2 = (corner.x + (column >> 2)) ** 2 + (corner.y + (column & 3)) ** 2
        level = math.sqrt(level2)
        for up in range(SIDE):
            z = corner.z + up
            blind = (z < zone.down * level) | (z > zone.up * level)
            covered |= int64(blind & (level2 + z * z <= zone.radius**2)) << SIDE * column + up
    return covered
