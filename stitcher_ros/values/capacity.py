"""The largest inputs that we accept. Each is checked before its memory is taken."""

from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError, invalid_input

MAX_POINTS = 50_000_000
MAX_VOXELS = 1_000_000_000
MAX_CARVED_COLUMNS = 10_000_000_000  # Points, times the voxel columns that each one blocks.
MAX_VIA_POINTS = 1_000
MAX_SAMPLES = 1_000_000  # In one published or saved trajectory.
MAX_DURATION = 100_000.0  # Seconds of flight.
MAX_ANGLE = 1e9  # Radians. A float64 this large still resolves 0.1 µrad.
MAX_COORDINATE = 1e8  # Metres. A float64 this large still resolves 15 nm.


def check_point_count(count: int, source: str) -> None:
    """Refuse a cloud that holds, or claims to hold, more points than we accept."""
    if count > MAX_POINTS:
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"{source} has {count:,} points, and the limit is {MAX_POINTS:,}. Crop or downsample it.",
        )


def check_duration(seconds: float) -> None:
    """Refuse a flight that lasts longer than we accept."""
    if seconds > MAX_DURATION:
        raise invalid_input(
            f"The flight would take {seconds:,.0f} s, and the limit is {MAX_DURATION:,.0f} s. "
            "Choose a nearer goal, or raise the limits.",
            cures=[Cure.LIMITS],
        )
