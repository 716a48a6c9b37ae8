"""Moving obstacles, each predicted at its present velocity with a radius that grows with the time ahead."""

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, checked_vector

MAX_MOVERS = 500
_MAX_RADIUS, _MAX_SPEED = 100.0, 1000.0  # m and m/s
_RADIUS, _TIME = 6, 7  # Columns after the position and the velocity.


class Movers:
    """The latest report of each."""

    def __init__(self) -> None:
        self._reports: dict[str, list[float]] = {}
        self._fresh: set[str] = set()  # Those reported since the last `forget`.
        self._table: Array | None = None

    def __len__(self) -> int:
        return len(self._reports)

    def report(
        self, name: object, position: ArrayLike, velocity: ArrayLike, radius: float, time: float
    ) -> None:
        """Raises PlanningError, and then any earlier report stands."""
        name = str(name)[:64]
        report = [
            *checked_vector(f"position of {name}", position).tolist(),
            *checked_vector(f"velocity of {name}", velocity).tolist(),
            checked_number(f"The radius of {name}", radius, 0, _MAX_RADIUS),
            checked_number(f"The time of {name}", time),
        ]
        checked_number(f"The velocity of {name}", max(map(abs, report[3:6])), 0, _MAX_SPEED)
        if name not in self._reports and len(self._reports) >= MAX_MOVERS:
            raise invalid_input(f"{name} is one moving obstacle too many: the limit is {MAX_MOVERS}.")
        if report[_TIME] >= self._reports.get(name, report)[_TIME]:
            self._reports[name], self._table = report, None
            self._fresh.add(name)

    def forget(self, now: float, timeout: float) -> str | None:
        """Drop those whose last report is further than a timeout from now. Names one that came so already."""
        gone = [name for name, report in self._reports.items() if abs(now - report[_TIME]) > timeout]
        for name in gone:
            del self._reports[name]
            self._table = None
        stale, self._fresh = self._fresh.intersection(gone), set()
        return min(stale, default=None)

    def name(self, index: int) -> str:
        return list(self._reports)[index]

    def predict(self, times: Array, acceleration: float, reaction: float) -> tuple[Array, Array]:
        """Centres (movers, 3, n) and radii (movers, n) at n times.

        A radius grows by all that an acceleration could add, but only for the vehicle's `reaction` time:
        what happens later is dodged on a later report.
        """
        if self._table is None:
            self._table = np.array(list(self._reports.values())).reshape(-1, 8)
        table = self._table
        ahead = times - table[:, _TIME, None]
        centres = table[:, :3, None] + table[:, 3:6, None] * ahead[:, None]
        unseen = np.minimum(ahead, np.abs(ahead[:, :1]) + reaction)
        return centres, table[:, _RADIUS, None] + 0.5 * acceleration * unseen**2
