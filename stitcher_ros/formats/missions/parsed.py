"""What every mission reader gives, and how each says where in its file a fault is."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from stitcher_ros.values.capacity import MAX_VIA_POINTS
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.mission import Mission


class Parsed(NamedTuple):
    """A mission, and what its file calls each waypoint."""

    mission: Mission
    names: list[str]


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place before the message of any refusal in the block."""
    try:
        yield
    except PlanningError as error:
        raise PlanningError(error.code, f"{place}: {error}") from None


def check_waypoint_count(count: int) -> None:
    """Refuse more waypoints than one goal may have."""
    if count > MAX_VIA_POINTS:
        raise invalid_input(
            f"The mission has over {MAX_VIA_POINTS:,} waypoints, which is the limit. Split it."
        )
