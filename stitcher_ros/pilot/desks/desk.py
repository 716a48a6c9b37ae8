"""The decisions that the pilot's desks share: to set out, to brake, and to keep a goal for later."""

import math

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.phases import Blocked, Event, Flying
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.navigator import Navigator
from stitcher_ros.pilot.replanning.branching import Moment
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.state import State, xyz

GRACE = 1.0  # Seconds for which a goal outlasts an emergency, in case the map was wrong for an instant.

_KEPT = "The goal is kept for a later map, until a stop drops it."
_COLLISION = "No stop keeps the clearance and the bounds. Braking as hard as the limits allow."


class Desk:
    """Decides on one kind of event. The navigator changes the flight for it, and the log the phase."""

    def __init__(self, navigator: Navigator, log: StatusLog) -> None:
        self._navigator, self._log = navigator, log

    def _set_out(self, leg: Leg, number: int, *causes: str) -> None:
        when = f" in {leg.trajectory.duration:.1f} s" if leg.complete else ""
        flying = f"Flying to {xyz(leg.targets[-1])}{when}."
        self._log.enter(Event.SET_OUT, News(Code.OK, " ".join([*causes, flying, *leg.notes])), number)

    def _block(self, goal: Goal, refusal: News, number: int | None = None) -> None:
        """Keep a goal that this map refuses."""
        tried_on = self._navigator.revision
        self._log.enter(
            Event.BLOCK, refusal.adding(_KEPT), number, goal=goal, refusal=refusal, tried_on=tried_on
        )

    def _brake(
        self,
        moment: Moment,
        event: Event | None,
        cause: News,
        number: int | None = None,
        state: State | None = None,
    ) -> None:
        """Stop, and take an event's transition. With no event, things will stand at rest as they do now."""
        navigator, log, before = self._navigator, self._log, self._log.standing
        navigator.stop(moment, state)
        braking = not navigator.at_rest(moment.now)
        kept = before.goal if isinstance(before, Blocked) and event is None else None
        if event is Event.BLOCK:
            kept = navigator.goal_left(navigator.flight.branch_time if navigator.flight else moment.now)
        # With no goal, a vehicle that strays is being landed or flown by someone else.
        ours = cause.code != Code.OFF_REFERENCE or isinstance(before, Flying | Blocked)
        if braking and ours and navigator.safe_until < math.inf and not navigator.only_grazes(moment.now):
            emergency = News(Code.COLLISION_AHEAD, f"{cause.message} {_COLLISION}")
            if kept is None:
                log.enter(Event.GIVE_UP, emergency, number, braking)
            elif isinstance(before, Blocked) and before.hit:
                log.set_brakes(braking)
            else:
                log.enter(
                    Event.BLOCK,
                    emergency,
                    number,
                    braking,
                    goal=kept,
                    hit=navigator.flight,
                    until=moment.now + GRACE,
                )
        elif event is Event.BLOCK:
            log.enter(event, cause, number, braking, goal=kept)
        elif event is None:
            log.set_brakes(braking, cause)
        else:
            log.enter(event, cause, number, braking)
