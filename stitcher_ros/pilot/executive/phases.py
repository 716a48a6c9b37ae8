"""The pilot's phase, which is one value, and the table of its transitions."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, ClassVar

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.status import FlightState, News


@dataclass(frozen=True)
class Standing:
    """How things stand with a goal: why, and which goal that is."""

    state: ClassVar[FlightState]
    cause: News
    number: int


class Idle(Standing):
    state = FlightState.IDLE


class Flying(Standing):
    state = FlightState.FLYING


class Arrived(Standing):
    state = FlightState.ARRIVED


class Landed(Standing):
    state = FlightState.LANDED


@dataclass(frozen=True)
class Paused(Standing):
    """What is left of a goal is kept, until the user resumes it."""

    state = FlightState.PAUSED
    goal: Goal


class Stopped(Standing):
    state = FlightState.STOPPED


class Failed(Standing):
    state = FlightState.FAILED


@dataclass(frozen=True)
class Blocked(Standing):
    """What is left of a goal is kept, for a later map to open the way."""

    state = FlightState.BLOCKED
    goal: Goal
    refusal: News | None = None  # Why the last try failed, once there has been one,
    tried_on: int = -1  # and the revision of the map that it was made on.
    hit: Flight | None = None  # After an emergency, the stop that a map must clear,
    until: float = math.inf  # and by when.
    by_traffic: bool = False  # Whether it waits for others to move, and not for a map.


@dataclass(frozen=True)
class Stopping:
    """Braking, and how things will stand at rest."""

    state: ClassVar = FlightState.STOPPING
    then: Standing


@dataclass(frozen=True)
class Waiting:
    """A goal cannot be planned yet. Whatever was going on goes on meanwhile."""

    goal: Goal
    cause: News
    meanwhile: Standing | Stopping
    build: int | None = None  # The map that it awaits, if it awaits a certain one.

    @property
    def state(self) -> FlightState:
        return self.meanwhile.state if is_moving(self) else FlightState.WAITING


WITH_A_GOAL = (Flying, Blocked, Paused)
Phase = Standing | Stopping | Waiting


class Event(Enum):
    """What moves the pilot on. Each value is its label in the manual's diagram."""

    SET_OUT = "a flight is planned"
    ARRIVE = "it ends at the goal"
    LAND = "it ends on the ground"
    PAUSE = "a pause is asked for"
    REFUSE = "a goal is refused"
    BLOCK = "there is no way"
    STOP = "a stop is asked for"
    FAULT = "odometry or the clock fails"
    GIVE_UP = "no stop was safe"


_ALL: tuple[type[Standing], ...] = (Idle, Flying, Arrived, Stopped, Failed, Blocked, Paused, Landed)

# An event leaves any phase that it does not list as it is.
TRANSITIONS: dict[Event, dict[type[Standing], type[Standing]]] = {
    Event.SET_OUT: dict.fromkeys(_ALL, Flying),
    Event.ARRIVE: {Flying: Arrived},
    Event.LAND: {Flying: Landed},
    Event.PAUSE: dict.fromkeys(_ALL, Paused),  # type: ignore[arg-type]
    Event.REFUSE: dict.fromkeys((Idle, Arrived, Stopped, Failed), Failed),
    Event.BLOCK: dict.fromkeys(_ALL, Blocked),  # type: ignore[arg-type]
    Event.STOP: dict.fromkeys(_ALL, Stopped),
    # A fault is a failure only if it costs a goal.
    Event.FAULT: {Flying: Failed, Blocked: Failed, Paused: Failed, Idle: Idle}
    | dict.fromkeys((Arrived, Stopped, Failed), Stopped),
    Event.GIVE_UP: dict.fromkeys(_ALL, Failed),
}


def after(phase: Phase, event: Event, cause: News, number: int | None = None, **data: Any) -> Phase:
    """The phase that an event leads to. A goal that waits goes on waiting, and the brakes stay on."""
    now = standing(phase)
    kind = TRANSITIONS[event].get(type(now))
    if kind is None or (event is Event.REFUSE and is_moving(phase)):
        return phase
    # The fault that has just cost a goal does not undo that failure by going on.
    if (
        event is Event.FAULT
        and isinstance(now, Failed)
        and (is_moving(phase) or now.cause.code == cause.code)
    ):
        kind = Failed
    phase = with_standing(phase, kind(cause, now.number if number is None else number, **data))
    return with_brakes(phase, False) if kind is Flying else phase


def going_on(phase: Phase) -> Standing | Stopping:
    """The phase without any goal that waits."""
    return phase.meanwhile if isinstance(phase, Waiting) else phase


def standing(phase: Phase) -> Standing:
    """How things stand, or will once the brakes have acted."""
    inner = going_on(phase)
    return inner.then if isinstance(inner, Stopping) else inner


def is_moving(phase: Phase) -> bool:
    return isinstance(going_on(phase), Flying | Stopping)


def with_standing(phase: Phase, new: Standing) -> Phase:
    return _with(phase, Stopping(new) if isinstance(going_on(phase), Stopping) else new)


def with_brakes(phase: Phase, braking: bool) -> Phase:
    return _with(phase, Stopping(standing(phase)) if braking else standing(phase))


def _with(phase: Phase, inner: Standing | Stopping) -> Phase:
    return replace(phase, meanwhile=inner) if isinstance(phase, Waiting) else inner
