"""A place to fly through, and how."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from stitcher_ros.values.capacity import MAX_COORDINATE, MAX_DURATION
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, checked_angle, checked_vector


@dataclass(frozen=True, init=False, eq=False)
class Waypoint:
    """A via point or a goal. Its leg is the part of the flight that leads to it.

    Args:
        position: (x, y, z), in m.
        radius: the flight passes within this of the position. At 0 it passes through.
        yaw: the heading at the waypoint, in rad.
        look_at: a point to face all along the leg, in place of a `yaw`.
        speed: the top speed on the leg, in m/s.
        dwell: seconds at rest at the waypoint.
    """

    position: Array
    radius: float = 0.0
    yaw: float | None = None
    look_at: Array | None = None
    speed: float | None = None
    dwell: float = 0.0

    def __init__(
        self,
        position: ArrayLike,
        radius: float = 0.0,
        yaw: float | None = None,
        look_at: ArrayLike | None = None,
        speed: float | None = None,
        dwell: float = 0.0,
    ) -> None:
        vars(self).update(
            position=checked_vector("waypoint's position", position),
            radius=checked_number("radius", radius, 0.0, MAX_COORDINATE),
            yaw=None if yaw is None else checked_angle("yaw", yaw),
            look_at=None if look_at is None else checked_vector("waypoint's look_at", look_at),
            speed=None if speed is None else checked_number("speed", speed, 0.01, 1000.0),
            dwell=checked_number("dwell", dwell, 0.0, MAX_DURATION),
        )
        if yaw is not None and look_at is not None:
            raise invalid_input(
                "A waypoint has both a yaw and a look_at, and each sets its heading. Give one."
            )

    @classmethod
    def of(cls, value: "Waypoint | ArrayLike", name: str = "waypoint") -> "Waypoint":
        """A waypoint as it is, or a plain one at a position. An error calls it by `name`."""
        if isinstance(value, Waypoint):
            return value
        plain = cls.__new__(cls)  # Every plan makes one, so it skips the checks of the defaults.
        plain.__dict__["position"] = checked_vector(name, value)
        return plain

    def _key(self) -> tuple[Any, ...]:
        look_at = None if self.look_at is None else tuple(self.look_at)
        return tuple(self.position), self.radius, self.yaw, look_at, self.speed, self.dwell

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waypoint) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())
