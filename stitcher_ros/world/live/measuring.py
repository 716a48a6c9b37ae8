"""What some scans show of their sensor, measured with no description to go by."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import FROM_OPTICAL
from stitcher_ros.world.live.reading import checked_cloud
from stitcher_ros.world.live.sensor import Sensor, likely_unit

LEAST_RETURNS = 100
MOST_POOLED = 500_000  # Returns.
STRAYS = 5e-4  # The share of the returns at each extreme that is not believed.
WIDEST_GAP = 15  # Degrees of azimuth with no return, in a view that is still taken to be all round.
STEPS = np.geomspace(10.0, 0.2, 42)  # Degrees, coarsest first.
LEAST_FILLED = 0.95  # Of the cells on a surface, at a step that the scans bear out.
DENSITY_SCANS = 3
STEP_TOLERANCE, RANGE_TOLERANCE = 1.25, 0.15
LARGEST_BLIND_ZONE = 1.3  # Metres. A nearest return beyond this shows only that nothing was near.


class Measured(NamedTuple):
    """The view is where returns came from, so sky and all else that gave none is left out of it."""

    rate: float  # Scans a second. NaN for a single scan.
    points: int  # In a typical scan.
    lost: float  # The share of those that are NaN, infinite or zero.
    unit: float  # Metres in one unit of the points: 1, 0.01 or 0.001. The ranges below are in metres.
    optical: bool
    azimuth_deg: tuple[float, float]
    elevation_deg: tuple[float, float]  # A camera's are those straight ahead.
    step_deg: float  # The finest at which nearly every cell on a surface has a return, in one scan.
    nearest: float  # The blind zone reaches no further than this.
    farthest: float

    def differences(self, sensor: Sensor) -> list[str]:
        """A sentence for each way in which the scans differ from a description."""
        found, grace = [], 2 * max(sensor.step_deg, self.step_deg)
        if self.unit != 1:
            name = "millimetres" if self.unit < 0.01 else "centimetres"
            found.append(f"The points seem to be in {name}. They must be in metres.")
        if self.optical != sensor.optical:
            axes = "z ahead and y down" if self.optical else "x ahead and z up"
            found.append(f"The points have {axes}, so `optical` must be {str(self.optical).lower()}.")
        for name in ("azimuth_deg", "elevation_deg"):
            (low, high), (least, most) = getattr(self, name), getattr(sensor, name)
            spans = f"The returns span {low:.0f}° to {high:.0f}°, and {name} is {least:g}° to {most:g}°"
            if most - least < 360 and (low < least - grace or high > most + grace):
                found.append(f"{spans}: the view is wider than described, or the frame is wrong.")
            elif high - low < most - least - 2 * grace:
                found.append(f"{spans}: the view is narrower than described, or the rest was open space.")
        if self.step_deg > STEP_TOLERANCE * sensor.step_deg:
            found.append(
                f"The rays are about {self.step_deg:.2g}° apart, and step_deg is {sensor.step_deg:g}: "
                "the scans are thinner than described."
            )
        if sensor.min_range + RANGE_TOLERANCE < self.nearest < LARGEST_BLIND_ZONE:
            found.append(
                f"No return is nearer than {self.nearest:.2f} m, and min_range is {sensor.min_range:g}. If "
                "something was nearer, the sensor or its driver is blind within that range."
            )
        return found

    def fitted(self, sensor: Sensor) -> Sensor:
        """A description with the measured axes, and the worse of its own step and the measured one.

        Its view is replaced where returns lie outside it. It is never narrowed for a lidar, whose sky gives
        no returns.
        """
        step = self.step_deg if self.step_deg > STEP_TOLERANCE * sensor.step_deg else sensor.step_deg
        views = []
        for name in ("azimuth_deg", "elevation_deg"):
            (low, high), (least, most) = getattr(self, name), getattr(sensor, name)
            outside = most - least < 360 and (low < least - 2 * step or high > most + 2 * step)
            if sensor.pinhole:  # A camera's view is even about its axis.
                low, high = -max(-low, high), max(-low, high)
            changed = outside or (sensor.pinhole and high < most - 2 * step)
            views.append((low, high) if changed and high - low >= 2 * step else (least, most))
        return replace(
            sensor, azimuth_deg=views[0], elevation_deg=views[1], step_deg=step, optical=self.optical
        )


def measure_scans(clouds: Sequence[ArrayLike], times: Sequence[float]) -> Measured:
    """Measure scans, each (n, 3) in the sensor's frame, that came at some times. Raises PlanningError."""
    whole = [checked_cloud(cloud) for cloud in clouds]
    scans = [cloud[np.isfinite(cloud).all(axis=1) & cloud.any(axis=1)] for cloud in whole]
    if (count := sum(map(len, scans))) < LEAST_RETURNS:
        raise invalid_input(
            f"The {len(scans)} scans hold {count} returns, which is too few to measure. "
            "Uncover the sensor, and put it where it has surfaces all round."
        )
    pooled = np.concatenate(scans)[:: count // MOST_POOLED + 1].astype(float)
    ranges, optical = np.linalg.norm(pooled, axis=1), _is_optical(pooled)
    to_body = FROM_OPTICAL if optical else np.eye(3)
    x, y, z = to_body @ pooled.T
    ahead = np.mean(x > 0.1 * ranges) > 1 - STRAYS  # As a camera's are.
    low, high = np.quantile(np.degrees(np.arctan2(z, x if ahead else np.hypot(x, y))), (STRAYS, 1 - STRAYS))
    unit, gaps = likely_unit(float(np.median(ranges))), np.diff(np.sort(times))
    nearest, farthest = (unit * np.quantile(ranges, (STRAYS, 1 - STRAYS))).tolist()
    sampled = [scan for scan in scans if len(scan)]
    steps = [_step(scan @ to_body.T) for scan in sampled[:: math.ceil(len(sampled) / DENSITY_SCANS)]]
    return Measured(
        1 / float(np.median(gaps)) if len(gaps) and np.median(gaps) > 0 else math.nan,
        int(np.median([len(cloud) for cloud in whole])),
        1 - count / sum(map(len, whole)),
        unit,
        optical,
        _azimuths(np.degrees(np.arctan2(y, x))),
        (round(float(low), 1), round(float(high), 1)),
        float(f"{np.median(steps):.2g}"),
        nearest,
        farthest,
    )


def _is_optical(points: Array) -> bool:
    """Whether the points all lie along z, and to both sides of it."""
    along = points[:, 2] > 0.3 * np.linalg.norm(points, axis=1)
    return bool(along.mean() > 0.99 and 0.02 < np.mean(points[:, 0] > 0) < 0.98)


def _azimuths(azimuths: Array) -> tuple[float, float]:
    """The right and left edges of what the widest gap leaves."""
    counts = np.bincount(np.floor(azimuths).astype(int) % 360, minlength=360)
    filled = np.flatnonzero(counts > STRAYS * counts.max())
    gaps = np.diff(filled, append=filled[0] + 360)
    if gaps.max() <= WIDEST_GAP:
        return -180.0, 180.0
    middle = (filled[gaps.argmax()] + (gaps.max() + 1) / 2 - 10) % 360 - 170  # Astern is +180.
    low, high = middle + np.quantile((azimuths - middle + 180) % 360 - 180, (STRAYS, 1 - STRAYS))
    return round(float(low), 1), round(float(high), 1)


def _step(points: Array) -> float:
    """Make the cells finer until holes open in the surfaces."""
    from scipy.ndimage import binary_closing  # Slow to import, and no flight needs it.

    x, y, z = points.T
    angles = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    angles, found = angles - angles.min(axis=1, keepdims=True), STEPS[0]
    for step in STEPS:
        cells = (angles / step + 0.25).astype(int) + 2
        filled = np.zeros(cells.max(axis=1) + 3, bool)
        filled[tuple(cells)] = True
        if filled.sum() < LEAST_FILLED * binary_closing(filled, np.ones((2, 2), bool)).sum():
            break
        found = step
    return float(found)
