"""The parameters `goal.*` and `flight.*`: how the pilot takes a goal, and flies it."""

from dataclasses import dataclass

from stitcher_ros.values.option import check_fields, described


@dataclass(frozen=True)
class GoalOptions:
    """What is made of a goal before it is planned."""

    tolerance: float = described(0.5, "How far a goal or waypoint may be moved into free space, in m", 0, 10)
    min_height: float = described(1.0, "Least z for a goal whose z is 0, in m", -1e5, 1e5)
    waypoint_yaw: bool = described(False, "Fly the yaw of every pose of a path, and not only of the last")
    line_spacing: float = described(
        0.45, "Poses that follow each other closer than this, in m, are a line. 0 passes each exactly", 0, 100
    )
    line_tolerance: float = described(0.25, "How far a flight may stray from a line, in m", 0.02, 100)
    skip_blocked: bool = described(False, "Leave out a via point that is found to be blocked, and fly on")

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True)
class FlightOptions:
    """What a flight expects of the vehicle and its link."""

    lookahead: float = described(0.1, "Seconds of the old flight that a new one keeps", 0.01, 5)
    max_tracking_error: float = described(
        1.0, "How far the vehicle may be from its reference, in m, before the flight is given up", 0.01, 1000
    )
    odom_timeout: float = described(1.0, "Age in seconds at which odometry is stale", 0.01, 3600)

    def __post_init__(self) -> None:
        check_fields(self)
