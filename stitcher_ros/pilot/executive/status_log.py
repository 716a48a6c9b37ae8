"""The phase, and the statuses that tell of it."""

import re
from collections import deque
from dataclasses import replace
from typing import Any

from stitcher_ros.pilot.executive import phases
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.phases import Event, Idle, Phase, Standing, Waiting
from stitcher_ros.pilot.status import Code, FlightState, News, Status

_UNREAD = 2_000  # Statuses that are kept for a caller who never takes them.


class StatusLog:
    """The one place where the phase changes. Each change, and each remark, is written down as a status."""

    def __init__(self, greeting: str) -> None:
        self.phase: Phase = Idle(News(Code.OK, greeting), 0)
        self.latest = Status(FlightState.IDLE, Code.OK, greeting)
        self.unread: deque[Status] = deque(maxlen=_UNREAD)
        self._warnings: dict[str, str] = {}
        self._condition: News | None = None  # A lasting fault that has been reported.

    @property
    def standing(self) -> Standing:
        return phases.standing(self.phase)

    @property
    def moving(self) -> bool:
        return phases.is_moving(self.phase)

    def enter(
        self, event: Event, cause: News, number: int | None = None, braking: bool | None = None, **data: Any
    ) -> None:
        """Follow the table of transitions, with the brakes on or off if `braking` says so."""
        self.phase = phases.after(self.phase, event, cause, number, **data)
        if braking is not None:
            self.phase = phases.with_brakes(self.phase, braking)
        # A script that waits for this flight must hear how it stands, even if another goal waits.
        state = phases.going_on(self.phase).state if event is Event.ARRIVE else self.phase.state
        self._write(state, cause, self.standing.number if number is None else number)

    def amend(self, **data: Any) -> None:
        """Change what the phase carries, in silence."""
        self.phase = phases.with_standing(self.phase, replace(self.standing, **data))

    def set_brakes(self, braking: bool, cause: News | None = None) -> None:
        """Begin or finish braking, with nothing else changed."""
        self.phase = phases.with_brakes(self.phase, braking)
        self._write(phases.going_on(self.phase).state, cause or self.standing.cause, self.standing.number)

    def hold(self, goal: Goal, cause: News, build: int | None = None) -> None:
        """Keep a goal waiting, in the place of any other."""
        before, self.phase = self.phase, Waiting(goal, cause, phases.going_on(self.phase), build)
        if not (isinstance(before, Waiting) and before.goal is goal and before.cause == cause):
            self.remark(cause, goal.number)

    def release(self) -> int | None:
        """Keep no goal waiting. Gives the number of the one that was, if any."""
        before, self.phase = self.phase, phases.going_on(self.phase)
        return before.goal.number if isinstance(before, Waiting) else None

    def remark(self, news: News, number: int | None = None) -> None:
        """An event that changes no phase. Unless it names a goal, it concerns the one that sets the state."""
        if number is None:
            waiting = self.phase if isinstance(self.phase, Waiting) and not self.moving else None
            number = waiting.goal.number if waiting else self.standing.number
        self._write(self.phase.state, news, number)

    def note(self, fault: News | None) -> None:
        """Report a lasting fault when it begins, and when it ends unless there is later news."""
        old, self._condition = self._condition, fault
        if fault and (
            _words(fault.message) != _words(old.message) if old else fault.code != self.latest.code
        ):
            self.remark(fault)
        elif old and not fault and old.code == self.latest.code != self.standing.cause.code:
            self.remark(News(Code.OK, f"The fault {old.code} has passed."))

    def warn(self, topic: str, text: str | None) -> None:
        """Put a warning on every status, until None lifts it. It is news when its words change."""
        if text:
            old, self._warnings[topic] = self._warnings.get(topic, ""), text
            if text != old and _words(text) != _words(old):
                self.remark(News(Code.OK, text))
        elif not text and topic in self._warnings:
            del self._warnings[topic]
            self._write(self.latest.state, News(self.latest.code, self.latest.message), self.latest.goal)

    def _write(self, state: FlightState, news: News, number: int) -> None:
        self.latest = Status(state, *news, number, tuple(self._warnings.values()))
        self.unread.append(self.latest)


def _words(text: str) -> str:
    """A message without its figures, which stays the same for as long as its cause does."""
    return re.sub(r"[-+\d.,]", "", text)
