"""Refusing a scan that its sensor, as described, could not have taken."""

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import kernel
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.evidence.returns import Census
from stitcher_ros.world.live.image import BLANK
from stitcher_ros.world.live.reading import Reading, geometry_of
from stitcher_ros.world.live.sensor import Sensor, likely_unit

SAMPLES = 2000  # Points.
STRAY_SHARE, STRAY_COUNT = 0.02, 5  # More returns than both lie outside the view of a wrong description.
WIDER_DEG, WIDER_SHARE = 6.0, 0.25  # Within both, the view is only a little wider than described.
OUT_OF_RANGE = 1.5  # Times max_range: a median range beyond it may be in the wrong unit.


@direct
@kernel
def count_missing(cloud: Array, axis: int) -> tuple[int, int, int]:
    """How many points are zero or NaN, how many lie at +inf along an axis, and how many at −inf."""
    flat, failed, far, near = cloud.reshape(-1), 0, 0, 0
    depths = flat[axis:]
    for index in range(len(cloud)):
        x, y, z, depth = (
            abs(flat[3 * index]),
            abs(flat[3 * index + 1]),
            abs(flat[3 * index + 2]),
            depths[3 * index],
        )
        failed += (x != BLANK) & (y != BLANK) & (z != BLANK) & (not x + y + z > 0)
        far, near = far + (depth == BLANK), near + (depth == -BLANK)
    return failed, far, near


def _returns(cloud: Array) -> Array:
    """Some from all over a scan. The stride is odd, so that it does not keep to one ring."""
    some = cloud[:: len(cloud) // SAMPLES | 1].astype(float)
    return some[np.isfinite(some).all(axis=1) & some.any(axis=1)]


def check_numbers(sensor: Sensor, reading: Reading, census: Census) -> None:
    """Refuse a scan that is all NaN, or is not in metres."""
    cloud = reading.cloud
    if len(cloud) and not reading.answered and np.isnan(cloud).any(axis=1).all():
        raise invalid_input(f"All {len(cloud):,} points of the scan are NaN. Check the sensor's driver.")
    if 2 * census.beyond <= census.filled:
        return
    median = (
        float(np.median(np.linalg.norm(some, axis=1))) if len(some := _returns(cloud)) > STRAY_COUNT else 0.0
    )
    if median > OUT_OF_RANGE * sensor.max_range and (unit := likely_unit(median)) < 1:
        raise invalid_input(
            f"The scan's points seem to be in {'millimetres' if unit < 0.01 else 'centimetres'}: most lie "
            f"far beyond max_range, {sensor.max_range:g} m. Give them in metres, and in the sensor's frame."
        )


def is_wider(sensor: Sensor, reading: Reading) -> bool:
    """Whether returns lie a little outside the view. Refuses a scan with many far outside it.

    Such a scan is in another frame, and its blanks would free space that it never saw.
    """
    if not reading.strays:
        return False
    x, y, z = geometry_of(sensor).to_view @ _returns(reading.cloud).T
    azimuths, elevations = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    (right, left), (down, up) = sensor.azimuth_deg, sensor.elevation_deg
    excess = np.maximum(abs(azimuths) - (left - right) / 2, np.maximum(down - elevations, elevations - up))
    outside, few = excess > sensor.step_deg, max(STRAY_COUNT, STRAY_SHARE * len(excess))
    if outside.sum() <= few:
        return False
    if outside.mean() <= WIDER_SHARE and np.count_nonzero(excess > max(WIDER_DEG, sensor.step_deg)) <= few:
        return True
    azimuths += (left + right) / 2
    raise invalid_input(
        f"{outside.mean():.0%} of the scan lies outside the sensor's field of view. It spans azimuths "
        f"{azimuths.min():.0f}° to {azimuths.max():.0f}° and elevations {elevations.min():.0f}° to "
        f"{elevations.max():.0f}°, and the description says {right:g}° to {left:g}° and {down:g}° to "
        f"{up:g}°. Correct the description, or `optical` (now {str(sensor.optical).lower()}), and give "
        "the points in the sensor's own frame."
    )
