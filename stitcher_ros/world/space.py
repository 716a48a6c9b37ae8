"""What the collision checks know of the map."""

from typing import NamedTuple

from stitcher_ros.compiled.vec import Vec
from stitcher_ros.values.state import Array
from stitcher_ros.world.bvh import BVH
from stitcher_ros.world.field import Field
from stitcher_ros.world.zones.table import NO_ZONES


class Space(NamedTuple):
    """The vehicle's centre stays in the box from `low` to `high`, and `clearance` from every point."""

    bvh: BVH
    field: Field
    low: Vec
    high: Vec
    clearance: float
    zones: Array = NO_ZONES  # The table of a `Zones`, which primitives keep too.
