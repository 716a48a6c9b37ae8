"""A look from lower down, for a sensor that sees too little below it to set out level."""

import math

import numpy as np

from stitcher_ros.search.routes.live.field_of_view import FieldOfView
from stitcher_ros.search.routes.live.router import LiveRoute
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bricks import in_voxels
from stitcher_ros.world.live.live_map import LiveMap

SHALLOW = math.radians(10)
SPARE = 1.5  # Voxels past the clearance that should be seen under the way.
MOST_SAMPLES = 200
LEAST_SHARE = 0.5  # Of that depth. A shorter drop shows too little.


def peek(world: LiveMap, view: FieldOfView, position: Array, target: Array) -> LiveRoute | None:
    """A route straight down through seen space, if that would show what is under the way to a target.

    The vehicle would otherwise climb over what it cannot see, and could come down again only by a long ramp.
    A sensor that is upside down looks from higher up.
    """
    sign = -1.0 if -view.down < SHALLOW < view.up else 1.0 if view.up < SHALLOW < -view.down else 0.0
    offset, depth = target - position, world.clearance + SPARE * world.resolution
    distance, reach = math.hypot(*offset[:2]), view.blind_reach(world.fine.clearance) * world.resolution
    if not sign or sign * offset[2] < -LEAST_SHARE * depth / 2 or distance < world.clearance:
        return None
    ahead = position + np.outer(np.linspace(0, min(reach / distance, 1), 16), offset * (1, 1, 0))
    line = np.linspace(position, target, min(int(distance / world.clearance) + 2, MOST_SAMPLES))
    if world.distance(line).min() < world.clearance:  # A way round will climb and sink as it must.
        return None
    if (world.distance_unseen(ahead) >= world.clearance).all():
        return None
    drop = position + np.outer(np.arange(0, depth + world.resolution / 2, world.resolution), (0, 0, sign))
    roomy = (
        np.minimum(world.distance(drop), world.distance_unseen(drop))
        >= world.clearance + world.resolution / 2
    )
    drop = drop[np.logical_and.accumulate(roomy & (drop == drop.clip(*world.bounds)).all(axis=1))]
    if (len(drop) - 1) * world.resolution < LEAST_SHARE * depth:
        return None
    return LiveRoute(np.floor(in_voxels(world.fine.bricks, drop)) + 0.5, arrives=False, to_viewpoint=True)
