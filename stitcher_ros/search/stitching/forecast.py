"""Where everything that moves will be, on one grid of times, for the search. It proves nothing."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inner, kernel
from stitcher_ros.compiled.vec import Vec, load, most, norm
from stitcher_ros.primitives.quintic import DURATION, load_piece, position_at
from stitcher_ros.search.collision.separation import SAG, locate
from stitcher_ros.values.state import Array

X, Y, Z, INVERSE, WEIGHT = range(5)  # What is known of each body at each time. INVERSE is 1 / radius².
_JUST_UNDER = 0.999


class Forecast(NamedTuple):
    """Sample k is k steps after the flight begins. Positions are float32, from where it does."""

    step: float
    bodies: Array  # (bodies, 5, samples)
    squashes: Array  # (bodies,): the scale along z that makes each one's room a ball.
    lengths: Array  # (bodies,): for how many samples each is foreseen.
    scratch: Array  # (4, samples): our own positions, and how deep each is in the bodies.
    tails: Array  # (samples + 1,): the depths of our final hover, summed from each sample on.

    @classmethod
    def empty(cls, step: float, bodies: int, samples: int) -> "Forecast":
        arrays = (np.zeros(shape, np.float32) for shape in ((bodies, 5, samples), bodies))
        return cls(
            step,
            *arrays,
            np.zeros(bodies, np.int64),
            np.zeros((4, samples), np.float32),
            np.zeros(samples + 1),
        )  # type: ignore[call-arg, arg-type]

    def enter_balls(self, first: int, centres: Array, radii: Array, weights: Array) -> None:
        """Enter the bodies from `first` on: centres (bodies, 3, n), radii (bodies, n) and weights (n,)."""
        bodies = self.bodies[first:, :, : len(weights)]
        bodies[:, :INVERSE], bodies[:, INVERSE], bodies[:, WEIGHT] = centres, radii**-2, weights
        self.squashes[first:], self.lengths[first:] = 1.0, len(weights)

    def rest_at(self, end: Array) -> None:
        """Enter where every flight that is judged will end."""
        apart = self.bodies[:, :INVERSE] - end.astype(np.float32)[:, None]
        apart[:, Z] *= self.squashes[:, None]
        depths = (1 - np.square(apart).sum(axis=1) * self.bodies[:, INVERSE]).clip(0) * self.bodies[:, WEIGHT]
        self.tails[:-1] = np.cumsum(depths.sum(axis=0)[::-1])[::-1]


@kernel
def enter_track(
    forecast: Forecast,
    index: int,
    rows: Array,
    since: float,
    start: Vec,
    end: Vec,
    radius: float,
    squash: float,
    weight: float,
) -> None:
    """Enter a vehicle, for a flight of ours that leaves `start` at the time `since`, for `end`."""
    body, row = forecast.bodies[index], 0
    # Nothing can be done about one that is near where we start, or that ends near where we do.
    for gap in (locate(rows, 0, since)[1] - start, load(rows, len(rows) - 1, 0) - end):
        radius = min(radius, max(_JUST_UNDER * norm(Vec(gap.x, gap.y, squash * gap.z)), SAG))
    for k in range(body.shape[1]):
        row, position, _ = locate(rows, row, since + k * forecast.step)
        body[X, k], body[Y, k], body[Z, k] = position - start
        body[INVERSE, k], body[WEIGHT, k] = 1.0 / radius**2, weight
    forecast.squashes[index], forecast.lengths[index] = squash, body.shape[1]


@inner
def intrusion(
    forecast: Forecast, table: Array, count: int, delay: float, duration: float
) -> tuple[float, float]:
    """How far and long a flight that waits for a delay is inside the bodies, and when in it that is."""
    xs, ys, zs, depths = (
        forecast.scratch[X],
        forecast.scratch[Y],
        forecast.scratch[Z],
        forecast.scratch[INVERSE],
    )
    row, began, piece = 0, delay, load_piece(table, 0)
    origin, samples = piece.position, min(len(xs), math.ceil((delay + duration) / forecast.step))
    for k in range(samples):
        time = k * forecast.step
        while row < count - 1 and time > began + table[row, DURATION]:
            row, began = row + 1, began + table[row, DURATION]
            piece = load_piece(table, row)
        xs[k], ys[k], zs[k] = position_at(piece, min(most(time - began, 0.0), piece.duration)) - origin
        depths[k] = 0.0
    for index in range(len(forecast.bodies)):
        body, squash = forecast.bodies[index], forecast.squashes[index]
        for k in range(min(forecast.lengths[index], samples)):
            dx, dy, dz = xs[k] - body[X, k], ys[k] - body[Y, k], squash * (zs[k] - body[Z, k])
            depth = float32(1.0) - (dx * dx + dy * dy + dz * dz) * body[INVERSE, k]
            depths[k] += body[WEIGHT, k] * most(depth, float32(0.0))
    total, peak, when = forecast.tails[samples], 0.0, duration
    for k in range(samples):
        total += depths[k]
        if depths[k] > 2.0 * peak:  # The first, unless a later one is far deeper.
            peak, when = depths[k], k * forecast.step - delay
    return total * forecast.step, when
