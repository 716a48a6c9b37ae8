"""Points for a flat grid of cells that is raised into walls."""

import math
from pathlib import Path

import numpy as np

from stitcher_ros.formats.reading import Box, within
from stitcher_ros.formats.surface import check_sampled_count

_FILL = 2  # Spacings between the points inside a solid. No place there is then a clearance from them all.


def raise_cells(
    is_solid: np.ndarray, cell: float, height: float, spacing: float, box: Box | None, path: Path
) -> np.ndarray:
    """A floor, the faces of the solid cells, and a coarser filling for them. Cell (0, 0) begins at 0, 0.

    What lies beyond the grid is unknown, so its edge is a wall too.
    """
    source = f"{path}, raised to {height:g} m with a point every {spacing:g} m,"
    size = cell * np.array(is_solid.shape)
    low, high = (np.zeros(2), size) if box is None else (box[0][:2].clip(0, size), box[1][:2].clip(0, size))
    check_sampled_count(np.prod((high - low) / spacing), source)

    def lattice(pitch: float, solid: bool) -> np.ndarray:
        axes = [_ticks(side, pitch, *ends) for side, *ends in zip(size, low, high, strict=True)]
        i, j = (
            np.minimum(axis / cell, n - 1).astype(int) for axis, n in zip(axes, is_solid.shape, strict=True)
        )
        found = np.nonzero(is_solid[np.ix_(i, j)] == solid)
        return np.column_stack([axes[0][found[0]], axes[1][found[1]]])

    outline = within(_outline(is_solid, cell, spacing), (low - cell, high + cell))
    layers = [
        (lattice(spacing, False), np.zeros(1)),
        (outline, _ticks(height, spacing, 0, height)),
        (lattice(_FILL * spacing, True), _ticks(height, _FILL * spacing, 0, height)),
    ]
    check_sampled_count(sum(len(plan) * len(levels) for plan, levels in layers), source)
    return np.concatenate(
        [
            np.column_stack([plan.repeat(len(levels), axis=0), np.tile(levels, len(plan))])
            for plan, levels in layers
        ]
    )


def _ticks(length: float, pitch: float, low: float, high: float) -> np.ndarray:
    """Of the values from 0 to `length` that are at most `pitch` apart, those from `low` to `high`."""
    step = length / math.ceil(round(length / pitch, 6) or 1)
    return step * np.arange(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)


def _outline(is_solid: np.ndarray, cell: float, spacing: float) -> np.ndarray:
    """(n, 2) points along each edge between a solid cell and a free one."""
    padded, parts = np.pad(is_solid, 1, constant_values=True), math.ceil(round(cell / spacing, 6) or 1)
    along = np.arange(parts + 1)[:, None]
    upright = np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])[:, None] * parts + along * (0, 1)
    level = np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])[:, None] * parts + along * (1, 0)
    return np.unique(np.concatenate([upright, level]).reshape(-1, 2), axis=0) * (cell / parts)
