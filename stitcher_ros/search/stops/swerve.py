"""A stop around obstacles, by a beam search over short ramps of acceleration.

Each state in the beam is judged by the speed at which a plain stop from it would hit something. Its children
ramp toward a random acceleration, or keep on toward their parent's, as fast as the body rate allows.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel, stack_ints
from stitcher_ros.compiled.vec import Vec, clamp, cross, least, load, most, norm, squared, store
from stitcher_ros.primitives.collision import is_clear, safe_radius
from stitcher_ros.primitives.envelope import LIFT, QUICK_SAMPLES, Envelope, passes_samples
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    Knot,
    Primitive,
    knot_at,
    load_piece,
    position_at,
    store_piece,
    velocity_at,
)
from stitcher_ros.primitives.stop import STOP_PIECES, ramp_to, shortest_stop, stop_in
from stitcher_ros.search.heap import Heap, clear, is_empty, new_heap, pop, push
from stitcher_ros.values.limits import GRAVITY
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space

MAX_RAMPS = 5000  # Tried in all, which bounds the work.
MAX_DEPTH = 40  # Ramps before the stop itself.
FIRST_WIDTH, MAX_WIDTH = 8, 128  # States in the beam.
CHILDREN = 3  # Of each.
PERSISTENCE = 0.4  # The chance that a child keeps its parent's aim.
LUCK = 0.3  # Up to this share is added to a state's score, to keep the beam varied.
IMMINENCE = 0.8  # What an impact at once adds to its score, as a share of the speed.
STOPS_TRIED = 2  # The best states of each depth.
LEVELLING = 2.0  # m/s² against each m/s of climb or descent.
RAMP_SHARE, STOP_SHARE = 0.35, 0.08  # A usual ramp's least shares: of √(acceleration / jerk), and of a stop.
BACK_OFF, ATTEMPTS = 0.7, 5  # A ramp that breaks a limit is cut to this share, and tried again.
FINEST, COARSEST = 0.01, 0.25  # Shares of a stop, between the samples that look for an impact.
INSIDE = 0.999  # Of a limit.
AIM, PARENT = COLUMNS, COLUMNS + 3  # Columns after a ramp's own.
NO_PARENT = -1


class Beam(NamedTuple):
    ramps: Array  # (ramps, COLUMNS + 4): each safe ramp, the acceleration that it aims at, and its parent.
    members: Array  # (MAX_WIDTH,): the rows that the next ramps grow from.
    heap: Heap


def stop_around(
    space: Space, spheres: Array, envelope: Envelope, start: Knot, clearance: float, ramps: int = MAX_RAMPS
) -> Array | None:
    """The primitives of a safe stop, if one is found. The straight one comes first, and needs no ramps."""
    flight = np.empty((MAX_DEPTH + STOP_PIECES, COLUMNS))
    beam = Beam(np.empty((ramps, COLUMNS + 4)), np.empty(MAX_WIDTH, np.int64), new_heap(CHILDREN * MAX_WIDTH))
    count = _search(space, spheres, envelope, start, clearance, beam, flight)
    return flight[:count] if count else None


@kernel
def _search(
    space: Space, spheres: Array, envelope: Envelope, start: Knot, clearance: float, beam: Beam, flight: Array
) -> int:
    """Write a safe stop and return its length in primitives, or 0. A beam that dies begins again, wider."""
    if _stops(space, spheres, envelope, start, clearance, flight):
        return STOP_PIECES
    dice = stack_ints(1)
    dice[0], throws, width = 0, len(beam.ramps), FIRST_WIDTH
    while throws > 0:
        rows, size, beam.members[0] = 0, 1, NO_PARENT
        for depth in range(1, MAX_DEPTH + 1):
            clear(beam.heap)
            for child in range(min(CHILDREN * width, throws)):
                parent, throws = beam.members[child % size], throws - 1
                knot = start if parent == NO_PARENT else _end_of(beam.ramps, parent)
                keeps_on = parent != NO_PARENT and _random(dice) < PERSISTENCE
                aim = load(beam.ramps, parent, AIM) if keeps_on else _random_aim(envelope, knot, dice)
                piece = _ramp(envelope, knot, aim, dice)
                if keeps_limits(envelope, piece) and is_clear(space, spheres, piece, clearance):
                    store_piece(beam.ramps, rows, piece)
                    store(beam.ramps, rows, AIM, aim)
                    beam.ramps[rows, PARENT] = parent
                    impact = _impact(space, spheres, envelope, _end_of(beam.ramps, rows), clearance)
                    push(beam.heap, impact * (1.0 + LUCK * _random(dice)), rows)
                    rows += 1
            size = 0
            while size < width and not is_empty(beam.heap):
                beam.members[size] = row = pop(beam.heap)
                size += 1
                if size <= STOPS_TRIED and _stops(
                    space, spheres, envelope, _end_of(beam.ramps, row), clearance, flight[depth:]
                ):
                    for place in range(depth - 1, -1, -1):
                        store_piece(flight, place, load_piece(beam.ramps, row))
                        row = int(beam.ramps[row, PARENT])
                    return depth + STOP_PIECES
            if size == 0:
                break
        width = min(2 * width, MAX_WIDTH)
    return 0


@inner
def _stops(
    space: Space, spheres: Array, envelope: Envelope, knot: Knot, clearance: float, flight: Array
) -> bool:
    """Write the shortest stop, and return whether it is safe."""
    safe = shortest_stop(envelope, knot, flight)
    for row in range(STOP_PIECES):
        safe = safe and is_clear(space, spheres, load_piece(flight, row), clearance)
    return safe


@inner
def _end_of(ramps: Array, row: int) -> Knot:
    piece = load_piece(ramps, row)
    return knot_at(piece, piece.duration)


@inner
def _random(dice: Array) -> float:
    """From 0 to 1, by Knuth's linear congruential generator. Its seed is fixed, so an answer repeats."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    return (dice[0] >> 11) / 2.0**53 + 0.5


