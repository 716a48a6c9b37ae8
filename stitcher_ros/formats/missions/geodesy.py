"""From latitude, longitude and height on WGS 84 to the map's east, north and up."""

import math
from typing import NamedTuple

import numpy as np
import pymap3d
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, xyz

MAX_REACH = 50_000.0  # Metres from the origin. Further is a wrong datum, or swapped coordinates.
MAX_HEIGHT = 50_000.0


class Place(NamedTuple):
    """Degrees, and metres above sea level. A height that is not known is NaN."""

    latitude: float
    longitude: float
    height: float


def checked_place(name: str, value: ArrayLike) -> Place:
    """Three numbers as a place on Earth."""
    try:
        latitude, longitude, height = np.array(value, float).tolist()
    except (TypeError, ValueError, OverflowError):
        raise invalid_input(
            f"The {name} must be latitude, longitude and height, not {value!r:.80}."
        ) from None
    return Place(
        checked_number(f"The {name}'s latitude", latitude, -90, 90),
        checked_number(f"The {name}'s longitude", longitude, -180, 180),
        checked_number(f"The {name}'s height", height, -MAX_HEIGHT, MAX_HEIGHT),
    )


class Site:
    """A mission's home and the map's origin. Each stands in for whatever is not known of the other."""

    def __init__(self, home: Place | None, datum: Place | None) -> None:
        if home is not None and math.isnan(home.latitude):
            home = None
        if home is None or not any(home[:2]):  # Ground stations write zeros until they have a position.
            home = datum or home
        if home is None:
            raise invalid_input(
                "The file has no home. Give a datum: the latitude, longitude and height of home."
            )
        self.knows_sea_level = datum is not None or not math.isnan(home.height)
        if math.isnan(home.height):
            home = home._replace(height=datum.height if datum else 0.0)
        self.home = checked_place("home", home)
        self.origin = datum or self.home

    def in_map(self, latitude: float, longitude: float, height: float | None = None) -> Array:
        """A place as (x, y, z). With no height, it is at home's."""
        place = checked_place(
            "position", (latitude, longitude, self.home.height if height is None else height)
        )
        position = np.array(pymap3d.geodetic2enu(*place, *self.origin), float)
        if (reach := float(np.linalg.norm(position))) > MAX_REACH:
            raise invalid_input(
                f"{xyz(place[:2])} is {reach / 1000:,.0f} km from the origin at {xyz(self.origin[:2])}, "
                f"and the limit is {MAX_REACH / 1000:g} km. Check the file's home and the datum."
            )
        return position
