"""The one exception that this package raises, and the ways it can fail."""

from collections.abc import Iterable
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


class Cure(Enum):
    """Something that the user can set to mend a fault. Each value is its name as an argument."""

    CLEARANCE = "clearance"
    BOUNDS = "bounds"
    RESOLUTION = "resolution"
    SOLID_GROUND = "solid_ground"
    LIMITS = "limits"
    RESCUE = "rescue"
    SPEEDS = "speeds"
    SCALE = "scale"
    UP = "up"
    HEIGHT = "height"
    TOPIC = "topic"
    CONFIG = "config"


def cure_named(name: str) -> list[Cure]:
    """The cure for a bad value of an argument: to set that argument, if it is one of ours."""
    return [cure for cure in Cure if cure.value == name]


class Message(str):
    """Text for the user that carries its cures, so that a node can name parameters, and a command flags."""

    cures: tuple[Cure, ...]

    def __new__(cls, *sentences: str, cures: Iterable[Cure] = ()) -> "Message":
        """Join some sentences. The result has their cures too."""
        message = super().__new__(cls, " ".join(filter(None, sentences)))
        given = {*cures, *(cure for sentence in sentences for cure in getattr(sentence, "cures", ()))}
        message.cures = tuple(cure for cure in Cure if cure in given)
        return message


class PlanningError(Exception):
    """A refused request. The message gives the value, the limit and what to change."""

    def __init__(self, code: ErrorCode, message: str, cures: Iterable[Cure] = ()) -> None:
        self.code, self.message = code, Message(message, cures=cures)
        super().__init__(code, self.message)

    def __str__(self) -> str:
        return str(self.message)


def invalid_input(message: str, cures: Iterable[Cure] = ()) -> PlanningError:
    """The error for a value or file that cannot be used as it is."""
    return PlanningError(ErrorCode.INVALID_INPUT, message, cures)
