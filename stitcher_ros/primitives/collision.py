"""Proofs that a primitive keeps its clearance at every instant.

Around any position lies a safe sphere, which holds no point of the cloud. An interval of a primitive is
clear if the spheres at its two ends cover its chord, grown by the clearance and by how far the curve can
sag from that chord. An interval that is not yet covered is halved.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inline, inner, stack_floats
from stitcher_ros.compiled.memory import load_lanes, store_lanes
from stitcher_ros.compiled.simd import DOUBLES, Lanes, least_lane
from stitcher_ros.compiled.vec import ZERO, Vec, clamp, least, load, most, norm, squared, store
from stitcher_ros.compiled.words import lowest_bit
from stitcher_ros.primitives.proof import cubic_weights, keeps_bounds
from stitcher_ros.primitives.quintic import Primitive, position_at
from stitcher_ros.values.state import Array
from stitcher_ros.world.bvh import room_above
from stitcher_ros.world.field import Field, close_bound
from stitcher_ros.world.space import Space
from stitcher_ros.world.zones.proof import planned_breach

TOLERANCE = 1e-7  # Metres by which a flight may miss the clearance or the bounds.
AMPLE = 1.02  # Clearances. A known sphere this large is used without asking the tree.
TREE_REACH = 1.8  # Clearances. The tree looks no further than this.
STEP = 2.0  # Spacings of the field, at most, between the first samples of a primitive.
BATCH = 32  # Samples that are taken together: a multiple of the lanes, and fewer than a word has bits.
MAX_PENDING = 48  # Halvings of one interval.
SPHERE_SLOTS = 512  # A power of two.
RADIUS = 3  # The column after a sphere's centre.
_COUNTING = np.arange(float(DOUBLES))
_STORED = BATCH + 1


class Samples(NamedTuple):
    """A batch of positions along a primitive, and the radius of a safe sphere at each."""

    xs: Array
    ys: Array
    zs: Array
    radii: Array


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
    radius = close_bound(space.field, position)
    return radius if radius >= AMPLE * clearance else _tight_radius(space, spheres, position, clearance, 0.0)


@inner
def _tight_radius(space: Space, spheres: Array, position: Vec, clearance: float, floor: float) -> float:
    """The same where the field is no help: from a sphere nearby, or else the tree. Under `floor`, it is 0."""
    slot = _slot(spheres, position, space.clearance)
    if len(spheres):
        radius = spheres[slot, RADIUS] - norm(position - load(spheres, slot, 0))
        if radius >= AMPLE * clearance:
            return radius
    radius = room_above(space.bvh, position, floor, TREE_REACH * most(clearance, space.clearance))
    if len(spheres) and radius > 0.0:
        store(spheres, slot, 0, position)
        spheres[slot, RADIUS] = radius
    return radius


@inline
def _covered(chord2: float, sag: float, r0: float, r1: float, clearance: float) -> bool:
    """Whether spheres of radii r0 and r1 at the ends of an interval prove it clear.

    At a share s along the chord, Stewart's theorem puts every point at a squared distance of at least
    (1 − s)·r0² + s·r1² − s(1 − s)·chord². The curve is within 4s(1 − s)·sag of there, and allowing for that
    is the same as lengthening the chord. Given lanes, it answers with a bit for each.
    """
    span2 = chord2 + 4.0 * sag * (2.0 * clearance + sag)
    s = clamp(0.5 + 0.5 * (r0 * r0 - r1 * r1) / most(span2, 1e-300), 0.0, 1.0)
    return (1.0 - s) * (r0 * r0) + s * (r1 * r1) - s * (1.0 - s) * span2 >= clearance**2


@inner
def first_contact(space: Space, spheres: Array, piece: Primitive, clearance: float) -> float:
    """A time at which a primitive breaks a zone or a clearance, or infinity if it is proved not to."""
    time = _zone_contact(space.zones, piece, True) if len(space.zones) else math.inf
    return time if time < math.inf else _cloud_contact(space, spheres, piece, clearance)


@inner
def _zone_contact(zones: Array, piece: Primitive, timed: bool) -> float:
    terms = stack_floats(18)
    vectors = piece.position, piece.velocity, piece.acceleration, piece.jerk, piece.snap, piece.crackle
    for k in range(6):
        terms[3 * k], terms[3 * k + 1], terms[3 * k + 2] = vectors[k]
    return planned_breach(zones, terms, piece.duration, timed)


@inner
def _cloud_contact(space: Space, spheres: Array, piece: Primitive, clearance: float) -> float:
    """A time at which a primitive is nearer the cloud than a clearance, or infinity if it is proved clear.

    The field is read at evenly spaced samples first, since that is done in lanes. The tightest is
    then the likeliest to settle the matter with one question to the tree.
    """
    if clearance <= TOLERANCE:  # As for a start that stands on a point.
        return math.inf
    middle = position_at(piece, 0.5 * piece.duration)
    length = norm(middle - piece.position) + norm(position_at(piece, piece.duration) - middle)
    a0, a1, a2, a3 = cubic_weights(piece, piece.acceleration)
    sag_rate = math.sqrt(most(most(squared(a0), squared(a3)), most(squared(a1), squared(a2)) / 9)) / 8
    if not length + sag_rate < math.inf:  # Something is NaN.
        return 0.0
    intervals = (int(length / (STEP * space.field.spacing)) + 1) | (DOUBLES - 1)
    step = piece.duration / intervals
    samples = Samples(
        stack_floats(_STORED), stack_floats(_STORED), stack_floats(_STORED), stack_floats(_STORED)
    )
    xs, ys, zs, radii = samples
    for first in range(0, intervals, BATCH - 1):
        count = min(BATCH, intervals - first + 1)
        tight, tightest = _take_samples(space.field, piece, step, first, count, AMPLE * clearance, samples)
        while tight:
            k = lowest_bit(tight & -(1 << tightest) or tight)
            position, tight = Vec(xs[k], ys[k], zs[k]), tight ^ (1 << k)
            radii[k] = _tight_radius(space, spheres, position, clearance, clearance - TOLERANCE)
            if _is_too_near(radii[k], clearance):
                return (first + k) * step
        uncovered = _uncovered(samples, count, sag_rate * step**2, clearance - TOLERANCE)
        while uncovered:
            k = lowest_bit(uncovered)
            times, ends = ((first + k) * step, (first + k + 1) * step), (radii[k], radii[k + 1])
            contact = _contact_between(space, spheres, piece, clearance, sag_rate, times, ends)
            if contact < math.inf:
                return contact
            uncovered ^= 1 << k
    return math.inf


@inline
def _take_samples(
    field: Field, piece: Primitive, step: float, first: int, count: int, ample: float, samples: Samples
) -> tuple[int, int]:
    """Write a batch. Returns a bit for each sample that has less than ample room, and which has least."""
    tight, tightest, least_radius = 0, 0, math.inf
    for k in range(0, count, DOUBLES):
        position = position_at(piece, (first + least(k + load_lanes(_COUNTING, 0), count - 1)) * step)
        radii: Lanes = close_bound(field, position)
        store_lanes(samples.xs, k, position.x)
        store_lanes(samples.ys, k, position.y)
        store_lanes(samples.zs, k, position.z)
        store_lanes(samples.radii, k, radii)
        tight, radius = tight | (radii < ample) << k, least_lane(radii)
        tightest = k + lowest_bit(radii <= radius) if radius < least_radius else tightest
        least_radius = least(radius, least_radius)
    samples.xs[count] = samples.ys[count] = samples.zs[count] = samples.radii[count] = 0.0  # A lane reads it.
    return tight & ((1 << count) - 1), tightest


@inline
def _uncovered(samples: Samples, count: int, sag: float, clearance: float) -> int:
    """A bit for each interval of a batch that the spheres at its ends do not prove clear."""
    covered = 0
    for k in range(0, count - 1, DOUBLES):
        chord2 = squared(Vec(_steps(samples.xs, k), _steps(samples.ys, k), _steps(samples.zs, k)))
        r0, r1 = load_lanes(samples.radii, k), load_lanes(samples.radii, k + 1)
        covered |= _covered(chord2, sag, r0, r1, clearance) << k
    return ~covered & ((1 << (count - 1)) - 1)


@inline
def _steps(values: Array, at: int) -> Lanes:
    return load_lanes(values, at + 1) - load_lanes(values, at)


@inline
def _is_too_near(radius: float, clearance: float) -> bool:
    """Rejecting a little sooner than we prove leaves no case that halving cannot settle."""
    return not radius >= clearance - TOLERANCE / 2


@inner
def _contact_between(
    space: Space,
    spheres: Array,
    piece: Primitive,
    clearance: float,
    sag_rate: float,
    interval: tuple[float, float],
    end_radii: tuple[float, float],
) -> float:
    """Halve an interval until every part is covered, or a contact is found. The sag is `sag_rate`·t²."""
    times, radii = stack_floats(MAX_PENDING), stack_floats(MAX_PENDING)
    (t0, times[0]), (r0, radii[0]) = interval, end_radii
    p0, pending = position_at(piece, t0), 0
    while True:
        pending, t = pending + 1, 0.5 * (t0 + times[pending])
        p1 = position_at(piece, t)
        times[pending], radii[pending] = t, close_bound(space.field, p1)
        if radii[pending] < AMPLE * clearance:
            radii[pending] = _tight_radius(space, spheres, p1, clearance, clearance - TOLERANCE)
        if _is_too_near(radii[pending], clearance) or pending == MAX_PENDING - 1:
            return t
        while _covered(squared(p1 - p0), sag_rate * (t - t0) ** 2, r0, radii[pending], clearance - TOLERANCE):
            if pending == 0:
                return math.inf
            t0, p0, r0, pending = t, p1, radii[pending], pending - 1
            t = times[pending]
            p1 = position_at(piece, t)


@inner
def is_clear(space: Space, spheres: Array, piece: Primitive, clearance: float) -> bool:
    """Whether a primitive is proved to keep the bounds, the zones and a clearance."""
    return (
        keeps_bounds(space.low, space.high, piece, TOLERANCE)
        and first_contact(space, spheres, piece, clearance) == math.inf
    )


@inner
def line_is_clear(space: Space, spheres: Array, start: Vec, end: Vec, clearance: float) -> bool:
    """Whether a straight line is proved to keep a clearance, and out of forbidden space."""
    line = Primitive(start, end - start, ZERO, ZERO, ZERO, ZERO, 1.0)
    if len(space.zones) and _zone_contact(space.zones, line, False) < math.inf:
        return False
    return _cloud_contact(space, spheres, line, clearance) == math.inf
