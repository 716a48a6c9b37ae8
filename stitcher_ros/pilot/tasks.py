"""What the executive asks of the rest of the cycle."""

from dataclasses import dataclass, field

from stitcher_ros.pilot.candidate import Candidate
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import State


@dataclass
class Task:
    """A change of flight. The cycle fills in what was committed or proposed, or else why nothing was."""

    outcome: Candidate | PlanningError | None = field(default=None, init=False)

    @property
    def error(self) -> PlanningError | None:
        return self.outcome if isinstance(self.outcome, PlanningError) else None


@dataclass
class Divert(Task):
    """Fly to a goal: from just ahead, or from later on, or after a stop."""

    goal: Goal
    amends: bool = False  # Whether the goal is the last one, a little changed.
    may_restart: bool = True  # Whether the flight may begin at the vehicle, where that is off its reference.
    continues: bool = False  # Whether the goal is only what is left of one that was accepted before.


class Replan(Task):
    """Make one quick try at what is left of the goal, from just ahead."""


@dataclass
class Stop(Task):
    """Come to rest: from where confirmed odometry has strayed to, or from a state, or along the flight."""

    state: State | None = None


@dataclass
class Dodge(Task):
    """Bend the flight round traffic that threatens it."""

    for_goal: bool  # Whether the flight is for a goal, which it must go on serving.


@dataclass
class Adopt(Task):
    """Take the flight that the fleet has agreed to."""

    candidate: Candidate
