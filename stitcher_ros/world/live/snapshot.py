"""A copy of what a live map holds, which another thread can save while scans go on."""

import os
from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.octomap.tree import FREE, OCCUPIED
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import SIDE, unpacked


class Snapshot(NamedTuple):
    origin: Array
    resolution: float
    bricks: Array  # (n, 3): those of which something is known.
    known: Array  # A word for each.
    occupied: Array

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as an OctoMap (.bt). Raises PlanningError, and then an old file is still whole."""
        from stitcher_ros.formats.octomap.writer import write_octomap

        states = unpacked(self.known) * np.uint8(FREE)
        states[unpacked(self.occupied)] = OCCUPIED
        write_octomap(path, self.resolution, self.origin, self.bricks, states.reshape(-1, SIDE, SIDE, SIDE))
