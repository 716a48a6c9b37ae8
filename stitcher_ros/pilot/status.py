"""What the pilot tells the user."""

from enum import Enum
from typing import NamedTuple

from stitcher_ros.values.errors import ErrorCode, PlanningError


class Phase(str, Enum):
    """Where the flight stands."""

    STARTING = "starting"
    IDLE = "idle"
    WAITING = "waiting"  # A goal is held until there is a map, a start or a clock.
    FLYING = "flying"
    STOPPING = "stopping"
    BLOCKED = "blocked"  # At rest, with a goal that a later map may open the way to.
    ARRIVED = "arrived"
    STOPPED = "stopped"
    FAILED = "failed"


class Code(str, Enum):
    """What happened, where it is not one of the planner's own errors."""

    OK = "ok"
    NO_MAP = "no_map"
    NO_START = "no_start"
    INVALID_CLOUD = "invalid_cloud"
    INVALID_ODOMETRY = "invalid_odometry"
    TOO_MANY_GOALS = "too_many_goals"
    STALE_ODOMETRY = "stale_odometry"
    OFF_REFERENCE = "off_reference"
    CLOCK_PAUSED = "clock_paused"
    CLOCK_JUMPED = "clock_jumped"
    COLLISION_AHEAD = "collision_ahead"


class News(NamedTuple):
    """An event's code, and a sentence or two about it."""

    code: Code | ErrorCode
    message: str

    @classmethod
    def of(cls, error: PlanningError) -> "News":
        return cls(error.code, error.message)


class Status(NamedTuple):
    """The latest event, and where it leaves the flight."""

    phase: Phase
    code: Code | ErrorCode
    message: str
    goal: int = 0  # The goal that it concerns. Goals count from 1, in order of arrival.
