"""The minimum-time double integrator, whose times no real flight can beat."""

import math

from stitcher_ros.compiled.jit import inline
from stitcher_ros.compiled.vec import Vec, most, norm
from stitcher_ros.primitives.envelope import Envelope

ON_THE_CURVE = 1e-9  # Metres. The time jumps at the switching curve, so rounding must not cross it.


@inline
def axis_time(distance: float, v0: float, vf: float, forward: float, backward: float) -> float:
    """The least time along one axis, with acceleration from -`backward` to `forward`.

    The control is bang-bang. Changing speed in one bang covers a distance `direct`. To go further,
    push forward first, up to a peak velocity. To go less far, push backward first.
    """
    one_bang = (vf - v0) / forward if vf >= v0 else (v0 - vf) / backward
    direct = 0.5 * (v0 + vf) * one_bang
    sign = 1.0 if distance > direct else -1.0
    first, second = (forward, backward) if distance > direct else (backward, forward)
    peak = math.sqrt(
        abs(2 * first * second * sign * distance + second * v0**2 + first * vf**2) / (first + second)
    )
    two_bangs = (peak - sign * v0) / first + (peak - sign * vf) / second
    return one_bang if abs(distance - direct) < ON_THE_CURVE else two_bangs


@inline
def minimum_time(envelope: Envelope, displacement: Vec, v0: Vec, vf: Vec) -> float:
    """The time of the slowest axis, or of the distance at top speed if that is longer."""
    sideways = envelope.sideways
    x = axis_time(displacement.x, v0.x, vf.x, sideways, sideways)
    y = axis_time(displacement.y, v0.y, vf.y, sideways, sideways)
    z = axis_time(displacement.z, v0.z, vf.z, envelope.upward, envelope.downward)
    return most(most(x, y), most(z, norm(displacement) / envelope.speed))
