"""The one exception that this package raises, and the ways it can fail."""

from enum import Enum


class ErrorCode(str, Enum):
    """Why a request failed. A member compares equal to, and prints as, its string."""

    INVALID_INPUT = "invalid_input"
    MAP_TOO_LARGE = "map_too_large"
    START_OCCUPIED = "start_occupied"
    GOAL_OCCUPIED = "goal_occupied"
    START_OUTSIDE_BOUNDS = "start_outside_bounds"
    GOAL_OUTSIDE_BOUNDS = "goal_outside_bounds"
    NO_ROUTE = "no_route"
    NO_TRAJECTORY = "no_trajectory"

    def __str__(self) -> str:
        return self.value


class PlanningError(Exception):
    """A refused request. The message gives the value, the limit and what to change."""

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def invalid_input(message: str) -> PlanningError:
    """The error for a value or file that cannot be used as it is."""
    return PlanningError(ErrorCode.INVALID_INPUT, message)
