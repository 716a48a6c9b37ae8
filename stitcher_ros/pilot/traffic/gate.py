"""The gate that a flight in a fleet passes before it is committed: announce, wait, and then commit."""

import math
from dataclasses import replace

import numpy as np

from stitcher_ros.pilot.candidate import Candidate, Urgency
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.status import News
from stitcher_ros.pilot.traffic.fleet import HEARTBEAT, Fleet
from stitcher_ros.search.collision.separation import SAG, Track
from stitcher_ros.search.request import is_moving
from stitcher_ros.values.state import Array

_MOST_EXTRA = 1.0  # Seconds.
_EASING = 0.8  # The share of the extra wait that is kept after a proposal was in time.
_ROUNDING = 1e-6  # Seconds.


class Gate:
    """Holds one proposal at a time, from its announcement to its verdict."""

    def __init__(self, fleet: Fleet) -> None:
        self.proposal: Candidate | None = None
        self.fault: News | None = None  # Why nothing may be agreed.
        self.retry_at = -math.inf  # When a goal that the traffic held may be tried again.
        self._fleet = fleet
        self._extra = 0.0  # Seconds more to wait, where the last proposals ran out of time.
        self._hover: Track | None = None  # What is announced while there is no flight.

    def patience(self, now: float) -> float:
        """How long a proposal that is made now must leave the committed flight as it is."""
        usual = self._fleet.patience(now) if self._fleet.name else 0.0
        return usual and usual + self._extra

    def is_ready(self, now: float) -> bool:
        """Whether a new try at a goal could be of use."""
        return self.proposal is None and self.fault is None and now >= self.retry_at

    def admits(self, candidate: Candidate, now: float) -> bool:
        """Whether a candidate may be committed at once. If not, it becomes the proposal."""
        at_once = candidate.agreed or candidate.urgency > Urgency.ROUTINE or not self.patience(now)
        self.proposal = None if at_once else candidate
        return at_once

    def agreed(self, now: float) -> Candidate | None:
        """The proposal, once it may be committed. One that clashes or is too late is dropped."""
        if (proposal := self.proposal) is None:
            return None
        flight, leave = proposal.flight, proposal.new_from
        if now > leave + _ROUNDING:
            self.proposal, self._extra = None, min(self._extra + HEARTBEAT, _MOST_EXTRA)
        elif (
            self._fleet.first_clash(
                flight.track, leave, now, not is_moving(flight.published.state_at(leave))
            )[0]
            < math.inf
        ):
            self.proposal = None
        elif self.fault is None and self._fleet.has_heard_all(flight.track, now):
            self.proposal, self._extra = None, _EASING * self._extra
            return replace(proposal, agreed=True)
        return None

    def announce(
        self, flight: Flight | None, position: Array | None, goal: Array | None, now: float
    ) -> bytes | None:
        """What to tell the fleet of the flight, or with none, of a hover at the vehicle's position."""
        if position is not None and (self._hover is None or np.abs(self._hover.end - position).max() > SAG):
            self._hover = Track.hover(position, now)
        if (track := flight.track if flight else self._hover) is None:
            return None
        return self._fleet.announce(track, self.proposal.flight.track if self.proposal else None, goal, now)
