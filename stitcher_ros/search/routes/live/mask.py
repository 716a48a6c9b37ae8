"""The unseen space that a hopeful flight keeps out of, because no turn on the spot would bring it in view."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, squared
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import FACES, SIDE, across, beyond, lowest_bit, middle_of, spread
from stitcher_ros.world.live.bricks import AVOIDED, KNOWN, MASKED, Bricks, bricks_over, slot_of
from stitcher_ros.world.live.marking import WHOLE, press
from stitcher_ros.world.live.window import Window

_BRICK_REACH = 1.5 * math.sqrt(3)  # Voxels, from a brick's centre to its furthest voxel's.


class Doubt(NamedTuple):
    """The unseen voxels of a ball, but for those that lie between two slopes from its centre. In voxels."""

    centre: Vec
    radius: float
    down: float = 1.0  # By default no slope lies between these.
    up: float = -1.0


class Doubts:
    """Keeps a window's doubted and shunned layers."""

    def __init__(self, window: Window) -> None:
        self._window, self._mask = window, np.zeros_like(window.bricks.mask)
        self._cast: list[Doubt] = []

    @property
    def bricks(self) -> Bricks:
        """The window's bricks, under this mask."""
        return self._window.bricks._replace(mask=self._mask)

    def cast(self, doubts: list[Doubt]) -> None:
        """Replace the doubts."""
        bricks, stamps = self.bricks, self._window.stamps
        for doubt in self._cast:
            _lift(bricks, doubt.centre, doubt.radius + SIDE * (stamps.shape[1] // 2))
        for doubt in doubts:
            _cast(
                bricks,
                bricks._replace(words=bricks.mask),
                stamps,
                doubt,
                np.zeros((int(2 * doubt.radius) // SIDE + 4,) * 3, np.int64),
            )
        self._cast = doubts


@kernel
def _lift(bricks: Bricks, centre: Vec, reach: float) -> None:
    for k in range(math.floor(centre.z - reach) >> 2, (math.floor(centre.z + reach) >> 2) + 1):
        for i in range(math.floor(centre.x - reach) >> 2, (math.floor(centre.x + reach) >> 2) + 1):
            for j in range(math.floor(centre.y - reach) >> 2, (math.floor(centre.y + reach) >> 2) + 1):
                slot = slot_of(bricks, i, j, k)
                if bricks.mask[AVOIDED, slot]:
                    bricks.mask[MASKED, slot] = bricks.mask[AVOIDED, slot] = 0


@kernel
def _cast(bricks: Bricks, layers: Bricks, stamps: Array, doubt: Doubt, doubted: Array) -> None:
    """Gather the doubted voxels with an empty border round them, and then mark only their skin.

    `layers` are the same bricks, with the mask for their words.
    """
    reach = Vec(doubt.radius, doubt.radius, doubt.radius)
    (i0, j0, k0), end = bricks_over(bricks, doubt.centre - reach, doubt.centre + reach)
    for k in range(k0, end[2]):
        for i in range(i0, end[0]):
            for j in range(j0, end[1]):
                unseen = ~bricks.words[KNOWN, slot_of(bricks, i, j, k)]
                if unseen:
                    doubted[i - i0 + 1, j - j0 + 1, k - k0 + 1] = unseen & _covered(doubt, i, j, k)
    for k in range(k0, end[2]):
        for i in range(i0, end[0]):
            for j in range(j0, end[1]):
                local = i - i0 + 1, j - j0 + 1, k - k0 + 1
                if not doubted[local]:
                    continue
                skin, slot = spread(~doubted[local]), slot_of(bricks, i, j, k)
                for face in range(FACES):
                    skin |= across(~doubted[beyond(local, face)], face ^ 1)
                skin &= doubted[local]
                bricks.mask[MASKED, slot] |= skin
                bricks.mask[AVOIDED, slot] |= doubted[local]
                while skin:
                    press(layers, AVOIDED, stamps, WHOLE + lowest_bit(skin), (i, j, k))
                    skin &= skin - 1


@inner
def _covered(doubt: Doubt, i: int, j: int, k: int) -> int:
    """The voxels of a brick that a doubt covers."""
    corner, covered = middle_of(i, j, k, 0) - doubt.centre, 0
    if squared(corner + Vec(1.5, 1.5, 1.5)) > (doubt.radius + _BRICK_REACH) ** 2:
        return 0
    for column in range(SIDE * SIDE):
        level2 = (corner.x + (column >> 2)) ** 2 + (corner.y + (column & 3)) ** 2
        level = math.sqrt(level2)
        for up in range(SIDE):
            z = corner.z + up
            blind = (z < doubt.down * level) | (z > doubt.up * level)
            covered |= int64(blind & (level2 + z * z <= doubt.radius**2)) << SIDE * column + up
    return covered
