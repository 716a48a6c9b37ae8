"""Levenberg-Marquardt on a flight's duration, plus half the sum of its squared residuals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stitcher_ros.primitives.envelope import Envelope
from stitcher_ros.primitives.optimising.basis import AT_START, ORDERS, at_rest, basis_at
from stitcher_ros.primitives.optimising.residuals import (
    BY_PERIOD,
    COLUMNS,
    DIMENSIONS,
    LIMITS,
    LOCAL,
    SPAN,
    SUPPORT,
    VALUE,
    YAW,
    Targets,
    add_rows,
    motion_rows,
)
from stitcher_ros.primitives.rotors.loads import rotors_of
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.obstacle_map import ObstacleMap

PERIOD, LEAST_SPANS = 0.2, 12  # Seconds between control points at first, and the least count of spans.
SAMPLES = 8  # In each span, for the limits.
SAMPLE_SPACING = 0.3  # Clearances between the samples of the distance to the map.
SHARE = 0.99  # Of each limit, at samples. The rest is for what lies between them.
LEAST_COS_TILT, LEAST_COS_ROLL = 0.03, 0.25
ROOM, NEARER = 0.06, 0.004  # What is kept in hand from the map, in clearances, and within a radius, in m.
FIRST_PENALTY, LAST_PENALTY = 3.0, 1000.0  # Seconds of flight, for each second at twice a limit.
PASSING, RESTING = 3.0, 1e7  # The weights of a square metre: in penalties at a waypoint, and at the ends.
EFFORT, HEADING = 1e-6, 0.003  # The weights of ∫|jerk|², and of the yaw's change squared.
FIRST_DAMPING, LEAST_DAMPING = 0.1, 1e-4
PERIOD_DAMPING, MOST_STRETCH = 30.0, 0.03  # The period's own share of that, and its greatest step.
SEARCH = ((1.0, 0.5), (0.4, 1.2), (0.15, 2.0))  # Shares of a step to try, and what each does to the damping.


class Iterate(NamedTuple):
    """Control points (spans + 5, 4), the seconds between them, and each via point's time, in spans."""

    points: Array
    period: float
    passes: Array


