"""What a range sensor can see, and ready descriptions of those that people fly."""

import math
from dataclasses import dataclass, replace
from typing import Any

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import check_fields, described

MAX_CELLS = 1_000_000  # In the range image.
MAX_PINHOLE_DEG = 85.0
# Median ranges from which a scan is taken to be in centimetres, and in millimetres.
CENTIMETRES, MILLIMETRES = 120.0, 700.0


@dataclass(frozen=True)
class Sensor:
    """A lidar or a depth camera. Azimuth runs from ahead to the left, and elevation upward.

    Describe no wider a view, longer a range or finer a step than the sensor has. The map checks what it can.
    """

    max_range: float = described(20.0, "Range up to which every surface gives a return, in m", 0.1, 1000.0)
    azimuth_deg: tuple[float, ...] = described(
        (-180.0, 180.0), "Right and left edges of the view, in degrees", -360.0, 360.0, length=2
    )
    elevation_deg: tuple[float, ...] = described(
        (-45.0, 45.0), "Lower and upper edges of the view, in degrees", -90.0, 90.0, length=2
    )
    step_deg: float = described(1.0, "The widest angle between neighbouring rays, in degrees", 0.05, 10.0)
    min_range: float = described(0.0, "Nearer returns are the airframe's own, in m", 0.0, 1000.0)
    missing_is_free: bool = described(
        True, "Rays with no return may show space to be empty. Off, they say nothing, as for glass"
    )
    optical: bool = described(False, "The points have z ahead and y down, and not x ahead and z up")
    pinhole: bool = described(False, "The view is a camera's: its elevations hold only straight ahead")
    missing_range: float = described(
        0.0, "The most that a ray with no return shows to be empty, in m. 0 suits the sensor", 0.0, 1000.0
    )

    def __post_init__(self) -> None:
        check_fields(self)
        for name in ("azimuth_deg", "elevation_deg"):
            low, high = getattr(self, name)
            if not 2 * self.step_deg <= high - low <= 360:
                raise invalid_input(
                    f"{name} is ({low:g}, {high:g}). Give the lower edge first, and a view from two steps "
                    f"({2 * self.step_deg:g}°) to 360° wide. A flat scanner sees no volume to fly in."
                )
        if self.min_range >= self.max_range:
            raise invalid_input(
                f"min_range is {self.min_range:g} m, and must be less than max_range, {self.max_range:g} m."
            )
        if self.pinhole and max(map(abs, self.azimuth_deg + self.elevation_deg)) > MAX_PINHOLE_DEG:
            raise invalid_input(f"A pinhole camera's view must lie within {MAX_PINHOLE_DEG:g}° of ahead.")
        if math.prod(self.shape) > MAX_CELLS:
            raise invalid_input(
                f"step_deg {self.step_deg:g} cuts the view into {math.prod(self.shape):,} cells, and the "
                f"limit is {MAX_CELLS:,}. Give a larger step: each cell then keeps its nearest return."
            )

    @classmethod
    def named(cls, name: str, **changes: Any) -> "Sensor":
        """The ready description of `x500_depth`, `d435`, `mid360` or `vlp16`, with any changes."""
        if not isinstance(name, str) or name not in SENSORS:
            raise invalid_input(f"There is no sensor {name!r:.80}. Choose from: {', '.join(SENSORS)}.")
        return replace(SENSORS[name], **changes)

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of its range image. No cell is narrower than the step."""
        rows, columns = (
            math.floor((high - low) / self.step_deg + 1e-9)
            for low, high in (self.elevation_deg, self.azimuth_deg)
        )
        return rows, columns

    @property
    def all_round(self) -> bool:
        """Whether it sees every azimuth, so that the vehicle need not turn to look."""
        return self.azimuth_deg[1] - self.azimuth_deg[0] == 360


def likely_unit(median_range: float) -> float:
    """The metres in one unit of a scan's points, to judge by their median range."""
    return 0.001 if median_range >= MILLIMETRES else 0.01 if median_range >= CENTIMETRES else 1.0


SENSORS = {
    # Gazebo's camera. The step allows for rendering it as small as 160 × 120.
    "x500_depth": Sensor(19.1, (-36.4, 36.4), (-29.0, 29.0), 0.6, 0.2, pinhole=True),
    "d435": Sensor(6.0, (-43.5, 43.5), (-29.0, 29.0), 0.75, 0.3, optical=True, pinhole=True),
    # Its pattern never repeats. A tenth of a second of it puts about eight rays in each cell this large.
    "mid360": Sensor(40.0, (-180.0, 180.0), (-7.0, 52.0), 3.0, 0.3),
    # A ring runs through the middle of each row.
    "vlp16": Sensor(100.0, (-180.0, 180.0), (-16.0, 16.0), 2.0, 0.5),
    # No make in particular: for trying things out.
    "lidar": Sensor(20.0, (-180.0, 180.0), (-45.0, 45.0), 1.0),
}
