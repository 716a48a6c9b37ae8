"""A leg on a live map, with all that the next one carries on from."""

from dataclasses import dataclass

from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.recovery.look_around import LookAround
from stitcher_ros.pilot.recovery.progress_checker import ProgressChecker
from stitcher_ros.search.stitching.exploratory import Exploratory, ExploratoryPlanner
from stitcher_ros.values.state import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveLeg(Leg):
    time: float  # When it leaves its start.
    wanted: Array  # The positions that the exploratory trajectory was asked for.
    exploratory: Exploratory
    planner: ExploratoryPlanner  # That made it.
    ahead: Array  # Its primitives from the start on,
    follows: float  # and for how many seconds the committed trajectory keeps to them.
    progress: ProgressChecker
    look_around: LookAround | None = None
