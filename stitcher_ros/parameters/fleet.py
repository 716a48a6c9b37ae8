"""The parameters `fleet.*`: other vehicles, and moving obstacles."""

from dataclasses import dataclass

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import check_fields, described

MAX_NAME_BYTES = 64


@dataclass(frozen=True)
class FleetOptions:
    """A vehicle with no name announces nothing and hears nobody, but still avoids moving obstacles."""

    name: str = described("", "This vehicle's name in the fleet. With none, it flies alone", live=False)
    separation: float = described(
        1.0, "Least distance between two vehicles' centres, in m", 0.05, 100, live=False
    )
    vertical_separation: float = described(
        0.0, "The same straight above and below, for downwash, where that is more, in m", 0, 100, live=False
    )
    max_delay: float = described(0.2, "Most seconds that an announcement takes to arrive", 0, 5, live=False)
    obstacle_acceleration: float = described(1.0, "Most that a moving obstacle accelerates, in m/s²", 0, 100)
    obstacle_timeout: float = described(
        2.0, "Seconds after its last report at which it is forgotten", 0.05, 3600
    )
    obstacle_radius: float = described(
        0.0,
        "Radius of each obstacle on the topic `obstacles`, in m. 0 leaves that unread",
        0,
        100,
        live=False,
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if not self.name.isprintable() or len(self.name.encode()) > MAX_NAME_BYTES:
            raise invalid_input(
                f"name must be printable, and at most {MAX_NAME_BYTES} bytes, not {self.name!r:.80}."
            )
