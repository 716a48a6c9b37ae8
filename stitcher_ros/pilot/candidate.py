"""A flight that has been planned, and is not yet verified."""

from dataclasses import dataclass
from enum import IntEnum

from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg


class Urgency(IntEnum):
    """What a candidate may go without. Only a stop is ever more than routine."""

    ROUTINE = 0  # Nothing.
    AT_ONCE = 1  # The fleet's agreement.
    UNSEPARATED = 2  # Also the separation, since no stop keeps both that and the clearance.
    IN_BREACH = 3  # Also the zones, of which one has appeared too near to stop short of.
    LAST_RESORT = 4  # Also the clearance, since no stop keeps it. The limits and the join still hold.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A flight that is the committed one until the time `branch`, or with None, begins at the vehicle."""

    flight: Flight
    branch: float | None
    leg: Leg | None = None  # What it flies after that. A stop has none.
    urgency: Urgency = Urgency.ROUTINE
    agreed: bool = False  # Whether the fleet has heard of it, and had time to object.

    @property
    def new_from(self) -> float:
        """When its own part begins."""
        return self.flight.start_time if self.branch is None else self.branch
