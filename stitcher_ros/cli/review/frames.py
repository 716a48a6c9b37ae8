"""Positions from one frame to another, by a bag's tf."""

from functools import cached_property

import numpy as np

from stitcher_ros.formats.bags.bag import Bag
from stitcher_ros.formats.bags.frames import Track, lineage, read_transforms
from stitcher_ros.formats.progress import following
from stitcher_ros.values.poses import ATTITUDE, POSITION, interpolate_poses, rotation_matrices
from stitcher_ros.values.state import Array


class Frames:
    """It reads tf only once two frames differ."""

    def __init__(self, bag: Bag) -> None:
        self._bag = bag

    def carry(self, positions: Array, stamps: Array | float, source: str, target: str) -> Array:
        """Positions (n, 3), each at its stamp or all at one. With no tf between the frames, they stay."""
        source, target = source.lstrip("/"), target.lstrip("/")
        if source == target or not source or not target:
            return positions
        up, down = lineage(self._tracks, source), lineage(self._tracks, target)
        if up[-1] != down[-1]:
            self._bag.note(f"No tf joins '{source}' to '{target}', so they are taken to be one frame.")
            return positions
        for frame in up[:-1]:
            rotations, origins = self._poses(frame, stamps)
            positions = np.einsum("...ij,...j->...i", rotations, positions) + origins
        for frame in reversed(down[:-1]):
            rotations, origins = self._poses(frame, stamps)
            positions = np.einsum("...ji,...j->...i", rotations, positions - origins)
        return positions

    def _poses(self, frame: str, stamps: Array | float) -> tuple[Array, Array]:
        poses = interpolate_poses(self._tracks[frame].rows, stamps)
        return rotation_matrices(poses[:, ATTITUDE]), poses[:, POSITION]

    @cached_property
    def _tracks(self) -> dict[str, Track]:
        with following(lambda share: None):  # This pass would set the progress bar back.
            return read_transforms(self._bag)
