"""A depth Image and its CameraInfo, as points with z ahead and y down. REPs 117 and 118 give the values."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

_ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}
_METRES_PER_COUNT = np.float32(0.001)
_SATURATED = 2**16 - 1  # Stereo cameras write it where they found no match, so it is not a far surface.


class Pinhole(NamedTuple):
    """A rectified camera, in the pixels of the images that it sends."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float

    @classmethod
    def of(cls, info: Any) -> "Pinhole":
        """From a CameraInfo, with its binning and its region of interest. Raises PlanningError."""
        # ROS 1's messages, which bags hold, have these names in capitals.
        p, k = (getattr(info, name if hasattr(info, name) else name.upper()) for name in "pk")
        fx, fy, cx, cy = map(float, (p[0], p[5], p[2], p[6]) if p[0] else (k[0], k[4], k[2], k[5]))
        roi, across, down = info.roi, int(info.binning_x) or 1, int(info.binning_y) or 1
        width, height = int(roi.width or info.width) // across, int(roi.height or info.height) // down
        if not (0 < fx < math.inf and 0 < fy < math.inf and math.isfinite(cx + cy) and width and height):
            raise invalid_input(
                f"The CameraInfo has a size of {width} × {height} and focal lengths of {fx:g} and {fy:g}. "
                "Calibrate the camera."
            )
        cx, cy = (cx - int(roi.x_offset)) / across, (cy - int(roi.y_offset)) / down
        return cls(width, height, fx / across, fy / down, cx, cy)

    @property
    def azimuth_deg(self) -> tuple[float, float]:
        """The right and left edges of its view."""
        return _edges(self.width, self.fx, self.cx)

    @property
    def elevation_deg(self) -> tuple[float, float]:
        """The lower and upper edges of its view, straight ahead."""
        return _edges(self.height, self.fy, self.cy)

    @property
    def step_deg(self) -> float:
        """The widest angle between neighbouring pixels."""
        return math.degrees(1 / min(self.fx, self.fy))


def depth_points(image: Any, data: Any, camera: Pinhole) -> Array:
    """A point (n, 3) float32 for each pixel in an Image's data. Raises PlanningError.

    A pixel with no depth gives the origin or NaN, one that is too far +inf, and one too near −inf.
    """
    if image.encoding not in _ENCODINGS:
        raise invalid_input(
            f"The depth image's encoding is {image.encoding!r:.40}. Send the camera's depth, as 16UC1 in mm "
            "or 32FC1 in m, and not its colour or its disparity."
        )
    shape = (image.height, image.width)
    if shape != (camera.height, camera.width):
        raise invalid_input(
            f"The depth image is {image.width} × {image.height}, and its CameraInfo is for {camera.width} × "
            f"{camera.height}. Use the camera_info that lies beside the image's topic."
        )
    dtype = np.dtype((">" if image.is_bigendian else "<") + _ENCODINGS[image.encoding])
    if image.step < image.width * dtype.itemsize or len(data) != image.height * image.step:
        raise invalid_input(
            f"The depth image is malformed: it has {len(data):,} bytes of data, for {image.height:,} rows of "
            f"{image.width:,} pixels of {dtype.itemsize} bytes, and its step is {image.step:,}."
        )
    pixels = np.ndarray(shape, dtype, data, 0, (image.step, dtype.itemsize))
    points, (across, down) = np.empty((*shape, 3), np.float32), _slopes(camera)
    with np.errstate(over="ignore", invalid="ignore"):
        if dtype.kind == "u":
            depth = pixels * _METRES_PER_COUNT
            depth[pixels == _SATURATED] = 0.0
        else:
            depth = np.where(pixels < 0, np.float32(-np.inf), pixels)
        points[..., 0], points[..., 1], points[..., 2] = depth * across, depth * down, depth
    return points.reshape(-1, 3)


def _edges(count: int, focal: float, centre: float) -> tuple[float, float]:
    """The angles of the outer edges of the last pixel and the first. Pixels count against our angles."""
    last, first = (math.degrees(math.atan((centre - edge) / focal)) for edge in (count - 0.5, -0.5))
    return last, first


@functools.lru_cache(8)
def _slopes(camera: Pinhole) -> tuple[Array, Array]:
    across = (np.arange(camera.width) - camera.cx) / camera.fx
    down = (np.arange(camera.height) - camera.cy) / camera.fy
    return across.astype(np.float32), down.astype(np.float32)[:, None]
