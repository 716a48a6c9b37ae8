"""Coming to rest: straight if there is room, and around obstacles if there is not."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from stitcher_ros.compiled.vec import ZERO, as_vec, norm
from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.primitives.envelope import Envelope, allows, envelope_of, top_speed
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    Knot,
    as_knot,
    as_spline,
    end_position,
)
from stitcher_ros.primitives.rotors.reserve import admitting
from stitcher_ros.primitives.stop import STOP_PIECES, shortest_stop
from stitcher_ros.search.collision.known import safe_time
from stitcher_ros.search.stops.remainder import rest_of_flight
from stitcher_ros.search.stops.swerve import MAX_RAMPS, stop_around
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space

EASINGS = (1.0, 0.9, 0.75, 0.5, 0.25, 0.0)  # Shares of a measured acceleration to keep.
UNDER_TOP_SPEED = 0.99


class Obstacles(Protocol):
    """What a stop must miss, on either kind of map."""

    @property
    def max_ramps(self) -> int:
        """How many a search for a swerve may try."""

    def is_safe(self, table: Array) -> bool:
        """Whether primitives keep the bounds and the clearance, or get no nearer while they have less."""

    def near(self, start: Array, reach: float) -> tuple[Space, float]:
        """What lies within a reach of a start, and the clearance for a swerve to keep from it."""


class KnownObstacles(NamedTuple):
    world: ObstacleMap
    max_ramps: int = MAX_RAMPS

    def is_safe(self, table: Array) -> bool:
        return safe_time(self.world, as_spline(table), must_leave=False) == math.inf

    def near(self, start: Array, reach: float) -> tuple[Space, float]:
        return self.world.space, min(self.world.clearance, float(self.world.distance(start)))


def safe_stop(world: ObstacleMap, spheres: Array, envelope: Envelope, start: State) -> Array:
    """As `stop_among`, on a known map."""
    return stop_among(KnownObstacles(world), envelope, start, spheres)


def stop_among(obstacles: Obstacles, envelope: Envelope, start: State, spheres: Array | None = None) -> Array:
    """The primitives of a short, safe stop. Raises PlanningError.

    This is the one ladder of stops: straight, then round what is in the way, then along the start's flight.
    """
    knot = as_knot(start)
    if (straight := straight_stop(envelope, knot)) is not None and obstacles.is_safe(straight):
        return straight
    if straight is not None and obstacles.max_ramps:
        space, clearance = obstacles.near(start.position, math.dist(start.position, end_position(straight)))
        spheres = no_spheres_yet() if spheres is None else spheres
        swerve = stop_around(space, spheres, envelope, knot, clearance, ramps=obstacles.max_ramps)
        if swerve is not None and obstacles.is_safe(swerve):
            return swerve
    if (rest := rest_of_flight(envelope, start)) is not None and obstacles.is_safe(rest):
        return _cut_short(obstacles, envelope, rest)
    raise PlanningError(
        ErrorCode.NO_TRAJECTORY,
        f"From {xyz(start.position)} at {np.linalg.norm(start.velocity):.2f} m/s, no stop was found "
        "that keeps the limits, the bounds and the clearance. Start slower, or further from obstacles.",
    )


def straight_stop(envelope: Envelope, start: Knot) -> Array | None:
    """The shortest stop that is proved to keep the limits, whatever is in its way."""
    table = np.empty((STOP_PIECES, COLUMNS))
    return table if shortest_stop(envelope, start, table) else None


def _cut_short(obstacles: Obstacles, envelope: Envelope, flight: Array) -> Array:
    """A safe flight, as far as its first knot from which a straight stop is safe too."""
    for row in range(1, len(flight)):
        stop = straight_stop(envelope, Knot(*map(as_vec, flight[row, :9].reshape(3, 3))))
        if stop is not None and obstacles.is_safe(shorter := np.concatenate((flight[:row], stop))):
            return shorter
    return flight


def stopping_envelope(limits: Limits, start: State) -> Envelope:
    """The limits for a stop. A vehicle's nominal flight may be a little past its own, so they admit that."""
    envelope = envelope_of(limits)
    return admitting(envelope, as_knot(start), envelope) if limits.vehicle else envelope


def hardest_stop(state: State, limits: Limits) -> Trajectory:
    """The shortest stop within the limits, whatever is in the way."""
    table = straight_stop(stopping_envelope(limits, state), as_knot(state)) if limits.vehicle else None
    return with_yaw(_eased_stop(state, limits)[1] if table is None else table, limits, state, None, False)


def within_limits(state: State, limits: Limits) -> State:
    """The state, slowed and eased as little as it takes for a stop within the limits to exist."""
    return _eased_stop(state, limits)[0]


def _eased_stop(state: State, limits: Limits) -> tuple[State, Array]:
    envelope, moving = envelope_of(limits), as_knot(state).velocity
    velocity = state.velocity
    if not allows(envelope, moving, ZERO, ZERO):
        velocity = velocity * (UNDER_TOP_SPEED * top_speed(envelope, moving) / norm(moving))
    for share in EASINGS:
        eased = State(state.position, velocity, share * state.acceleration, state.yaw, state.yaw_rate)
        if (flight := straight_stop(envelope, as_knot(eased))) is not None:
            return eased, flight
    raise PlanningError(ErrorCode.NO_TRAJECTORY, f"No stop from {xyz(velocity)} m/s keeps {limits}.")
