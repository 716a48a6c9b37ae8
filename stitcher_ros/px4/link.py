"""What passes between the offboard state machine and PX4, whichever link carries it."""

from enum import Enum
from typing import NamedTuple, Protocol

from stitcher_ros.values.reference import Setpoint
from stitcher_ros.values.state import Array

COMPONENT_ID = 195  # MAV_COMP_ID_PATHPLANNER: who we are to PX4.
OFFBOARD, LAND = "Offboard", "Land"  # The modes that we act on. Other names are only shown.

_UNSET = float("nan")


class Command(Enum):
    """What we ask of PX4: words for the user, the MAV_CMD number, and its seven parameters."""

    OFFBOARD = ("enter Offboard mode", 176, (1.0, 6.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    HOLD = ("enter Hold mode", 176, (1.0, 4.0, 3.0, 0.0, 0.0, 0.0, 0.0))
    POSITION = ("enter Position mode", 176, (1.0, 3.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    ARM = ("arm", 400, (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    LAND = ("land", 21, (0.0, 0.0, 0.0, _UNSET, _UNSET, _UNSET, _UNSET))  # Here, not at latitude 0.

    def __init__(self, words: str, number: int, parameters: tuple[float, ...]) -> None:
        self.words, self.number, self.parameters = words, number, parameters


class Estimate(NamedTuple):
    """PX4's estimate of the vehicle. A link gives it in NED and FRD; see `frames`."""

    position: Array
    velocity: Array  # In the same frame as the position.
    attitude: Array  # wxyz from a link, and xyzw in the map.
    body_rate: Array
    resets: int  # Changes whenever the estimate jumps.
    time: float = 0.0  # Seconds on PX4's clock.


class Status(NamedTuple):
    """Who flies the vehicle, and whether it flies at all."""

    mode: str
    armed: bool
    landed: bool
    failsafe: bool


class Answer(NamedTuple):
    """PX4's acknowledgement of a command: the MAV_CMD number, and a MAV_RESULT."""

    number: int
    result: int


class RoundTrip(NamedTuple):
    """What PX4's clock read when it answered a question, and the `now` of the poll that asked."""

    asked_at: float
    px4_time: float


Report = Estimate | Status | Answer | RoundTrip


class Link(Protocol):
    """A connection to one vehicle. No method blocks."""

    address: str  # Where PX4 is expected, and what to check if it is silent.
    parameters: dict[str, float]  # Those of PX4's parameters that have been read so far.

    def poll(self, now: float) -> list[Report]:
        """All that has arrived since the last call, in order. `now` is in seconds and never goes back."""

    def send_setpoint(self, setpoint: Setpoint) -> None:
        """Send a setpoint in NED. A position of NaN leaves PX4 to control only the velocity."""

    def send_command(self, command: Command) -> None:
        """Send a command once."""

    def complaints(self) -> list[str]:
        """What PX4 now says is wrong with the vehicle."""

    def lacks_global_position(self) -> bool:
        """Whether PX4 says that it has a local position and no global one, as on VIO or motion capture."""

    def close(self) -> None:
        """Free what the link holds."""
