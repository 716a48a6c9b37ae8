"""Arrays that are pictures of a place, cell by cell, and not lists of its points."""

import numpy as np

from stitcher_ros.values.errors import invalid_input

MOST_COLUMNS = 16  # Of a list of points, with their colours and normals.

# Free, occupied and unknown, as programs, ROS messages and images spell them.
_OCCUPANCIES = ({-1, 0, 0.5, 1}, {0, 1, 2}, {-1, 0, 50, 100}, {0, 128, 205, 254, 255})


def refuse_grid(rows: np.ndarray, source: str) -> None:
    """Refuse the first rows of a table with no headings, if they are plainly those of a grid."""
    if len(rows) < 2 or rows.shape[1] < 3 or not np.isfinite(rows).all():
        return
    values = set(np.unique(rows).tolist())
    # The corners of a unit cube hold only 0 and 1 too, but no point comes twice.
    repeats = len(values) > 1 and len(np.unique(rows[:, :3], axis=0)) < len(rows)
    is_switched = repeats or (rows.shape[1] > 3 and values <= {0, 1})
    if is_switched and any(values <= spelling for spelling in _OCCUPANCIES):
        raise invalid_input(
            f"{source} is an occupancy grid, and not a list of points: it says nothing of its cells' size. "
            "Save it as a Nav2 map (a .yaml and an image), or list each occupied cell as x, y and z."
        )
    if _has_like_columns(rows):
        raise invalid_input(
            f"{source} seems to be a grid of heights, {rows.shape[1]} wide, and not a list of points. Give "
            "it an ESRI header (ncols, nrows, xllcorner, yllcorner, cellsize), or headings x, y and z."
        )


def _has_like_columns(rows: np.ndarray) -> bool:
    """Whether each column goes on from the one before, as x, y, z and colours do not."""
    spread, width = rows.std(), rows.shape[1]
    if width > MOST_COLUMNS and rows.mean(axis=0).std() <= spread / 2:
        return True
    across, down = np.abs(np.diff(rows, axis=1)).mean(axis=0).max(), np.abs(np.diff(rows, axis=0)).mean()
    return bool(width > 4 and len(rows) > 3 and across + down <= spread * (1.0 if width > 9 else 0.8))
