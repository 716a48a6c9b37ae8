"""The parameters `sensor.*`, and `sensor2.*` and on: the sensors whose scans build a live map."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stitcher_ros.formats.scans.depth_image import Pinhole
from stitcher_ros.parameters.map import MapOptions
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.option import check_fields, described
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import FROM_OPTICAL
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import SENSORS, Sensor

DEPTH = "depth"  # Any depth camera that sends images, and its view in a CameraInfo.
_DEPTH_LIKE = "d435"  # The ready sensor that gives it the rest of its description.
_PIXELS_A_STEP = 1.5  # Then every cell of the range image holds a pixel.
_AUTO, _NO_VIEW, _ZEROS = "auto", (0.0, 0.0), (0.0, 0.0, 0.0)
_NEEDED = ("max_range", "azimuth_deg", "elevation_deg", "step_deg")  # No guess at these would be safe.
_OPTIONAL = ("min_range", "missing_range")
# The field of `Sensor` that each choice sets, and the word that makes it true.
_CHOICES = {
    "axes": ("optical", "optical"),
    "missing": ("missing_is_free", "free"),
    "lens": ("pinhole", "camera"),
}


def _fixed(default: Any, description: str, *allowed: float, **more: Any) -> Any:
    """What has been seen was seen by the sensor as it was described, so that cannot change later."""
    return described(default, description, *allowed, live=False, **more)


@dataclass(frozen=True)
class SensorGroup:
    """A ready sensor by name, perhaps with changes, or one that is described. 0 and `auto` are unset."""

    name: str = _fixed("", f"A ready sensor: {', '.join(SENSORS)}. Or {DEPTH}, for depth images")
    max_range: float = _fixed(0.0, "Range up to which every surface gives a return, in m", 0, 1000)
    min_range: float = _fixed(0.0, "Nearer returns are the airframe's own, in m", 0, 1000)
    azimuth_deg: tuple[float, ...] = _fixed(_NO_VIEW, "Right and left edges of the view", -360, 360, length=2)
    elevation_deg: tuple[float, ...] = _fixed(
        _NO_VIEW, "Lower and upper edges of the view", -90, 90, length=2
    )
    step_deg: float = _fixed(0.0, "The widest angle between neighbouring rays", 0, 10)
    axes: str = _fixed(
        _AUTO,
        "Whether the points have x ahead and z up, or z ahead and y down",
        choices=(_AUTO, "body", "optical"),
    )
    missing: str = _fixed(
        _AUTO, "What a ray with no return shows the space to be", choices=(_AUTO, "free", "unseen")
    )
    missing_range: float = _fixed(0.0, "The most that such a ray shows to be empty, in m", 0, 1000)
    lens: str = _fixed(
        _AUTO, "A camera's elevations hold only straight ahead", choices=(_AUTO, "lidar", "camera")
    )
    position: tuple[float, ...] = _fixed(
        _ZEROS, "Where it sits in the odometry's child frame, in m", -100, 100, length=3
    )
    rpy_deg: tuple[float, ...] = _fixed(
        _ZEROS, "Its roll, pitch and yaw in that frame. A positive pitch looks down", -360, 360, length=3
    )

    def __post_init__(self) -> None:
        check_fields(self)

    def build(self, camera: Pinhole | None = None, group: str = "sensor") -> Sensor | None:
        """The sensor, if one is set. A depth image's `camera` gives what is unset of its view and step."""
        changes = {name: value for name in (*_NEEDED, *_OPTIONAL) if np.any(value := getattr(self, name))}
        for name, (field, true) in _CHOICES.items():
            if getattr(self, name) != _AUTO:
                changes[field] = getattr(self, name) == true
        if not self.name and not changes:
            return None
        if not self.name and (lacking := [f"{group}.{name}" for name in _NEEDED if name not in changes]):
            raise invalid_input(
                f"The sensor is described only in part. Set {group}.name, or {', '.join(lacking)}."
            )
        if camera:
            step = max(SENSORS[_DEPTH_LIKE].step_deg, _PIXELS_A_STEP * camera.step_deg)
            view = {"azimuth_deg": camera.azimuth_deg, "elevation_deg": camera.elevation_deg}
            changes = view | {"step_deg": step} | changes
        try:
            name = _DEPTH_LIKE if self.name == DEPTH else self.name
            return Sensor.named(name, **changes) if name else Sensor(**changes)
        except PlanningError as error:
            raise invalid_input(f"In {group}.*: {error.message}") from None

    def mounting(self) -> tuple[Array, Array]:
        """The rotation (3, 3) and the translation that take the points of a scan to the vehicle's frame."""
        from scipy.spatial.transform import Rotation  # Slow to import, and a known map does not need it.

        sensor, rotation = self.build(), Rotation.from_euler("xyz", self.rpy_deg, degrees=True).as_matrix()
        return rotation @ FROM_OPTICAL if sensor and sensor.optical else rotation, np.array(self.position)


@dataclass(frozen=True)
class SensorOptions(SensorGroup):
    """The first sensor, and what there is only one of however many sensors there are."""

    free_at_start: float = _fixed(
        0.0,
        "Radius of the ball round the start that you know to be empty, in m. 0 is three clearances",
        0,
        100,
    )
    timeout: float = described(0.5, "Age in seconds at which the last scan is stale", 0.01, 3600)

    def __post_init__(self) -> None:
        check_fields(self)
        self.build()

    def live_map(self, options: MapOptions) -> LiveMap:
        """An empty map, for this sensor's scans to fill."""
        return LiveMap(options.clearance, options.resolution or None, options.box, self.free_at_start or None)
