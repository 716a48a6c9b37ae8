"""Uniform B-splines: a quintic for the path and a quadratic for the yaw, on one table of control points."""

import math

import numpy as np

from stitcher_ros.primitives.optimising.residuals import DIMENSIONS, LOCAL, SUPPORT, YAW
from stitcher_ros.values.state import Array

ORDERS = np.arange(6)


def _at_start(degree: int) -> Array:
    """(order, control point): the derivatives at the start of a span of length 1, from truncated powers."""
    table = np.zeros((degree + 1, degree + 1))
    for order, point in np.ndindex(table.shape):
        for knot in range(degree - point + 1):
            power = (degree - point - knot) ** (degree - order) / math.factorial(degree - order)
            table[order, point] += (-1) ** knot * math.comb(degree + 1, knot) * power
    return table


AT_START = np.zeros((len(ORDERS), SUPPORT, DIMENSIONS))
AT_START[..., :YAW], AT_START[:3, 1:4, YAW] = _at_start(5)[..., None], _at_start(2)
_GAPS = (ORDERS - ORDERS[:, None]).clip(0)
_TAYLOR = np.triu(1 / np.array([1, 1, 2, 6, 24, 120])[_GAPS])


def basis_at(shares: Array) -> Array:
    """(share, order, control point, dimension): the weights of the derivatives, in a span of length 1."""
    taylor = _TAYLOR * (shares[:, None] ** ORDERS)[:, _GAPS]
    return (taylor @ AT_START.reshape(-1, LOCAL)).reshape(len(shares), *AT_START.shape)


def at_rest(points: Array, ends: Array, yaws: Array) -> Array:
    """Control points, moved as little as it takes to rest at two positions and yaws, with no jerk."""
    points, rules = points.copy(), AT_START[:4, :5, 0]
    for part, end in zip((points[:5, :YAW], points[:-6:-1, :YAW]), ends, strict=True):
        part -= np.linalg.pinv(rules) @ (rules @ part - np.outer((1, 0, 0, 0), end))
    points[:3, YAW], points[-4:, YAW] = yaws
    return points
