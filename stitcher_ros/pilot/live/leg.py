"""A leg on a live map, with all that the next one carries on from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.live.doubts import Doubt
from stitcher_ros.pilot.live.hope import Hope
from stitcher_ros.values.state import Array


class Setbacks(NamedTuple):
    """What has held the vehicle up, although it looked."""

    spots: tuple[Doubt, ...] = ()  # Unseen places that later routes keep out of.
    times: int = 0  # How often it was held up,
    place: Array | None = None  # since it first was near here.
    waiting_since: float = math.inf  # At rest, facing an unseen place.
    lingering: tuple[Array, float] | None = None  # A place that it has stayed near, and since when.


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
