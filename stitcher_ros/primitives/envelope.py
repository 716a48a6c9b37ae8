"""The vehicle's limits as kernels use them, and the quick check of a primitive at samples."""

import functools
import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inline, inner
from stitcher_ros.compiled.vec import Vec, cross, norm, squared, unit
from stitcher_ros.primitives.quintic import Primitive, acceleration_at, jerk_at, velocity_at
from stitcher_ros.values.limits import GRAVITY, Limits

TOLERANCE = 1e-9  # Relative. It lets a flight start, or cruise, exactly on a limit.
LEAST_THRUST = 0.01  # m/s². Without thrust there is no attitude.
QUICK_SAMPLES = 16
LIFT = Vec(0.0, 0.0, GRAVITY)  # Thrust is acceleration plus this.


class Envelope(NamedTuple):
    """The limits, in SI units. One that is off is infinite."""

    speed: float
    climb: float
    descent: float
    min_thrust: float
    max_thrust: float
    cos_tilt: float
    body_rate: float
    jerk: float
    # The box around every acceleration that the thrust cone allows.
    sideways: float
    upward: float
    downward: float


def envelope_of(limits: Limits) -> Envelope:
    """The limits, each eased by the tolerance."""
    eased = 1 + TOLERANCE
    tilt = min(math.radians(limits.max_tilt_deg) * eased, math.pi / 2)
    min_thrust, max_thrust = max(limits.min_thrust / eased, LEAST_THRUST), limits.max_thrust * eased
    return Envelope(
        speed=limits.max_speed * eased,
        climb=(limits.max_climb_speed or math.inf) * eased,
        descent=(limits.max_descent_speed or math.inf) * eased,
        min_thrust=min_thrust,
        max_thrust=max_thrust,
        cos_tilt=math.cos(tilt),
        body_rate=limits.max_body_rate * eased,
        jerk=(limits.max_jerk or math.inf) * eased,
        sideways=max_thrust * math.sin(tilt),
        upward=max_thrust - GRAVITY,
        downward=GRAVITY - min_thrust * math.cos(tilt),
    )


@inner
def no_faster(envelope: Envelope, speed: float) -> Envelope:
    """The envelope with a top speed that is no higher than this."""
    fastest, climb, descent, least, most, cos_tilt, body_rate, jerk, sideways, upward, downward = envelope
    fastest = min(fastest, speed)
    return Envelope(
        fastest, climb, descent, least, most, cos_tilt, body_rate, jerk, sideways, upward, downward
    )


@inner
def top_speed(envelope: Envelope, direction: Vec) -> float:
    """The fastest that the vehicle may go in a direction."""
    vertical = envelope.climb if direction.z > 0.0 else envelope.descent
    return min(envelope.speed, vertical * norm(direction) / max(abs(direction.z), 1e-300))


@inline
def allows(envelope: Envelope, velocity: Vec, acceleration: Vec, jerk: Vec) -> bool:
    """Whether one instant is within the limits. It has no branches, so that a loop over it vectorises."""
    f = acceleration + LIFT
    f2 = squared(f)
    return (
        (squared(velocity) <= envelope.speed**2)
        & (velocity.z <= envelope.climb)
        & (-velocity.z <= envelope.descent)
        & (f2 >= envelope.min_thrust**2)
        & (f2 <= envelope.max_thrust**2)
        & (f.z * abs(f.z) >= envelope.cos_tilt**2 * f2)
        & (squared(cross(f, jerk)) <= (envelope.body_rate * f2) ** 2)
        & (squared(jerk) <= envelope.jerk**2)
    )


@inner
def passes_samples(envelope: Envelope, piece: Primitive, count: int) -> bool:
    """Whether the limits hold at evenly spaced instants, both ends among them. This proves nothing."""
    step, passed = piece.duration / (count - 1), 0
    for index in range(count):
        t = index * step
        passed += allows(envelope, velocity_at(piece, t), acceleration_at(piece, t), jerk_at(piece, t))
    return passed == count


@inner
def ramp_time(envelope: Envelope, time_weight: float, direction: Vec) -> float:
    """About how long it takes to get from rest to top speed in a direction. It sets the scale of a flight."""
    speed, (x, y, z) = top_speed(envelope, direction), unit(direction)
    level = min(
        GRAVITY * math.tan(math.acos(envelope.cos_tilt)), math.sqrt(envelope.max_thrust**2 - GRAVITY**2)
    )
    vertical = min(envelope.upward, GRAVITY - envelope.min_thrust)
    seconds_per_speed = max(math.hypot(x, y) / level, abs(z) / vertical)
    jerk = min(envelope.jerk, envelope.body_rate * GRAVITY)
    # A cubic rise in speed peaks at 1.5v/T in acceleration and 6v/T² in jerk, and takes an effort of 12v²/T³.
    return max(
        1.5 * speed * seconds_per_speed, math.sqrt(6 * speed / jerk), (36 * speed**2 / time_weight) ** 0.25
    )


@functools.lru_cache(16)
def level_ramp_time(envelope: Envelope, time_weight: float) -> float:
    return ramp_time(envelope, time_weight, Vec(1.0, 0.0, 0.0))
