"""Motion correction: a lidar's sweep, as if it had all been measured from the pose at its middle."""

import numpy as np

from stitcher_ros.values.poses import ATTITUDE, POSITION, interpolate_poses, rotation_matrices
from stitcher_ros.values.state import Array

# Points of one slice of the sweep share a pose. At 2 rad/s and 10 Hz, that is off by 8 mm at 20 m.
_SLICES = 257


def world_returns(points: Array, min_range: float = 0.0) -> Array:
    """Which points (n, 3) are of the world. The others, no return or the airframe, move with the sensor."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", points, points)
    return (squares > min_range**2) & (squares < np.inf)


def correct_motion(points: Array, offsets: Array, track: Array, valid: Array) -> tuple[Array, Array]:
    """The points (n, 3) in the sensor's frame at mid-sweep, and its pose then, as a row of a track.

    Args:
        points: each in the sensor's frame at its own time.
        offsets: those times (n,), as `point_times` gives them.
        track: the sensor's poses in the world, timed as the offsets are.
        valid: which points (n,) to correct, as `world_returns` gives them. The others stay as they are.
    """
    first, last = offsets.min(), offsets.max()
    poses = interpolate_poses(track, np.linspace(first, last, _SLICES))
    middle, rotations = poses[_SLICES // 2], rotation_matrices(poses[:, ATTITUDE])
    back = rotations[_SLICES // 2].T
    moves = np.empty((_SLICES + 1, 3, 4), np.float32)
    moves[:-1, :, :3], moves[:-1, :, 3] = back @ rotations, (poses[:, POSITION] - middle[POSITION]) @ back.T
    moves[-1] = np.eye(3, 4)
    slices = ((offsets - first) * ((_SLICES - 1) / (last - first or 1.0)) + 0.5).astype(np.intp)
    slices[~valid] = _SLICES
    corrected, columns = np.empty(points.shape, np.float32), np.ascontiguousarray(points.T, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for axis, (*turns, shifts) in enumerate(moves.transpose(1, 2, 0)):
            total = shifts.take(slices)
            for turn, column in zip(turns, columns, strict=True):
                total += turn.take(slices) * column
            corrected[:, axis] = total
    return corrected, middle


def drop_turned_out(
    measured: Array, corrected: Array, azimuth_deg: tuple[float, ...], elevation_deg: tuple[float, ...]
) -> None:
    """Make NaN the corrected points that the correction took out of a view, with x ahead and z up.

    A map would take them for a sign of a wrong description. Those that were measured outside it still are.
    """
    outside = np.flatnonzero(_is_outside(corrected, azimuth_deg, elevation_deg))
    corrected[outside[~_is_outside(measured[outside], azimuth_deg, elevation_deg)]] = np.nan


def _is_outside(points: Array, azimuth_deg: tuple[float, ...], elevation_deg: tuple[float, ...]) -> Array:
    (x, y, z), (right, left), (down, up) = points.T, np.radians(azimuth_deg), np.radians(elevation_deg)
    with np.errstate(over="ignore", invalid="ignore"):
        ranges = np.sqrt(np.einsum("ij,ij->i", points, points))
        outside = (z < np.float32(np.sin(down)) * ranges) | (z > np.float32(np.sin(up)) * ranges)
        if left - right < 2 * np.pi:
            outside |= (np.arctan2(y, x) - right) % (2 * np.pi) > left - right
    return outside
