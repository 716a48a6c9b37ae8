"""The parameters `map.*`: how a cloud becomes a map."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from stitcher_ros.values.option import check_fields, described
from stitcher_ros.world.checks import Box, check_map_options, surroundings
from stitcher_ros.world.obstacle_map import ObstacleMap

_NO_BOUNDS = (0.0,) * 6


@dataclass(frozen=True)
class MapOptions:
    """As a parameter file gives them, so zeros stand for the defaults."""

    clearance: float = described(0.3, "Least distance from the vehicle's centre to a point, in m", 0, 100)
    resolution: float = described(0.0, "Side of a voxel, in m. 0 suits it to the clearance", 0, 100)
    bounds: tuple[float, ...] = described(
        _NO_BOUNDS,
        "The box to stay in, in m: low x, y, z, then high x, y, z. Six zeros take the cloud's box",
        length=6,
    )
    allow_wipe: bool = described(False, "Let an empty cloud replace a map that had points")
    solid_ground: bool = described(False, "Take all that is under the cloud's lowest points for solid")

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def box(self) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """The bounds as two corners, if any are set."""
        return None if self.bounds == _NO_BOUNDS else (self.bounds[:3], self.bounds[3:])

    @property
    def surroundings(self) -> Box | None:
        """The part of a map that matters within the bounds. Raises if they are no box."""
        clearance, _, box = check_map_options(self.clearance, self.resolution or None, self.box)
        return surroundings(box, clearance, self.solid_ground)

    def build(self, points: ArrayLike) -> ObstacleMap:
        """The map of a cloud."""
        return ObstacleMap(
            points, self.clearance, self.resolution or None, self.box, solid_ground=self.solid_ground
        )
