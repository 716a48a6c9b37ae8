"""Proofs that a primitive keeps its clearance at every instant.

Around any position lies a safe sphere, which holds no point of the cloud. An interval of a primitive is
clear if the spheres at its two ends cover its chord, grown by the clearance and by how far the curve can
sag from that chord. An interval that is not yet covered is halved.
"""

import math

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel, stack_floats
from stitcher_ros.compiled.vec import ZERO, Vec, load, norm, squared, store
from stitcher_ros.primitives.proof import cubic_weights, keeps_bounds
from stitcher_ros.primitives.quintic import Primitive, position_at
from stitcher_ros.values.state import Array
from stitcher_ros.world.field import distance_bound
from stitcher_ros.world.kdtree import nearest_distance
from stitcher_ros.world.space import Space

TOLERANCE = 1e-7  # Metres by which a flight may miss the clearance or the bounds.
AMPLE = 1.05  # Clearances. A known sphere this large is used without asking the tree.
TREE_REACH = 1.5  # Clearances. The tree looks no further than this.
MAX_PENDING = 48  # Halvings of one interval.
SPHERE_SLOTS = 512  # A power of two.
RADIUS = 3  # The column after a sphere's centre.


def no_spheres_yet(slots: int = SPHERE_SLOTS) -> Array:
    """A store for the safe spheres that the tree gives, filed by place. With no slots it keeps none."""
    return np.zeros((slots, 4))


@inner
def _slot(spheres: Array, position: Vec, clearance: float) -> int:
    x, y, z = (2.0 / clearance) * position
    return (math.floor(x) * 73 + math.floor(y) * 151 + math.floor(z) * 283) & (len(spheres) - 1)


@inner
def safe_radius(space: Space, spheres: Array, position: Vec, clearance: float) -> float:
    """The radius of a safe sphere around a position. It is the exact distance wherever room is tight."""
    radius = distance_bound(space.field, position)
    if radius >= AMPLE * clearance:
        return radius
    slot = _slot(spheres, position, space.clearance)
    if len(spheres):
        radius = spheres[slot, RADIUS] - norm(position - load(spheres, slot, 0))
        if radius >= AMPLE * clearance:
            return radius
    radius = nearest_distance(space.tree, position, TREE_REACH * max(clearance, space.clearance))
    if len(spheres):
        store(spheres, slot, 0, position)
        spheres[slot, RADIUS] = radius
    return radius


@inner
def _covered(chord2: float, sag: float, r0: float, r1: float, clearance: float) -> bool:
    """Whether spheres of radii r0 and r1 at the ends of an interval prove it clear.

    At a share s along the chord, Stewart's theorem puts every point at a squared distance of at least
    (1 − s)·r0² + s·r1² − s(1 − s)·chord². The curve is within 4s(1 − s)·sag of there, and allowing for that
    is the same as lengthening the chord.
    """
    span2 = chord2 + 4.0 * sag * (2.0 * clearance + sag)
    s = min(max(0.5 + 0.5 * (r0**2 - r1**2) / max(span2, 1e-300), 0.0), 1.0)
    return (1.0 - s) * r0**2 + s * r1**2 - s * (1.0 - s) * span2 >= clearance**2


@inner
def first_contact(space: Space, spheres: Array, piece: Primitive, clearance: float) -> float:
    """A time at which a primitive is nearer the cloud than a clearance, or infinity if it is proved clear."""
    if clearance <= TOLERANCE:  # As for a start that stands on a point.
        return math.inf
    a0, a1, a2, a3 = cubic_weights(piece, piece.acceleration)
    peak_acceleration = math.sqrt(max(squared(a0), squared(a1) / 9, squared(a2) / 9, squared(a3)))
    # Rejecting a little sooner than we prove leaves no case that halving cannot settle.
    rejected, proved = clearance - TOLERANCE / 2, clearance - TOLERANCE
    t0, p0 = 0.0, piece.position
    r0 = safe_radius(space, spheres, p0, clearance)
    if not r0 >= rejected:
        return 0.0
    times, radii = stack_floats(MAX_PENDING), stack_floats(MAX_PENDING)
    pending, t = 0, piece.duration
    while True:
        p1 = position_at(piece, t)
        times[pending], radii[pending] = t, safe_radius(space, spheres, p1, clearance)
        if not radii[pending] >= rejected or pending == MAX_PENDING - 1:
            return t
        while _covered(squared(p1 - p0), peak_acceleration * (t - t0) ** 2 / 8, r0, radii[pending], proved):
            if pending == 0:
                return math.inf
            t0, p0, r0, pending = t, p1, radii[pending], pending - 1
            t = times[pending]
            p1 = position_at(piece, t)
        pending, t = pending + 1, 0.5 * (t0 + t)


@inner
def is_clear(space: Space, spheres: Array, piece: Primitive, clearance: float) -> bool:
    """Whether a primitive is proved to keep the bounds and a clearance."""
    return (
        keeps_bounds(space.low, space.high, piece, TOLERANCE)
        and first_contact(space, spheres, piece, clearance) == math.inf
    )


@kernel
def line_is_clear(space: Space, spheres: Array, start: Vec, end: Vec, clearance: float) -> bool:
    """Whether a straight line is proved to keep a clearance."""
    line = Primitive(start, end - start, ZERO, ZERO, ZERO, ZERO, 1.0)
    return first_contact(space, spheres, line, clearance) == math.inf
