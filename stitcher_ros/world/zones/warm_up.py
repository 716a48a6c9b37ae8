"""Small calls that reach every kernel of the zones."""

import numpy as np

from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.carving import zoned


def warm_up_zones(world: ObstacleMap) -> None:
    """Compile them, or load them from the cache, with any small map."""
    zones = Zones([Zone([(0, 0), (1, 0), (0, 1)])])
    zones.room(np.zeros(3))
    zones.first_breach(Trajectory.hover(np.zeros(3)).path)
    zoned(world, zones)
