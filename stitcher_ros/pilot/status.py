"""What the pilot tells the user."""

from enum import Enum
from typing import NamedTuple

from stitcher_ros.values.errors import ErrorCode, Message, PlanningError


class _Word(str, Enum):
    """A member compares equal to, and prints as, its string."""

    def __str__(self) -> str:
        return self.value


class FlightState(_Word):
    """Where the flight stands."""

    STARTING = "starting"  # The node's own, until it has a pilot.
    IDLE = "idle"
    WAITING = "waiting"
    FLYING = "flying"
    STOPPING = "stopping"
    BLOCKED = "blocked"
    ARRIVED = "arrived"
    PAUSED = "paused"
    LANDED = "landed"
    STOPPED = "stopped"
    FAILED = "failed"


class Code(_Word):
    """What happened, where it is not one of the planner's own errors."""

    OK = "ok"
    NO_MAP = "no_map"
    NO_START = "no_start"
    INVALID_CLOUD = "invalid_cloud"
    INVALID_ODOMETRY = "invalid_odometry"
    INVALID_SCAN = "invalid_scan"
    TOO_MANY_GOALS = "too_many_goals"
    NOT_IN_CONTROL = "not_in_control"
    STALE_ODOMETRY = "stale_odometry"
    STALE_SCAN = "stale_scan"
    OFF_REFERENCE = "off_reference"
    CLOCK_PAUSED = "clock_paused"
    CLOCK_JUMPED = "clock_jumped"
    COLLISION_AHEAD = "collision_ahead"
    GOAL_HELD = "goal_held"
    WAY_HELD = "way_held"
    LATE_NEIGHBOUR = "late_neighbour"
    CLOCKS_DISAGREE = "clocks_disagree"
    INVALID_TRAFFIC = "invalid_traffic"
    ZONE_BREACH = "zone_breach"
    NO_LANDING_SITE = "no_landing_site"
    NO_GOAL = "no_goal"


class News(NamedTuple):
    """An event's code, and a sentence or two about it."""

    code: Code | ErrorCode
    message: str

    @classmethod
    def of(cls, error: PlanningError) -> "News":
        return cls(error.code, error.message)

    def adding(self, *sentences: str) -> "News":
        return News(self.code, Message(self.message, *sentences))


class Status(NamedTuple):
    """The latest event, and where it leaves the flight."""

    state: FlightState
    code: Code | ErrorCode
    message: str
    goal: int = 0  # The goal that it concerns. Goals count from 1, in order of arrival.
    warnings: tuple[str, ...] = ()  # What is amiss for as long as it lasts, and stops nothing.
