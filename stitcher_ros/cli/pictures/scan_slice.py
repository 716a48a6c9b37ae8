"""What a vehicle's scans have shown of the world at its own height, as a picture that grows."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from stitcher_ros.cli.pictures.top_view import INK
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.sensor import Sensor

_UNSEEN, _EMPTY, _OCCUPIED = range(3)
_SHADES = ("#aab3be", "#ffffff", INK)
_PIXELS = (255 * to_rgba_array(_SHADES)).round().astype(np.uint8)
_CELL = 0.2  # Metres.
_LEVEL = 0.3  # Metres above and below the vehicle within which a return is at its height.
_SECTORS = 360
_BEARINGS = np.linspace(0, math.tau, _SECTORS, endpoint=False)

LEGEND = [
    Patch(facecolor=shade, edgecolor=INK, linewidth=0.5, label=label)
    for shade, label in zip(_SHADES, ("unseen", "seen empty", "seen occupied"), strict=True)
]


class ScanSlice:
    """A slice through the scans of a sensor that sees all round, over a box (low, high) of x and y."""

    def __init__(self, axes: Axes, box: Array, sensor: Sensor) -> None:
        self._low, self._sensor = box[0] - _CELL / 2, sensor
        axes.figure.set_facecolor(_SHADES[_UNSEEN])
        self._cells = np.full(np.ceil((box[1] - self._low) / _CELL).astype(int), _UNSEEN)
        self._centres = self._low + _CELL * (np.moveaxis(np.indices(self._cells.shape), 0, -1) + 0.5)
        (left, bottom), (right, top) = self._low, self._centres[-1, -1] + _CELL / 2
        self.image = axes.imshow(
            _PIXELS[self._cells.T], origin="lower", extent=(left, right, bottom, top), interpolation="nearest"
        )

    def add(self, position: Array, up: Array, returns: Array) -> None:
        """Take a scan: where it was made from, the sensor's z axis, and its returns (n, 3) in the world."""
        level = returns[abs(returns[:, 2] - position[2]) < _LEVEL, :2]
        # A sensor that is tilted far enough looks over or under part of the slice.
        elevations = np.degrees(np.arcsin(up[0] * np.cos(_BEARINGS) + up[1] * np.sin(_BEARINGS)))
        down, top = self._sensor.elevation_deg
        reach = self._sensor.max_range * ((down < elevations) & (elevations < top))
        np.minimum.at(reach, *_polar(level - position[:2]))
        sectors, ranges = _polar(self._centres - position[:2])
        # As the live map does, trust a direction only as far as those beside it.
        reach = np.minimum(reach, np.minimum(np.roll(reach, 1), np.roll(reach, -1)))
        self._cells[
            (ranges < reach[sectors]) & ((self._cells == _UNSEEN) | (ranges < reach[sectors] - 2 * _CELL))
        ] = _EMPTY
        hits = ((level - self._low) // _CELL).astype(int)
        self._cells[tuple(hits[((hits >= 0) & (hits < self._cells.shape)).all(axis=1)].T)] = _OCCUPIED
        self.image.set_data(_PIXELS[self._cells.T])


def _polar(offsets: Array) -> tuple[Array, Array]:
    """The sector and the range of each offset (..., 2)."""
    x, y = offsets[..., 0], offsets[..., 1]
    return (np.arctan2(y, x) % math.tau * (_SECTORS / math.tau)).astype(int) % _SECTORS, np.hypot(x, y)
