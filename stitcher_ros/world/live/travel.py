"""Where a window lies along one axis, as it follows the vehicle between the bounds."""

import math
from typing import NamedTuple

from stitcher_ros.world.live.bits import SIDE

DRIFT = 4  # Bricks. The window moves once the vehicle is this far from its middle.
_FAR = 1e15  # Voxels. It stands for no bound.


class Travel(NamedTuple):
    """In bricks, but for the first two."""

    first: int  # The voxels whose centres are in the bounds run from this to `last`.
    last: int
    least: int  # The window's low edge stays from this to `most`.
    most: int
    span: int
    drift: float

    @classmethod
    def of(cls, low: float, high: float, size: int, apron: int, rim: int) -> "Travel":
        """For bounds in voxels, and a window of `size` that holds an apron past them, inside its rim."""
        low, high = (min(max(bound, -_FAR), _FAR) - 0.5 for bound in (low, high))
        first, last = math.ceil(low - 1e-9), math.floor(high + 1e-9)
        least, end = first // SIDE - apron, last // SIDE + 1 + apron
        span = min(size - 2 * rim, end - least)
        return cls(first, last, least, end - span, span, min(DRIFT, size / 8))

    def low_for(self, centre: int, now: int | None) -> int:
        """The low edge that puts a brick in the middle. It stays as it is `now`, if that is near."""
        low = min(max(centre - self.span // 2, self.least), self.most)
        return (
            now if now is not None and abs(low - now) < self.drift and self.least < low < self.most else low
        )

    def extent(self, low: int) -> tuple[int, int, int]:
        """For a low edge: the high one, and the first and last voxels in both the bounds and the window."""
        high = low + self.span
        return high, max(self.first, SIDE * low), min(self.last, SIDE * high - 1)