@inner
def _sideways(envelope: Envelope, lift: float) -> float:
    """The most level acceleration that goes with a vertical thrust."""
    tangent = math.sqrt(1.0 - envelope.cos_tilt**2) / envelope.cos_tilt
    return least(lift * tangent, math.sqrt(most(envelope.max_thrust**2 - lift**2, 0.0)))


@inner
def _jerk(envelope: Envelope) -> float:
    return least(envelope.jerk, envelope.body_rate * GRAVITY)


@inner
def _random_aim(envelope: Envelope, knot: Knot, dice: Array) -> Vec:
    """An acceleration within the limits. Most are hard, against the velocity, and nearly level."""
    rise = GRAVITY * (2.0 * _random(dice) - 1.0) * _random(dice) - LEVELLING * knot.velocity.z
    lift = clamp(GRAVITY + rise, envelope.min_thrust, envelope.max_thrust)
    turn = math.pi * (2.0 * _random(dice) - 1.0) * _random(dice) ** 0.25
    angle = math.atan2(-knot.velocity.y, -knot.velocity.x) + turn
    size = INSIDE * _sideways(envelope, lift) * (1.0 - _random(dice) ** 6)
    return Vec(size * math.cos(angle), size * math.sin(angle), lift - GRAVITY)


@inner
def _ramp(envelope: Envelope, knot: Knot, aim: Vec, dice: Array) -> Primitive:
    """A ramp of random duration, as far toward an acceleration as the limits allow."""
    level = _sideways(envelope, GRAVITY)
    usual = most(RAMP_SHARE * math.sqrt(level / _jerk(envelope)), STOP_SHARE * norm(knot.velocity) / level)
    duration = usual * (0.3 + _random(dice))
    thrust, change = knot.acceleration + LIFT, aim - knot.acceleration
    turning = envelope.body_rate * squared(thrust) / norm(cross(thrust, change))
    share = least(INSIDE * duration * least(turning, envelope.jerk / norm(change)), 1.0)
    for _ in range(ATTEMPTS):
        piece = ramp_to(knot, knot.acceleration + share * change, duration)
        if passes_samples(envelope, piece, QUICK_SAMPLES):
            break
        share *= BACK_OFF
    return piece


@inner
def _impact(space: Space, spheres: Array, envelope: Envelope, knot: Knot, clearance: float) -> float:
    """About how fast a plain stop would touch the map or the bounds, and more if soon. It proves nothing."""
    speed, jerk = norm(knot.velocity), _jerk(envelope)
    braking = least(_sideways(envelope, GRAVITY), math.sqrt(speed * jerk))
    ramp = most(norm((-braking / speed) * knot.velocity - knot.acceleration), braking) / jerk
    hold = most(norm(knot.velocity + (0.5 * ramp) * knot.acceleration) / braking - ramp, 0.0)
    elapsed = 0.0
    for piece in stop_in(knot, ramp, hold):
        t = 0.0
        while t < piece.duration:
            position, moving = position_at(piece, t), norm(velocity_at(piece, t))
            below, above = position - space.low, space.high - position
            inside = least(least(least(below.x, below.y), below.z), least(least(above.x, above.y), above.z))
            room = safe_radius(space, spheres, position, clearance)
            if inside < 0.0 or room < clearance:
                return moving + IMMINENCE * speed * (1.0 - (elapsed + t) / (2 * ramp + hold))
            t += clamp(room / moving, FINEST * (ramp + hold), COARSEST * (ramp + hold))
        elapsed += piece.duration
    return 1e-3 * speed  # Of those that touch nothing, the slowest comes first.
