"""A leg on a live map, with all that the next one carries on from."""

from dataclasses import dataclass
from typing import NamedTuple

from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.live.hope import Hope
from stitcher_ros.pilot.recovery.progress_checker import Setbacks
from stitcher_ros.values.state import Array


class Vigil(NamedTuple):
    """With no way to the goal: the place to watch from, and the yaws still to look along there."""

    lookout: Array
    yaws: tuple[float, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveLeg(Leg):
    time: float  # When it leaves its start.
    hope: Hope
    ahead: Array  # The hopeful flight's primitives from the start on,
    follows: float  # and for how many seconds the trajectory keeps to them.
    setbacks: Setbacks
    vigil: Vigil | None = None
