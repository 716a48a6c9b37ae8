"""The optimiser's residuals for the limits on motion, and the normal equations of all its residuals."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inner, kernel, stack_floats
from stitcher_ros.compiled.vec import ZERO, Vec, cross, most, norm
from stitcher_ros.primitives.envelope import LIFT, Envelope
from stitcher_ros.primitives.rotors.loads import Rotors, demand
from stitcher_ros.primitives.rotors.sextic import Sextic
from stitcher_ros.values.state import Array

YAW, DIMENSIONS = 3, 4  # A control point is (x, y, z, yaw).
SUPPORT = 6  # Control points under one span. The yaw rests on the second to the fourth of them.
LOCAL = SUPPORT * DIMENSIONS
LIMITS = 14  # At each sample.
SLOTS = 5 * DIMENSIONS  # A sample's value and four derivatives, in each dimension.
SLOPES = LIMITS * SLOTS
NUDGE = 1e-6  # Of a finite difference.

# Columns of a table of residuals, after the slopes by each of a span's control points.
BY_PERIOD, VALUE, SPAN = range(LOCAL, LOCAL + 3)
COLUMNS = LOCAL + 3


class Targets(NamedTuple):
    """What samples keep to."""

    envelope: Envelope
    rotors: Rotors
    yaw_acceleration: float
    cos_roll: float  # The least. Nearer 90°, the torque that holds a yaw changes too fast to sample.
    share: float  # Of each limit.


@kernel
def motion_rows(
    targets: Targets, basis: Array, points: Array, weight: float, sloped: bool, rows: Array
) -> int:
    """Write a residual for each limit that each sample is over, and return how many there are."""
    count, state = 0, stack_floats(SLOTS)
    loads, nudged, slopes = stack_floats(LIMITS), stack_floats(LIMITS), stack_floats(SLOPES)
    for span in range(len(points) - SUPPORT + 1):
        for sample in range(len(basis)):
            for slot in range(SLOTS):
                order, axis, state[slot] = slot // DIMENSIONS, slot % DIMENSIONS, 0.0
                for point in range(SUPPORT):
                    state[slot] += basis[sample, order, point, axis] * points[span + point, axis]
            if _loads(targets, state, loads) <= targets.share:
                continue
            for slot in range(YAW, SLOTS - 1 if sloped else 0):
                state[slot] += NUDGE
                _loads(targets, state, nudged)
                state[slot] -= NUDGE
                for limit in range(LIMITS):
                    slopes[limit * SLOTS + slot] = weight * (nudged[limit] - loads[limit]) / NUDGE
            for limit in range(LIMITS):
                if loads[limit] <= targets.share:
                    continue
                for column in range(VALUE if sloped else 0):
                    rows[count, column] = 0.0
                for slot in range(YAW, SLOTS - 1 if sloped else 0):
                    order, axis, slope = slot // DIMENSIONS, slot % DIMENSIONS, slopes[limit * SLOTS + slot]
                    rows[count, BY_PERIOD] -= slope * order * state[slot]
                    for point in range(SUPPORT):
                        rows[count, point * DIMENSIONS + axis] += slope * basis[sample, order, point, axis]
                rows[count, VALUE], rows[count, SPAN] = weight * (loads[limit] - targets.share), span
                count += 1
    return count


@inner
def _loads(targets: Targets, state: Array, loads: Array) -> float:
    """Write the share of each limit that a sample uses, and return the greatest."""
    envelope, rotors = targets.envelope, targets.rotors
    velocity, acceleration, jerk = _derivative(state, 1), _derivative(state, 2), _derivative(state, 3)
    heading = Vec(state[YAW], state[DIMENSIONS + YAW], state[2 * DIMENSIONS + YAW])
    now = Sextic(velocity, acceleration, jerk, _derivative(state, 4), ZERO, ZERO)
    asked, force = demand(rotors, now, heading, 0.0, targets.cos_roll / 2), acceleration + LIFT
    thrust = asked.thrust.middle
    for rotor in range(4):
        left, rear = 1 - 2 * (rotor & 1), 1 - (rotor & 2)
        torques = left * asked.x.middle + rear * asked.y.middle - left * rear * asked.z.middle
        change = rotors.quarter_mass * thrust - rotors.hover + torques
        loads[rotor] = most(change * rotors.over_rise, -change * rotors.over_fall)
    loads[4], loads[5] = thrust / envelope.max_thrust, 2.0 - thrust / envelope.min_thrust
    loads[6] = 1.0 + 3.0 * (envelope.cos_tilt - force.z / thrust)
    loads[7] = 1.0 + targets.cos_roll - asked.cos_roll.middle
    loads[8], loads[9] = (
        norm(cross(force, jerk)) / (thrust**2 * envelope.body_rate),
        norm(jerk) / envelope.jerk,
    )
    loads[10] = norm(velocity) / envelope.speed
    loads[11] = most(velocity.z / envelope.climb, -velocity.z / envelope.descent)
    loads[12], loads[13] = abs(heading.y) / rotors.yaw_rate, abs(heading.z) / targets.yaw_acceleration
    greatest = -math.inf
    for limit in range(LIMITS):
        greatest = most(greatest, loads[limit])
    return greatest


@inner
def _derivative(state: Array, order: int) -> Vec:
    return Vec(state[order * DIMENSIONS], state[order * DIMENSIONS + 1], state[order * DIMENSIONS + 2])


@kernel
def add_rows(rows: Array, band: Array, sides: Array) -> None:
    """Add residuals r with slopes J to the normal equations.

    `band` holds JᵀJ by the control points, with a row for each from its diagonal on. `sides` holds Jᵀ times
    the slope by the period, and Jᵀr. Its last row is the period's own.
    """
    for row in range(len(rows)):
        first = DIMENSIONS * int(rows[row, SPAN])
        for column in range(LOCAL + 1):
            index, slope = first + column if column < LOCAL else len(band), rows[row, column]
            sides[index, 0] += slope * rows[row, BY_PERIOD]
            sides[index, 1] += slope * rows[row, VALUE]
            for other in range(LOCAL - column if slope else 0):
                band[index, other] += slope * rows[row, column + other]
