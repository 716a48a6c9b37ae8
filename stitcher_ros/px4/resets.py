"""Which resets of PX4's estimate a flight rides through.

PX4 realigns its compass 1.5 m above the ground, which counts as a reset and moves nothing.
"""

import math

import numpy as np

from stitcher_ros.px4.vehicle import Jump

_HARMLESS_SHIFT = 0.3  # Metres, of all resets together: each moves the vehicle against the map.
_HARMLESS_SPEED = 0.5  # m/s.
_HARMLESS_TURN = math.radians(15)  # More than a compass is off near the ground.


class Resets:
    """The resets since the bridge last took control."""

    def __init__(self) -> None:
        self._shift = np.zeros(3)

    def harm(self, jump: Jump, climbing: bool) -> str:
        """Count a reset in. Returns a sentence if the flight must stop for it, and else none."""
        self._shift = self._shift + jump.shift
        moved, in_all = np.linalg.norm(jump.shift), np.linalg.norm(self._shift)
        if moved >= _HARMLESS_SHIFT:
            return f"PX4 reset its estimate, which moved by {moved:.2f} m."
        if in_all >= _HARMLESS_SHIFT:
            return f"PX4 reset its estimate again, which has moved by {in_all:.2f} m in all."
        if climbing:  # Straight up is the same way in any heading.
            return ""
        if jump.speed >= _HARMLESS_SPEED:
            return f"PX4 reset its estimate, whose velocity changed by {jump.speed:.2f} m/s."
        if jump.turn >= _HARMLESS_TURN:
            return f"PX4 reset its estimate, whose heading turned by {math.degrees(jump.turn):.0f}°."
        return ""
