"""The `sensor.*` parameters that suit what was measured."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from stitcher_ros.cli.sensor_check.capture import Capture
from stitcher_ros.parameters.sensor import DEPTH, SensorOptions
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.world.live.measuring import Measured

_TRUSTED_SHARE, _TRUSTED_RANGE = 0.5, 20.0  # Of the farthest return, and in m: dark things return from less.
_USUAL_BLIND_ZONE = 0.5  # Metres.
_GAPS_TO_STALE = 2.0


def described_options(options: SensorOptions, capture: Capture) -> SensorOptions:
    """The user's description. Depth images need none, since their CameraInfo is one."""
    return replace(options, name=DEPTH) if capture.camera and not options.build() else options


def fitted_parameters(options: SensorOptions, capture: Capture, measured: Measured) -> dict[str, Any]:
    """Those that should change, by their names within the group."""
    changes: dict[str, Any] = {}
    if (described := options.build(capture.camera)) is None:
        changes = _from_nothing(measured)
    elif capture.camera:
        changes = {} if options.name == DEPTH else {"name": DEPTH}
    else:
        fitted = measured.fitted(described)
        for name in ("azimuth_deg", "elevation_deg", "step_deg"):
            if getattr(fitted, name) != getattr(described, name):
                changes[name] = getattr(fitted, name)
        if fitted.optical != described.optical:
            changes["axes"] = "optical" if fitted.optical else "body"
    if (gap := longest_gap(capture.stamps)) > options.timeout:
        changes["timeout"] = min(math.ceil(10 * _GAPS_TO_STALE * gap) / 10, 3600.0)
    return changes


def longest_gap(stamps: np.ndarray) -> float:
    """The most seconds between one stamp and the next."""
    return float(np.diff(np.sort(stamps)).max(initial=0.0))


def _from_nothing(measured: Measured) -> dict[str, Any]:
    if np.ptp(measured.elevation_deg) < 2 * measured.step_deg:
        raise invalid_input("The returns all lie in one plane. A flat scanner sees no volume to fly in.")
    max_range = max(round(min(_TRUSTED_SHARE * measured.farthest, _TRUSTED_RANGE), 1), 1.0)
    is_camera = measured.optical or max(map(abs, measured.azimuth_deg)) < 60
    return {
        "max_range": max_range,
        "min_range": max(math.floor(20 * min(measured.nearest, _USUAL_BLIND_ZONE)) / 20, 0.05),
        "azimuth_deg": measured.azimuth_deg,
        "elevation_deg": measured.elevation_deg,
        "step_deg": measured.step_deg,
        "axes": "optical" if measured.optical else "body",
        "lens": "camera" if is_camera else "lidar",
    }
