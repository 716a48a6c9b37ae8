"""A saved live map as a cloud, in which the space that was never seen is solid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.octomap.tree import FREE, OCCUPIED, UNKNOWN
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError

MAX_VOXELS = 400_000_000  # In the box round what was seen. A live map holds a third as many.

Leaves = Sequence[tuple[int, np.ndarray]]  # For each width in voxels, the low corners (n, 3) of its leaves.


class SeenSpace(NamedTuple):
    """The voxels that were seen, whether free or occupied."""

    corner: np.ndarray  # The low corner of the first, in the world.
    resolution: float
    shape: tuple[int, ...]
    bits: np.ndarray  # A bit for each, packed along z.

    def lacks(self, positions: np.ndarray) -> np.ndarray:
        """Whether each position (..., 3) was never seen. The outermost voxels never were."""
        voxels = ((positions - self.corner) / self.resolution).clip(0, np.subtract(self.shape, 1)).astype(int)
        x, y, z = np.moveaxis(voxels, -1, 0)
        return self.bits[x, y, z >> 3] >> (z & 7) & 1 == 0


class SavedCloud(np.ndarray):
    """Points (n, 3): the obstacles, and then a skin that closes off the unseen space.

    An array that is made from it is only points, which still keep a flight out of that space.
    """

    seen: SeenSpace | None = None
    obstacle_count: int | None = None


def obstacles_of(points: np.ndarray) -> np.ndarray:
    """A cloud, less the skin of its unseen space if it is a saved live map."""
    return np.asarray(points)[: points.obstacle_count if isinstance(points, SavedCloud) else None]


def close_off(
    free: Leaves, occupied: Leaves, origin: np.ndarray, resolution: float, source: str
) -> tuple[np.ndarray, SeenSpace]:
    """The unseen voxels (n, 3) that share a face with a free one, and the space that was seen."""
    leaves = [(width, corners, FREE) for width, corners in free if len(corners)]
    leaves += [(width, corners, OCCUPIED) for width, corners in occupied if len(corners)]
    low = np.min([corners.min(axis=0) for _, corners, _ in leaves], axis=0) - 1
    high = np.max([corners.max(axis=0) + width for width, corners, _ in leaves], axis=0) + 1
    if (count := math.prod(shape := (high - low).tolist())) > MAX_VOXELS:
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"{source} spans {count:,} voxels, and the limit for a saved live map is {MAX_VOXELS:,}.",
            cures=[Cure.RESOLUTION],
        )
    states = np.zeros(shape, np.uint8)
    for width, corners, state in leaves:
        _fill(states, corners - low, width, state)
    is_free, skin = states == FREE, np.zeros(shape, bool)
    for axis in range(3):
        inside, beside = np.moveaxis(is_free, axis, 0), np.moveaxis(skin, axis, 0)
        beside[1:] |= inside[:-1]
        beside[:-1] |= inside[1:]
    skin &= states == UNKNOWN
    bits = np.packbits(states, axis=2, bitorder="little")
    return np.argwhere(skin) + low, SeenSpace(origin + low * resolution, resolution, states.shape, bits)


def _fill(states: np.ndarray, corners: np.ndarray, width: int, state: int) -> None:
    """Loop over the leaves or over the voxels of one, whichever are fewer."""
    if len(corners) < width**3:
        for x, y, z in corners.tolist():
            states[x : x + width, y : y + width, z : z + width] = state
    else:
        first = np.ravel_multi_index(tuple(corners.T), states.shape)
        for offset in np.indices((width,) * 3).reshape(3, -1).T @ states.strides:
            states.reshape(-1)[first + offset] = state
