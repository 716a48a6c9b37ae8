"""One draft at a time, from its announcement to its verdict."""

import math

import numpy as np

from stitcher_ros.pilot.executive.stream import NEAR
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.status import News
from stitcher_ros.pilot.traffic.deconfliction import Draft
from stitcher_ros.pilot.traffic.fleet import HEARTBEAT, Fleet
from stitcher_ros.search.collision.separation import SAG, Track
from stitcher_ros.values.state import Array

_MOST_EXTRA = 1.0  # Seconds.
_EASING = 0.8  # The share of the extra wait that is kept after a draft was in time.
_ROUNDING = 1e-6  # Seconds.


class Proposer:
    """Holds the open draft, and the track of the flight that is committed."""

    def __init__(self, fleet: Fleet) -> None:
        self.draft: Draft | None = None
        self.fault: News | None = None  # Why nothing may be committed.
        self._fleet = fleet
        self._extra = 0.0  # Seconds more to wait, where the last drafts ran out of time.
        self._tracked: tuple[Flight | None, Track] | None = None

    def patience(self, now: float) -> float:
        """How long a draft that is made now must leave the committed flight as it is."""
        usual = self._fleet.patience(now) if self._fleet.name else 0.0
        return usual and usual + self._extra

    def propose(self, draft: Draft, now: float) -> bool:
        """Open a draft. Returns whether there is nobody to ask, so that it may be committed at once."""
        if self.patience(now):
            self.draft = draft
        return self.draft is None

    def suits(self, leg: Leg) -> bool:
        """Whether the open draft is for nearly this goal. A stream of goals must not starve it."""
        return self.draft is not None and math.dist(self.draft.leg.targets[-1], leg.targets[-1]) <= NEAR

    def drop(self) -> None:
        self.draft = None

    def verdict(self, now: float) -> Draft | None:
        """The open draft, once it may be committed. One that clashes or runs out of time is dropped."""
        if (draft := self.draft) is None:
            return None
        if now > draft.leave + _ROUNDING:
            self.draft, self._extra = None, min(self._extra + HEARTBEAT, _MOST_EXTRA)
        elif self._fleet.first_clash(draft.track, draft.leave, now, draft.from_rest)[0] < math.inf:
            self.draft = None
        elif self.fault is None and self._fleet.has_heard_all(draft.track, now):
            self.draft, self._extra = None, _EASING * self._extra
            return draft
        return None

    def clashes(self, flight: Flight, now: float) -> bool:
        return self._fleet.first_clash(flight.track, now, now, True)[0] < math.inf

    def committed(self, flight: Flight, track: Track) -> None:
        self._tracked = flight, track

    def track(self, flight: Flight | None, position: Array | None, now: float) -> Track | None:
        """The track of the committed flight, or with none, of a hover where the vehicle is."""
        known, track = self._tracked or (None, None)
        if flight is not None and flight is not known:
            track = flight.track
        elif (
            flight is None
            and position is not None
            and (track is None or np.abs(track.end - position).max() > SAG)
        ):
            track = Track.hover(position, now)
        self._tracked = (flight, track) if track else None
        return track
