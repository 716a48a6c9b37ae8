"""The proof that a flight keeps its clearance on a live map, from returns and from unseen space.

From each position that has room to spare, the check moves on by no more than that spare room.
"""

import math
from typing import NamedTuple

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, least, most, norm, squared
from stitcher_ros.primitives.proof import cubic_weights, keeps_bounds
from stitcher_ros.primitives.quintic import DURATION, Primitive, load_piece, position_at, velocity_at
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bricks import Bricks
from stitcher_ros.world.live.room import room_at

# All in voxels.
TOLERANCE = 0.02  # A flight that passes may be this far inside the room asked for, so ask for this much more.
OUTLOOK = 1.5  # How far past the clearance the check looks.
SLACK = 0.1  # A flight that begins too near something may get this much nearer while it leaves.
LEAST_UNSEEN = 0.5  # Clearances. No flight begins nearer unseen space than this.


class Collision(NamedTuple):
    """Where a flight first has too little room. The time is infinite if it never does."""

    time: float
    unseen: bool  # Whether that is from unseen space, and not from a return.
    cause: Vec  # Where that is, in voxels.


@inner
def _owed(room: float, clearance: float) -> float:
    """The room that a flight must keep once it has had this much."""
    return least(room, clearance) if room >= clearance - 2 * TOLERANCE else room - SLACK


@inner
def _follow(
    bricks: Bricks, piece: Primitive, clearance: float, caution: int, occupied: float, unseen: float
) -> tuple[Collision, float, float]:
    """Check a primitive in voxels that owes so much room of each kind. Also returns what it then owes."""
    a0, a1, a2, a3 = cubic_weights(piece, piece.acceleration)
    peak = math.sqrt(most(most(squared(a0), squared(a1) / 9), most(squared(a2) / 9, squared(a3))))
    t = 0.0
    while True:
        at = position_at(piece, t)
        room = room_at(bricks, at, clearance + OUTLOOK, caution)
        if not room.occupied >= occupied:
            return Collision(t, False, at + room.to_occupied), occupied, unseen
        if not room.unseen >= unseen:
            return Collision(t, True, at + room.to_unseen), occupied, unseen
        if t >= piece.duration:
            return Collision(math.inf, False, ZERO), occupied, unseen
        occupied = most(occupied, _owed(room.occupied, clearance))
        unseen = most(unseen, _owed(room.unseen, clearance))
        spare, speed = (
            least(room.occupied - occupied, room.unseen - unseen) + TOLERANCE,
            norm(velocity_at(piece, t)),
        )
        t = least(t + 2 * spare / (speed + math.sqrt(speed * speed + 2 * peak * spare)), piece.duration)


@inner
def line_keeps(bricks: Bricks, start: Vec, end: Vec, clearance: float, caution: int) -> bool:
    """Whether a line in voxels keeps a clearance, or gets no nearer for as long as it has less."""
    line = Primitive(start, end - start, ZERO, ZERO, ZERO, ZERO, 1.0)
    return _follow(bricks, line, clearance, caution, SLACK, SLACK)[0].time == math.inf


@direct
@kernel
def first_collision(bricks: Bricks, flight: Array, clearance: float, caution: int) -> Collision:
    """Check a table of primitives in metres against a clearance in voxels.

    A flight that begins with less room is safe while it gets no nearer, and owes it all once it has had it.
    """
    scale, elapsed, occupied, unseen = 1.0 / bricks.resolution, 0.0, SLACK, LEAST_UNSEEN * clearance
    for row in range(len(flight)):
        p, v, a, j, s, c, duration = load_piece(flight, row)
        piece = Primitive(
            scale * (p - bricks.origin), scale * v, scale * a, scale * j, scale * s, scale * c, duration
        )
        collision, occupied, unseen = _follow(bricks, piece, clearance, caution, occupied, unseen)
        if collision.time < math.inf:
            return Collision(elapsed + collision.time, collision.unseen, collision.cause)
        elapsed += flight[row, DURATION]
    return Collision(math.inf, False, ZERO)


@direct
@kernel
def stays_within(low: Vec, high: Vec, flight: Array) -> bool:
    """Whether a table of primitives is proved to keep inside a box."""
    inside = True
    for row in range(len(flight)):
        inside = inside and keeps_bounds(low, high, load_piece(flight, row), 0.0)
    return inside
