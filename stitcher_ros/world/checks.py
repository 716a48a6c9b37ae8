"""Checks on what a map is built from, and the choice of its resolution."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.formats.reading import DEFAULT_SPACING, Box
from stitcher_ros.values.capacity import MAX_CARVED_COLUMNS, MAX_COORDINATE, MAX_VOXELS
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, checked_vector, xyz
from stitcher_ros.world.clouds import as_points
from stitcher_ros.world.grid import BLOCK, voxel_counts

MIN_LENGTH, MAX_LENGTH = 1e-3, 1e3  # Metres, for the clearance and the resolution.

# Voxels per clearance. Three keep doors open, a small map can afford more, and a huge one needs fewer.
FINEST, USUAL, COARSEST = 6, 3, 1
SMALL_MAP, HUGE_MAP = 4e6, 5e8  # Voxels.
FEW_POINTS = 100_000  # Fewer count as this many, which bounds the columns that one point blocks.

_FOLD = 256  # Points.
LEAST_MARGIN = 1.0  # Metres of map that a crop keeps, beyond the clearance round the bounds.


def check_map_options(
    clearance: float, resolution: float | None, bounds: ArrayLike | None
) -> tuple[float, float | None, Box | None]:
    """The options as numbers and arrays, or an error that says which is wrong."""
    clearance = checked_number("clearance", clearance, MIN_LENGTH, MAX_LENGTH)
    if resolution is not None:
        resolution = checked_number("resolution", resolution, MIN_LENGTH, MAX_LENGTH)
    return clearance, resolution, None if bounds is None else _checked_bounds(bounds)


def _checked_bounds(bounds: ArrayLike) -> Box:
    try:
        corners = np.array(bounds, dtype=float)
        if corners.shape == (3, 2):
            raise ValueError("a range for each axis")
        corners = corners.reshape(2, 3)
    except (TypeError, ValueError):
        raise invalid_input(
            f"bounds must be two corners, low then high, not {bounds!r:.80}.", cures=[Cure.BOUNDS]
        ) from None
    low, high = (checked_vector("corner of the bounds", corner) for corner in corners)
    if (low > high).any():
        raise invalid_input(
            f"The low corner of the bounds, {xyz(low)}, is above the high one, {xyz(high)}.",
            cures=[Cure.BOUNDS],
        )
    return low, high


def surroundings(box: Box | None, clearance: float, with_ground: bool = False) -> Box | None:
    """The box that holds every point which matters to a flight in the bounds."""
    if box is None:
        return None
    margin = clearance + max(2 * clearance, LEAST_MARGIN)
    return box[0] - (margin, margin, 2 * MAX_COORDINATE if with_ground else margin), box[1] + margin


def finite_points(
    points: Any, spacing: float = DEFAULT_SPACING, near: Box | None = None
) -> tuple[Array, Box]:
    """The cloud that `as_points` gives, without its NaN and infinite points, and the box around it."""
    copy, count = as_points(points, spacing, near)
    low, high = _box_around(copy)
    if not np.isfinite([low, high]).all():
        copy = copy[np.isfinite(copy).all(axis=1)]
        low, high = _box_around(copy)
    if len(copy) == 0 < count:
        raise invalid_input(f"All {count:,} points of the cloud are NaN or infinite.")
    if len(copy) and max(-low.min(), high.max()) > MAX_COORDINATE:
        furthest = copy[np.abs(copy).max(axis=1).argmax()]
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"The cloud spans {xyz(low)} to {xyz(high)}, and coordinates must be within "
            f"±{MAX_COORDINATE:g} m whatever the bounds and resolution. "
            f"Remove its stray points, such as {xyz(furthest)}.",
        )
    return copy, (low, high)


def _box_around(points: Array) -> Box:
    """Folded into long rows, which is many times quicker than along an axis of three."""
    whole = len(points) // _FOLD * _FOLD
    rows, rest = points[:whole].reshape(-1, 3 * _FOLD), points[whole:]
    low = np.vstack([rows.min(axis=0, initial=math.inf).reshape(-1, 3), rest]).min(axis=0)
    return low, np.vstack([rows.max(axis=0, initial=-math.inf).reshape(-1, 3), rest]).max(axis=0)


def default_resolution(box: Box, clearance: float, point_count: int) -> float:
    """A third of the clearance: finer for a small map, and coarser for a huge one."""
    for per_clearance in range(FINEST, USUAL, -1):
        resolution = clearance / per_clearance
        if _voxels(box, resolution) <= SMALL_MAP and point_count * per_clearance**2 <= SMALL_MAP:
            return resolution
    for per_clearance in range(USUAL, COARSEST, -1):
        if _voxels(box, clearance / per_clearance) <= HUGE_MAP:
            return clearance / per_clearance
    return clearance / COARSEST


def check_size(box: Box, clearance: float, resolution: float, point_count: int) -> None:
    """Refuse a map that would take too much memory or time."""
    voxels = _voxels(box, resolution)
    if voxels > MAX_VOXELS:
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"The box from {xyz(box[0])} to {xyz(box[1])} takes {voxels:.3g} voxels of {resolution:.3g} m, "
            f"and the limit is {MAX_VOXELS:.3g}. Set bounds around the space to fly in, or a coarser "
            "resolution. One stray point far away is enough to cause this.",
            cures=[Cure.BOUNDS, Cure.RESOLUTION],
        )
    if max(point_count, FEW_POINTS) * (2 * clearance / resolution) ** 2 > MAX_CARVED_COLUMNS:
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"A resolution of {resolution:g} m is too fine for {point_count:,} points and a clearance of "
            f"{clearance:g} m, whatever the bounds. Leave it unset, or use {clearance / USUAL:.3g} m.",
            cures=[Cure.RESOLUTION],
        )


def _voxels(box: Box, resolution: float) -> float:
    return float(np.prod(np.ceil(voxel_counts(*box, resolution) / BLOCK) * BLOCK))
