"""A walk along a flight, for the first place where the cloud may have let it through what is solid."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, least, load, most, norm, store, unit
from stitcher_ros.values.state import Array
from stitcher_ros.world.kdtree import KDTree
from stitcher_ros.world.survey.neighbours import ANY, NONE, Sector, nearest_in, steps_from

THROUGH, UNDER, OUTSIDE = range(3)  # Rows of the findings: a position, and then a spacing or 1.
BLUR = 0.25  # Clearances. Points this close are one point, as far as a leak goes.
OPPOSITE = 0.35  # The cosine of 70°: the far rim of a hole is within that angle of straight across.
STRAIGHT = 0.7  # The cosine of 45°, for what is overhead and what is beneath.
DENSE = 0.25  # A gap whose rim is sampled more finely than this share of its half-width is a doorway,
LOOSE = 0.6  # and one side must be sampled at least this share of the flight's distance from it apart.
HEM = 1.5  # Or one side alone must be sampled so many half-widths apart.
STEPS_BEHIND, BEHIND = 3, 3.0  # So many points behind a rim are measured too, each within so many clearances.
# Lines, with steps this many times finer than their spacing, this many clearances apart.
LINE, WIRES = 4.0, 6.0
BRISK = 20.0  # m/s². Half of an acceleration that flights stay under, for choosing a step in time.


class Doubts(NamedTuple):
    """What to watch for."""

    marks: Array  # Of the tree's nodes that may leak: none, or one for each.
    unmarked: Array  # Always empty.
    reach: float  # Metres from a marked point, beyond which nothing leaks.
    is_terrain: bool  # Whether there is only ground beneath the lowest points.
    low: Vec  # The box that the cloud would have without its strays.
    high: Vec
    clearance: float


@direct
@kernel
def watch(tree: KDTree, doubts: Doubts, durations: Array, derivatives: Array, findings: Array) -> bool:
    """Fill in the rows of the findings, which begin as zeros, and return whether there are any."""
    time = 0.0
    for piece in range(len(durations)):
        while time <= durations[piece]:
            position, velocity = ZERO, ZERO
            for order in range(derivatives.shape[1] - 1, -1, -1):
                position = load(derivatives[piece], order, 0) + (time / (order + 1)) * position
                if order > 0:
                    velocity = load(derivatives[piece], order, 0) + (time / order) * velocity
            room = least(
                _watch_box(doubts, position, findings), _watch_cloud(tree, doubts, position, findings)
            )
            step = least(most(room, 0.5 * doubts.clearance), 1e6)
            time += step / (norm(velocity) + math.sqrt(BRISK * step))
        time -= durations[piece]
    return findings[THROUGH, 3] + findings[UNDER, 3] + findings[OUTSIDE, 3] > 0.0


@inner
def _found(findings: Array, row: int, position: Vec, value: float) -> None:
    store(findings, row, 0, position)
    findings[row, 3] = value


@inner
def _watch_box(doubts: Doubts, position: Vec, findings: Array) -> float:
    """Returns how far the walk may go before it must look again."""
    if findings[OUTSIDE, 3]:
        return math.inf
    above, below = position - doubts.low, doubts.high - position
    room = least(least(least(above.x, below.x), least(above.y, below.y)), least(above.z, below.z))
    if room < 0:
        _found(findings, OUTSIDE, position, 1.0)
    return room


@inner
def _watch_cloud(tree: KDTree, doubts: Doubts, position: Vec, findings: Array) -> float:
    """Returns how far the walk may go before it must look again."""
    if findings[THROUGH, 3] or findings[UNDER, 3] or not (len(doubts.marks) > 0 or doubts.is_terrain):
        return math.inf
    looked_in = doubts.unmarked if doubts.is_terrain else doubts.marks
    nearest = nearest_in(tree, looked_in, position, Sector(ZERO, -ANY, ANY, 0.0, math.inf))
    if nearest == NONE:
        return math.inf
    rim = load(tree.points, nearest, 0)
    distance = norm(rim - position)
    spacing = _hole_spacing(tree, doubts, position, rim) if distance < doubts.reach else 0.0
    if spacing > 0:
        _found(findings, THROUGH, position, spacing)
    elif doubts.is_terrain and rim.z > position.z and _is_underground(tree, doubts, position):
        _found(findings, UNDER, position, 1.0)
    return 0.5 * distance if doubts.is_terrain else most(0.5 * distance, distance - doubts.reach)


@inner
def _hole_spacing(tree: KDTree, doubts: Doubts, position: Vec, rim: Vec) -> float:
    """The spacing of the surface, if a position is in a gap that its sampling could leave. Else 0."""
    distance, spacing = norm(rim - position), _spacing(tree, doubts, rim)
    across = Sector(unit(position - rim), OPPOSITE, ANY, 0.0, 3 * distance + 1.5 * spacing)
    opposite = nearest_in(tree, doubts.unmarked, position, across)
    if opposite == NONE:
        return 0.0
    far_rim = load(tree.points, opposite, 0)
    half_width = 0.5 * (distance + norm(far_rim - position))
    spacing = _spacing_behind(tree, doubts, position, rim, spacing)
    far_spacing = _spacing_behind(tree, doubts, position, far_rim, _spacing(tree, doubts, far_rim))
    finer, coarser = least(spacing, far_spacing), most(spacing, far_spacing)
    is_hole = finer >= DENSE * half_width and coarser >= LOOSE * distance
    is_hem = coarser >= HEM * half_width  # Where a sparse wall meets a dense floor.
    return coarser if is_hole or is_hem else 0.0


@inner
def _spacing_behind(tree: KDTree, doubts: Doubts, position: Vec, rim: Vec, spacing: float) -> float:
    """The widest spacing at a gap's rim and just behind it. Points that fall at random may bunch at a rim."""
    if spacing == 0:  # A pole or a wire has no surface behind it.
        return 0.0
    outward = Sector(unit(rim - position), STRAIGHT, ANY, BLUR * doubts.clearance, BEHIND * doubts.clearance)
    for _ in range(STEPS_BEHIND):
        behind = nearest_in(tree, doubts.unmarked, rim, outward)
        if behind == NONE:
            break
        rim = load(tree.points, behind, 0)
        spacing = most(spacing, _spacing(tree, doubts, rim))
    return spacing


@inner
def _spacing(tree: KDTree, doubts: Doubts, point: Vec) -> float:
    """Of the surface at a point, or 0 if it is part of a pole or a wire."""
    along, across = steps_from(tree, doubts.unmarked, point, BLUR * doubts.clearance)
    return 0.0 if norm(across) > most(LINE * norm(along), WIRES * doubts.clearance) else norm(across)


@inner
def _is_underground(tree: KDTree, doubts: Doubts, position: Vec) -> bool:
    """Whether there are points overhead, and none beneath."""
    for up in (-1.0, 1.0):
        cone = Sector(Vec(0.0, 0.0, up), STRAIGHT, ANY, 0.0, math.inf)
        if (nearest_in(tree, doubts.unmarked, position, cone) == NONE) == (up > 0):
            return False
    return True
