"""What is doubtful about a cloud: surfaces that it does not close, and strays that stretch its box.

Each figure is worked out when it is first wanted. On a sound map, a flight then costs nothing more.
"""

from functools import cached_property

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.values.errors import Cure, Message
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.bvh import BVH, build_bvh
from stitcher_ros.world.checks import Box, default_resolution
from stitcher_ros.world.kdtree import KDTree, build_tree
from stitcher_ros.world.survey.spacing import (
    UNMARKED,
    Sampling,
    is_terrain,
    mark_sparse_nodes,
    measure,
    probes,
)
from stitcher_ros.world.survey.strays import box_without_strays, name_strays, strays_outside
from stitcher_ros.world.survey.watch import BLUR, OUTSIDE, THROUGH, UNDER, Doubts, watch

PROBES = 128
LEAK_REACH = 4.0  # Spacings. A flight that is further from a sparse surface is in none of its gaps.
_NO_BOX = (np.full(3, -np.inf), np.full(3, np.inf))


class Survey:
    """Of the cloud in a tree. Strays matter only where the cloud's box is the bounds, or sets the voxel."""

    def __init__(
        self,
        tree: KDTree,
        clearance: float,
        sets_bounds: bool = True,
        sets_resolution: bool = True,
        solid_ground: bool = False,
        bvh: BVH | None = None,
    ) -> None:
        self._tree, self._bvh, self._clearance, self._solid_ground = tree, bvh, clearance, solid_ground
        self._sets_bounds, self._sets_resolution = sets_bounds, sets_bounds and sets_resolution

    @cached_property
    def sampling(self) -> Sampling:
        """As far as it bears on this clearance."""
        return measure(self._tree, probes(self._tree, PROBES), BLUR * self._clearance)

    def sampling_in_detail(self, count: int = 10_000) -> Sampling:
        """From more points, and true for a dense cloud too."""
        points = probes(self._tree, count)
        blurred = measure(self._tree, points, BLUR * self._clearance)
        return blurred if blurred.usual > 2 * BLUR * self._clearance else measure(self._tree, points, 1e-6)

    @cached_property
    def core(self) -> Box:
        """The box without the strays. It is infinite on each side that has none."""
        return box_without_strays(self._tree, probes(self._tree, PROBES), self.sampling.wide, self._clearance)

    @cached_property
    def strays(self) -> Array:
        """(n, 3), the furthest first."""
        has_some = np.isfinite(self.core).any()
        return strays_outside(self._tree.points, self.core) if has_some else np.empty((0, 3))

    @property
    def has_sparse_parts(self) -> bool:
        """Whether any surface may leak at this clearance."""
        return self._doubts is not None and len(self._doubts.marks) > 0

    def blame(self) -> str:
        """A sentence to add to a refusal, if strays may be its cause."""
        if not self._sets_bounds or not len(self.strays):
            return ""
        return self._with_cure(
            f"The bounds are the cloud's box, and {name_strays(self.strays)} stretched that"
            f"{self._coarsening}."
        )

    def notes_on(self, trajectory: Trajectory) -> list[str]:
        """Why a flight that keeps its clearance from every point may still be unsafe."""
        if (doubts := self._doubts) is None:
            return []
        (durations, derivatives), findings = trajectory.path, np.zeros((3, 4))
        path = np.ascontiguousarray(durations, float), np.ascontiguousarray(derivatives, float)
        if not watch(self._tree, doubts, *path, findings) and not self._coarsening:
            return []
        places, values, notes = findings[:, :3].round(1), findings[:, 3].tolist(), list[str]()
        if spacing := values[THROUGH]:
            text = (
                f"The flight may leak through a surface near {xyz(places[THROUGH])}: the points there are "
                f"{spacing:.2g} m apart, too sparse to close it at a clearance of {self._clearance:g} m. "
                "Use a denser cloud or a larger clearance"
            )
            if self._solid_ground:
                notes.append(Message(f"{text}.", cures=[Cure.CLEARANCE]))
            else:
                text += ", or for terrain turn on solid_ground."
                notes.append(Message(text, cures=[Cure.CLEARANCE, Cure.SOLID_GROUND]))
        if values[UNDER]:
            text = (
                f"The flight may leak under the ground or a roof near {xyz(places[UNDER])}: the cloud has "
                "points above it there, and none beneath. Turn on solid_ground."
            )
            notes.append(Message(text, cures=[Cure.SOLID_GROUND]))
        if values[OUTSIDE]:
            text = (
                f"The flight leaves the rest of the map near {xyz(places[OUTSIDE])}, for space that only "
                f"{name_strays(self.strays)} brought into the bounds."
            )
            notes.append(self._with_cure(text))
        elif self._coarsening:
            notes.append(self.blame())
        return notes

    @cached_property
    def _doubts(self) -> Doubts | None:
        tree, clearance = self._tree, self._clearance
        if not len(tree.points):
            return None
        is_sparse = self.sampling.leaks_below >= clearance
        marks, widest = (
            (np.ones(len(tree.links), bool), np.inf) if is_sparse else mark_sparse_nodes(tree, clearance)
        )
        bvh = self._bvh or build_bvh(tree)
        has_ground = not self._solid_ground and is_terrain(tree, bvh, probes(tree, PROBES))
        low, high = self.core if self._sets_bounds else _NO_BOX
        if not (len(marks) or has_ground or np.isfinite([low, high]).any()):
            return None
        return Doubts(marks, UNMARKED, LEAK_REACH * widest, has_ground, as_vec(low), as_vec(high), clearance)

    @cached_property
    def boxes(self) -> tuple[Box, Box]:
        """Around the cloud, with and without its strays."""
        low, high = self._tree.boxes[0].reshape(2, 3)
        return (low, high), (np.maximum(low, self.core[0]), np.minimum(high, self.core[1]))

    @cached_property
    def _coarsening(self) -> str:
        if not self._sets_resolution or not len(self.strays):
            return ""
        coarse, fine = (
            default_resolution(box, self._clearance, len(self._tree.points)) for box in self.boxes
        )
        return f", which made the voxels {coarse:.3g} m and not {fine:.3g} m" if coarse > fine else ""

    def _with_cure(self, text: str) -> Message:
        low, high = self.boxes[1]
        cure = f"Remove what strays, or set bounds: the rest lies from {xyz(low)} to {xyz(high)}."
        return Message(text, cure, cures=[Cure.BOUNDS])


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    points = np.indices((8, 8, 1), float).reshape(3, -1).T
    mark_sparse_nodes(tree := build_tree(points.copy()), 1.0)
    Survey(tree, 0.3).notes_on(Trajectory.hover((0.5, 0.5, 1)))