class Optimiser:
    """Shortens one nominal flight from rest to rest, which passes its via points at some times."""

    def __init__(
        self,
        world: ObstacleMap,
        limits: Limits,
        envelope: Envelope,
        nominal: Trajectory,
        via: Sequence[Waypoint],
        passes: Array,
    ) -> None:
        assert limits.vehicle is not None
        self._world, self._window = world, limits.vehicle.window
        envelope = envelope._replace(cos_tilt=max(envelope.cos_tilt, LEAST_COS_TILT))
        self._targets = Targets(
            envelope, rotors_of(limits), limits.vehicle.yaw_acceleration, LEAST_COS_ROLL, SHARE
        )
        self._spans = spans = max(round(nominal.duration / PERIOD), LEAST_SPANS)
        self._windows = np.arange(spans)[:, None] + np.arange(SUPPORT)

        period = nominal.duration / spans
        times = (np.arange(spans + 5) - 2) * period
        states, yaws = nominal.sample(times), nominal.sample(times + (period + self._window) / 2).yaw
        self._origin = states.position[0]  # Large coordinates would spoil the differences.
        self._ends, self._yaws = states.position[[0, -1]] - self._origin, states.yaw[[0, -1]]
        points = np.column_stack([states.position - self._origin - period**2 / 4 * states.acceleration, yaws])
        self._first = Iterate(at_rest(points, self._ends, self._yaws), period, passes / period)
        self._centres = np.reshape([at.position for at in via], (-1, 3)) - self._origin
        self._radii = np.array([max(at.radius - NEARER, 0.0) for at in via])

        # No flight can keep more room than the points that it must pass through.
        fixed = np.concatenate([self._ends, self._centres[self._radii == 0.0]]) + self._origin
        self._room = min((1 + ROOM) * world.clearance, float(world.distance(fixed).min()))
        low, high = world.bounds
        inset = np.minimum(np.minimum(fixed - low, high - fixed).min(axis=0), ROOM * world.clearance)
        self._box = low + inset - self._origin, high - inset - self._origin

        stride = float(np.linalg.norm(states.velocity, axis=1).max()) * period
        count = max(
            math.ceil(stride / (SAMPLE_SPACING * world.clearance)) if len(world.points) else 0, SAMPLES
        )
        self._place_basis = basis_at((np.arange(count) + 0.5) / count)
        self._motion_basis = basis_at(np.linspace(0.0, 1.0, SAMPLES))  # Yaw acceleration steps at a knot.
        self._buffer = np.empty((spans * SAMPLES * LIMITS, COLUMNS))
        self._linear, self._damper = self._linear_rows(), self._step_metric()

    def run(self, iterations: int) -> Iterate:
        """Where so many iterations lead."""
        now, damping = self._first, FIRST_DAMPING
        for penalty in np.geomspace(FIRST_PENALTY, LAST_PENALTY, iterations).tolist():
            rows = self._rows(now, penalty, True)
            try:
                cost, (step, stretch) = self._cost(now, rows), self._step(now, rows, damping)
            except ValueError:  # The equations are not finite, or rounding has made them indefinite.
                break
            reach = min(MOST_STRETCH / (abs(stretch) + 1e-300), 1.0)
            for share, factor in SEARCH:
                trial = self._stepped(now, share * reach * step, share * reach * stretch)
                if self._cost(trial, self._rows(trial, penalty, False)) < cost:
                    now, damping = trial, max(damping * factor, LEAST_DAMPING)
                    break
            else:
                damping = min(8.0 * damping, 1e12)
        return now

    def _cost(self, at: Iterate, rows: list[Array]) -> float:
        return self._spans * at.period + 0.5 * sum(float(part[:, VALUE] @ part[:, VALUE]) for part in rows)

    def _rows(self, at: Iterate, penalty: float, sloped: bool) -> list[Array]:
        """Tables of residuals. A sample stands for its share of a span of the first period."""
        basis = self._motion_basis / at.period ** ORDERS[:, None, None]
        weight, local = math.sqrt(penalty * self._first.period / SAMPLES), at.points[self._windows]
        motion = self._buffer[: motion_rows(self._targets, basis, at.points, weight, sloped, self._buffer)]
        linear, spans = self._linear.copy(), self._linear[:, SPAN].astype(int)
        linear[:, VALUE] += np.einsum("rc,rc->r", linear[:, :LOCAL], local.reshape(-1, LOCAL)[spans])
        return [
            motion,
            linear,
            self._place_rows(at, local, penalty, sloped),
            self._via_rows(at, local, penalty),
        ]

    def _linear_rows(self) -> Array:
        """The effort, the yaw's change and the state at each end, with the values that they have at zero."""
        spans, period, first = np.arange(self._spans), self._first.period, self._first.points
        start, middle, end = basis_at(np.array([0.0, 0.5, 1.0]))
        ways, turn = np.eye(DIMENSIONS), np.outer(np.eye(SUPPORT)[2], np.eye(DIMENSIONS)[YAW])
        effort, keep, stiff = (
            math.sqrt(2 * EFFORT / period**5),
            math.sqrt(HEADING * period),
            math.sqrt(RESTING),
        )
        rows = [_table(spans, 0.0, effort * middle[3] * way) for way in ways[:YAW]]
        rows.append(_table(spans, -keep * first[2 : self._spans + 2, YAW], keep * turn))
        for span, basis, place, yaw in zip(spans[[0, -1]], (start, end), self._ends, self._yaws, strict=True):
            for order, row in enumerate(basis[:4]):  # The yaw's acceleration is free.
                fixed = ways if order < 2 else ways[:YAW]
                values = 0.0 if order else -stiff * np.append(place, yaw)
                rows.append(_table(np.full(len(fixed), span), values, stiff * row * fixed[:, None]))
        return np.concatenate(rows)

    def _place_rows(self, at: Iterate, local: Array, penalty: float, sloped: bool) -> Array:
        """How far samples are outside the bounds or within the clearance, in clearances."""
        world, basis = self._world, self._as_published(self._place_basis, at.period)
        positions = basis[..., 0] @ local[..., :YAW]
        outside = positions - positions.clip(*self._box)
        span, sample, axis = np.nonzero(outside)
        values, ways = outside[span, sample, axis], np.eye(DIMENSIONS)[axis]
        if len(world.points):
            rooms = world.distance(positions + self._origin)
            near = np.nonzero(rooms < self._room)
            away = np.zeros((len(near[0]), DIMENSIONS))
            if sloped:
                nudged = world.distance(positions[near][:, None] + self._origin + 1e-5 * np.eye(3))
                away[:, :YAW] = (nudged - rooms[near][:, None]) / 1e-5
            span, sample = np.append(span, near[0]), np.append(sample, near[1])
            values, ways = np.append(values, rooms[near] - self._room), np.concatenate([ways, away])
        weight = math.sqrt(PASSING * penalty * self._first.period / len(basis)) / world.clearance
        return _table(span, weight * values, weight * ways[:, None] * basis[sample])

    def _via_rows(self, at: Iterate, local: Array, penalty: float) -> Array:
        """Each via point's miss, and a row with no residual that gives the curvature of its ball.

        Its time is free, so only a move across the path changes the miss.
        """
        spans, basis, (offsets, velocities, _) = self._at_passes(at, local)
        gaps, weight = np.sqrt((offsets**2).sum(axis=1)) + 1e-12, math.sqrt(PASSING * penalty)
        misses, ways = (gaps - self._radii).clip(0.0), np.zeros((2, len(spans), DIMENSIONS))
        sides = (
            offsets[:, [1, 2, 0]] * velocities[:, [2, 0, 1]]
            - offsets[:, [2, 0, 1]] * velocities[:, [1, 2, 0]]
        )
        ways[0, :, :YAW] = offsets * ((misses > 0.0) / gaps)[:, None]
        ways[1, :, :YAW] = sides * np.sqrt(misses / gaps / ((sides**2).sum(axis=1) + 1e-300))[:, None]
        slopes = (weight * ways[:, :, None] * basis).reshape(-1, SUPPORT, DIMENSIONS)
        return _table(np.tile(spans, 2), weight * np.append(misses, 0 * misses), slopes)

    def _as_published(self, basis: Array, period: float) -> Array:
        """The weights for the position, which averaging moves by about a·τ²/24."""
        return basis[:, 0] + (self._window / period) ** 2 / 24 * basis[:, 2]

    def _at_passes(self, at: Iterate, local: Array) -> tuple[Array, Array, Array]:
        """At each via point's time: the span, the position's weights, and the offset with two derivatives."""
        spans = np.minimum(at.passes.astype(int), self._spans - 1)
        basis = basis_at(at.passes - spans)
        basis[:, 0] = self._as_published(basis, at.period)
        motion = (basis[:, :3, :, 0] @ local[spans, :, :YAW]).transpose(1, 0, 2)
        motion[0] -= self._centres
        return spans, basis[:, 0], motion

    def _stepped(self, at: Iterate, step: Array, stretch: float) -> Iterate:
        """The iterate after a step, with each via point's time moved to where the path is nearest."""
        at = Iterate(at.points + step, at.period * math.exp(stretch), at.passes)
        local = at.points[self._windows]
        for _ in range(2 if len(at.passes) else 0):
            offsets, velocities, accelerations = self._at_passes(at, local)[2]
            speeds = (velocities**2).sum(axis=1) + 1e-12
            bends = np.maximum(speeds + (offsets * accelerations).sum(axis=1), speeds / 2)
            passes = at.passes - ((offsets * velocities).sum(axis=1) / bends).clip(-1.0, 1.0)
            at = at._replace(passes=np.maximum.accumulate(passes.clip(0, self._spans)))
        return at

    def _step_metric(self) -> Array:
        """What damping adds to the normal equations. It measures a step by its change in acceleration."""
        spans, period = np.arange(self._spans), self._first.period
        scales = np.diag([1 / GRAVITY] * 3 + [0.3]) / math.sqrt(2 * period**3)
        rows = [
            _table(spans, 0.0, basis[2] * scale)
            for basis in basis_at(np.array([0.2, 0.8]))
            for scale in scales
        ]
        band = self._normal_equations(rows)[0]
        band[:, 0] += 1e-3
        return band

    def _normal_equations(self, rows: list[Array]) -> tuple[Array, Array]:
        size = self._first.points.size
        band, sides = np.zeros((size, LOCAL)), np.zeros((size + 1, 2))
        for part in rows:
            add_rows(part, band, sides)
        return band, sides

    def _step(self, at: Iterate, rows: list[Array], damping: float) -> tuple[Array, float]:
        """The damped Gauss-Newton step in the points, and in the period's logarithm."""
        from scipy.linalg import solveh_banded  # SciPy is slow to import, and most plans never need it.

        (band, sides), duration = self._normal_equations(rows), self._spans * at.period
        solved = solveh_banded((band + damping * self._damper).T, sides[:-1], lower=True)
        curvature, slope = sides[-1] - sides[:-1, 0] @ solved + duration
        stretch = float(-slope / (curvature + PERIOD_DAMPING * damping * duration))
        return -(solved @ (stretch, 1.0)).reshape(-1, DIMENSIONS), stretch

    def flight(self, at: Iterate) -> Trajectory:
        """The nominal flight. Its yaw waits for the average, which lags by half a window."""
        local = at_rest(at.points, self._ends, self._yaws)[self._windows]
        pieces = np.einsum("opd,spd->sod", AT_START, local) / at.period ** ORDERS[:, None]
        pieces[:, 0, :YAW] += self._origin
        durations, lag = np.full(self._spans, at.period), self._window / 2
        heading = Spline.constant(self._yaws[:1], 2, lag).then(Spline(durations, pieces[:, :3, YAW:]))
        return Trajectory(Spline(durations, pieces[..., :YAW]).held(lag), heading)


def _table(spans: Array, values: Array | float, slopes: Array) -> Array:
    """Residuals that the period does not change, with slopes (..., control point, dimension)."""
    table = np.empty((len(spans), COLUMNS))
    table[:, :LOCAL], table[:, BY_PERIOD], table[:, VALUE], table[:, SPAN] = (
        slopes.reshape(-1, LOCAL),
        0.0,
        values,
        spans,
    )
    return table
