"""The bridge's states, the reasons for leaving them, and its settings."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Phase(Enum):
    """What the bridge is doing."""

    STANDBY = "standby"  # Sends no setpoints.
    STARTING = "starting"  # Asks for Offboard mode, and then to arm.
    CLIMBING = "climbing"
    HOLDING = "holding"
    FLYING = "flying"
    STOPPED = "stopped"  # Hovers after a fault, and takes no trajectory.
    LANDING = "landing"
    RELEASED = "released"  # Has let go of a vehicle that may be in the air. Sends no setpoints.


class Code(Enum):
    """Why the bridge is doing it."""

    OK = "ok"
    NO_LINK = "no_link"
    REFUSED = "refused"
    TIMEOUT = "timeout"
    TAKEOVER = "takeover"
    ESTIMATE_RESET = "estimate_reset"
    TRACKING_ERROR = "tracking_error"
    CLOCK_JUMP = "clock_jump"
    CLOCK_PACE = "clock_pace"
    NO_CLOCK = "no_clock"
    TRAJECTORY_IGNORED = "trajectory_ignored"


class StatusUpdate(NamedTuple):
    """One change of state, with a sentence for the user."""

    phase: Phase
    code: Code
    message: str


class Fault(Exception):
    """Something that ends the take-off, flight or landing under way."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message


@dataclass(frozen=True)
class BridgeSettings:
    """The node's parameters of the same names."""

    takeoff_height: float = 2.5  # Metres above where the vehicle stands.
    max_tracking_error: float = 1.0  # Metres.
    link_timeout: float = 1.0  # Seconds.
    drag: float = 0.0  # m/s² of horizontal drag for each m/s.
    tilt_lag: float = 0.0  # Seconds by which the tilt trails PX4's command.
    damping: float = 0.0  # PX4's MPC_XY_VEL_D_ACC.
    origin_topic: str = ""  # Where a simulator gives the vehicle's true pose, if one does.
    auto_takeoff: bool = False
