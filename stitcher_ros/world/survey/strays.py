"""Points that lie apart from the rest of a cloud, and so stretch the box around it."""

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.checks import Box
from stitcher_ros.world.kdtree import HIGH, LOW, KDTree
from stitcher_ros.world.survey.neighbours import outermost

FEWEST_POINTS = 50  # A smaller cloud was placed by hand, and each of its points is meant.
MOST_STRAYS = 0.02  # As a share of the cloud.
# A stray is in a group of at most so many points, with no other within so many spacings and clearances.
ALONE, SPACINGS, CLEARANCES = 3, 4.0, 3.0
# Or in a larger group, of at most a share of the cloud, with no other within a share of its size.
FLOCK, FLOCK_SHARE, FLOCK_DISTANCE = 100, 0.005, 0.1


def box_without_strays(tree: KDTree, sample: Array, spacing: float, clearance: float) -> Box:
    """Infinite on each side where strays do not stretch the cloud's box by a clearance or more."""
    count, reach = len(tree.points), np.full(6, np.inf)
    if count >= FEWEST_POINTS:
        ends = np.sort(sample, axis=0)[[len(sample) // 30, -1 - len(sample) // 30]]
        radius, size = (
            max(SPACINGS * spacing, CLEARANCES * clearance),
            float(np.linalg.norm(ends[1] - ends[0])),
        )
        groups = ((radius, ALONE), (max(radius, FLOCK_DISTANCE * size), min(FLOCK, int(FLOCK_SHARE * count))))
        axes, patience = np.vstack([-np.eye(3), np.eye(3)]), int(MOST_STRAYS * count)
        reach = np.array(
            [min(outermost(tree, as_vec(axis), *one, patience) for one in groups) for axis in axes]
        )
        whole = np.concatenate([-tree.boxes[0, LOW:HIGH], tree.boxes[0, HIGH:]])
        reach[whole - reach < clearance] = np.inf
    return -reach[:3], reach[3:]


def strays_outside(points: Array, box: Box) -> Array:
    """The points outside a box, the furthest first."""
    is_outside = np.zeros(len(points), bool)
    for column, low, high in zip(points.T, *box, strict=True):
        is_outside |= (column < low) | (column > high)
    strays = points[is_outside]
    return strays[np.argsort(-np.linalg.norm(strays - strays.clip(*box), axis=1), kind="stable")]


def name_strays(strays: Array) -> str:
    """As part of a sentence."""
    if len(strays) == 1:
        return f"the stray point {xyz(strays[0])}"
    return f"{len(strays):,} stray points, such as {xyz(strays[0])},"
