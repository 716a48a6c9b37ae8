"""Whether the pieces of a trajectory meet, and the last ends at rest."""

import math

import numpy as np

from stitcher_ros.compiled.jit import kernel
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory


def largest_jump(trajectory: Trajectory) -> float:
    """The largest step in position, velocity, acceleration, yaw or yaw rate, into the final hover too."""
    return max(
        _largest_jump(
            np.ascontiguousarray(spline.durations), np.ascontiguousarray(spline.derivatives), orders
        )
        for spline, orders in ((trajectory.path, 3), (trajectory.heading, 2))
    )


@kernel
def _largest_jump(durations: Array, derivatives: Array, orders: int) -> float:
    """Of a spline's value and its first derivatives. It is infinite if anything is NaN."""
    (count, terms, axes), largest = derivatives.shape, 0.0
    for piece in range(count):
        for order in range(orders):
            for axis in range(axes):
                end = 0.0
                for term in range(terms - 1, order - 1, -1):  # Taylor's series, by Horner's rule.
                    end = derivatives[piece, term, axis] + end * durations[piece] / (term - order + 1)
                onward = derivatives[piece + 1, order, axis] if piece + 1 < count else 0.0 if order else end
                jump = abs(onward - end)
                largest = largest if jump <= largest else jump if jump > largest else math.inf
    return largest
