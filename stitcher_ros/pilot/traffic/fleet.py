"""The other vehicles, and the rule by which a candidate flight is committed with no leader and no lock.

A candidate is committed once every neighbour has been heard from since it was announced, unless it clashes
with a flight that one has committed, or with a candidate that one announced first. So of any two that
clash, the later's vehicle sees the earlier before it can commit, whatever is late, doubled or lost.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from stitcher_ros.parameters.fleet import FleetOptions
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.traffic.announcement import Intent, opened, stamped
from stitcher_ros.search.collision.separation import Room, Track
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

MAX_NEIGHBOURS = 256
HEARTBEAT = 0.05  # Seconds between announcements.
CLOCK_SLACK = 0.02  # Seconds by which a neighbour's clock may lead ours.
_SILENT_SECONDS, _SILENT_DELAYS = 1.0, 5  # It is silent after the longer of these without a word.
_ONE_PLACE = 0.5  # Separations. Two vehicles that are nearer than this would touch.
_ROUNDING = 1e-6  # Seconds.


@dataclass
class Neighbour:
    """The newest word from another vehicle."""

    intent: Intent
    body: bytes
    sent: float  # By its clock,
    heard: float  # and by ours.

    @property
    def age(self) -> float:
        return self.heard - self.sent


class Fleet:
    """Hears the others, and speaks for this vehicle."""

    def __init__(self, options: FleetOptions) -> None:
        self.name, self._max_delay = options.name, options.max_delay
        self.room = Room(options.separation, max(options.separation, options.vertical_separation))
        self.neighbours: dict[tuple[str, int], Neighbour] = {}
        self.changes = 0  # How often one of them has committed to another flight.
        self._silence = max(_SILENT_SECONDS, _SILENT_DELAYS * options.max_delay)
        self._bodies: dict[bytes, Intent] = {}  # Most announcements repeat the last, and need no reading.
        self._own: Intent | None = None
        self._overfull_at = -math.inf  # When a vehicle was last heard that there is no room to keep clear of.
        self._checked = True  # Until a vehicle is heard that writes no checksum, and so could not read ours.
        self.origin_warning: str | None = None
        self._first_sent, self._last_sent = math.inf, -math.inf

    def announce(
        self, committed: Track, candidate: Track | None, goal: Array | None, now: float
    ) -> bytes | None:
        """The announcement, if it says something new or the heartbeat is due."""
        own = self._own
        same = (
            own
            and own.committed is committed
            and own.candidate is candidate
            and (own.goal is None) == (goal is None)
        )
        if same and now - self._last_sent < HEARTBEAT - _ROUNDING:
            return None
        self._last_sent = max(now, math.nextafter(self._last_sent, math.inf))
        self._first_sent = min(self._first_sent, self._last_sent)
        # Where and when it first spoke. A random number would not let a run repeat.
        instance = own.instance if own else zlib.crc32(stamped(committed.rows.tobytes(), now, False))
        proposed = own.proposed if own and own.candidate is candidate else self._last_sent
        self._own = Intent(self.name, instance, self.room, committed, candidate, proposed, goal)
        return stamped(self._own.pack(), self._last_sent, self._checked)

    def hear(self, message: object, now: float) -> None:
        """Take an announcement, unless it is our own or is outdated. Raises PlanningError."""
        sent, body, is_intact = opened(message)
        intent = self._bodies.get(body) or Intent.unpack(body)
        if is_intact is False:
            raise invalid_input("It was damaged on the way: its checksum does not fit.")
        key = (intent.name, intent.instance)
        known = self.neighbours.get(key)
        if self._own and key == (self.name, self._own.instance):
            return
        # A stamp from the future would outdate all that its sender says once its clock is mended.
        if known and sent <= known.sent and known.age >= -CLOCK_SLACK:
            return
        if known is None and len(self.neighbours) >= MAX_NEIGHBOURS:
            self._overfull_at = now
            raise invalid_input(
                f"{intent.name} is one vehicle too many: the limit is {MAX_NEIGHBOURS} neighbours."
            )
        if known is None or known.body != body:
            self._bodies.pop(known.body if known else b"", None)
            self._bodies[body] = intent
            self.changes += (
                known is None or known.intent.committed.rows.tobytes() != intent.committed.rows.tobytes()
            )
        self.neighbours[key] = Neighbour(intent, body, sent, now)
        self._checked &= is_intact is not None

    def review(self, now: float) -> tuple[News | None, str | None]:
        """Why no flight may be committed, and what else the user should know."""
        fault, silent, names = None, [], [self.name]
        for neighbour in self.neighbours.values():
            name = neighbour.intent.name
            if self._is_silent(neighbour, now):
                silent.append(neighbour)
                continue
            names.append(name)
            self._compare_places(neighbour.intent, now)
            if neighbour.age < -CLOCK_SLACK:
                fault = News(
                    Code.CLOCKS_DISAGREE, f"{name}'s clock is {-neighbour.age:.2f} s or more ahead of ours."
                )
            elif neighbour.age > self._max_delay + _ROUNDING:
                fault = News(
                    Code.LATE_NEIGHBOUR,
                    f"{name}'s announcement came {neighbour.age:.2f} s late, and max_delay is "
                    f"{self._max_delay:g} s. Check the link and the clocks.",
                )
        if now - self._overfull_at <= self._silence:
            fault = News(
                Code.INVALID_TRAFFIC,
                f"More vehicles are heard than the limit of {MAX_NEIGHBOURS} neighbours.",
            )
        warnings = []
        for neighbour in silent:
            if neighbour.intent.name in names:  # Its planner has been started again.
                self._bodies.pop(self.neighbours.pop(neighbour.intent[:2]).body, None)
            else:
                warnings.append(
                    f"{neighbour.intent.name} is silent, and is taken to end its last flight and hover."
                )
        if len(set(names)) < len(names):
            twin = next(name for name in names if names.count(name) > 1)
            warnings.insert(0, f"Two vehicles have the name {twin}. They keep apart, but give each its own.")
        return fault and fault.adding("No new flight is committed meanwhile."), " ".join(warnings[:3]) or None

    def patience(self, now: float) -> float:
        """About how long a candidate that is announced now must wait. 0 if there is nobody to wait for."""
        listening = (
            min(self._first_sent, now) + self._max_delay + HEARTBEAT - now
        )  # For vehicles not yet heard.
        ages = [
            self._max_delay if self._is_silent(other, now) else other.age
            for other in self.neighbours.values()
        ]
        return max(listening, max(ages, default=-HEARTBEAT) + HEARTBEAT, 0.0)

    def has_heard_all(self, candidate: Track, now: float) -> bool:
        """Whether every neighbour has spoken since a candidate was announced, or has had time to."""
        own = self._own
        if (
            own is None
            or own.candidate is not candidate
            or now + _ROUNDING < self._first_sent + self._max_delay
        ):
            return False
        waited = now + _ROUNDING >= own.proposed + self._max_delay
        return all(
            other.sent >= own.proposed or (waited and self._is_silent(other, now))
            for other in self.neighbours.values()
        )

    def obstacles(self, now: float, candidate: Track | None = None) -> Iterator[tuple[Intent, Track, Room]]:
        """Each track that a new candidate, or one that has been announced, must keep clear of."""
        own = self._own
        rank = own.rank if own and candidate and own.candidate is candidate else (math.inf, "", 0)
        for neighbour in self.neighbours.values():
            intent, room = neighbour.intent, self.room.with_(neighbour.intent.room)
            yield intent, intent.committed, room
            if intent.candidate and (intent.rank < rank or self._is_silent(neighbour, now)):
                yield intent, intent.candidate, room

    def first_clash(
        self, track: Track, since: float, now: float, parting: bool
    ) -> tuple[float, Intent | None]:
        """When a candidate first clashes with a track that it must keep clear of, and whose that is."""
        first, whose = math.inf, None
        for intent, other, room in self.obstacles(now, track):
            if (time := track.clash(other, room, since, parting=parting)) < first:
                first, whose = time, intent
        return first, whose

    def intruder(self, committed: Track, now: float) -> Intent | None:
        """A vehicle whose committed flight clashes with ours, as after an emergency stop."""
        for neighbour in self.neighbours.values():
            intent = neighbour.intent
            if (
                committed.clash(intent.committed, self.room.with_(intent.room), now, 0.0, parting=True)
                < math.inf
            ):
                return intent
        return None

    def _compare_places(self, other: Intent, now: float) -> None:
        """Warn for good of a vehicle that has claimed our place. Flying apart would not mend its frame."""
        if (
            self._own
            and self.origin_warning is None
            and self._own.committed.is_near(other.committed, self.room.across)
        ):
            ours, theirs = (track.position_at(now) for track in (self._own.committed, other.committed))
            if (gap := math.dist(ours, theirs)) < _ONE_PLACE * self.room.across:
                self.origin_warning = (
                    f"{other.name} has claimed a place {gap:.2f} m from this vehicle's. If each one's "
                    "odometry starts at zero on its own pad, they are not kept apart. Give them one frame."
                )

    def _is_silent(self, neighbour: Neighbour, now: float) -> bool:
        return now - neighbour.heard > self._silence
