"""What the traffic does to the flight, and what the user is told of it."""

from stitcher_ros.pilot.desks.desk import Desk
from stitcher_ros.pilot.executive.phases import Arrived, Blocked, Event, Flying
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.replanning.branching import Moment
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.pilot.traffic.navigator import TrafficNavigator
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.trajectory import Trajectory


class TrafficDesk(Desk):
    """Does nothing for a vehicle that has no name and knows of no moving obstacle."""

    _navigator: TrafficNavigator

    def __init__(self, navigator: TrafficNavigator, log: StatusLog) -> None:
        super().__init__(navigator, log)
        self._checked: tuple[int, Flight | None] = (-1, None)  # The fleet's changes, and our flight,
        self._intruder: Intent | None = None  # when we last looked for one whose flight clashes with ours.
        self._told: News | None = None

    def announce(self, now: float) -> bytes | None:
        navigator = self._navigator
        if not navigator.airspace.fleet.name:
            return None
        start = None if navigator.flight else navigator.departure(now)
        if (
            track := navigator.proposer.track(navigator.flight, start.position if start else None, now)
        ) is None:
            return None
        draft, goal = navigator.proposer.draft, navigator.unfinished
        return navigator.airspace.fleet.announce(
            track, draft.track if draft else None, goal.positions[-1] if goal else None, now
        )

    def hear(self, message: object, now: float) -> None:
        if not self._navigator.airspace.fleet.name:
            self._log.warn(
                "name", "Other vehicles are heard, but are not avoided, because this one has no name."
            )
            return
        try:
            self._navigator.airspace.fleet.hear(message, now)
        except PlanningError as error:
            self.refuse(Code.INVALID_TRAFFIC, f"An announcement is refused. {error.message}")

    def refuse(self, code: Code, message: str) -> None:
        """Tell of bad input, but once only for a sender that keeps it up."""
        if (news := News(code, message)) != self._told:
            self._told = news
            self._log.remark(news)

    def listen(self, moment: Moment) -> News | None:
        """Commit or drop the open draft. Gives the fault that keeps any from being committed."""
        navigator = self._navigator
        if stale := navigator.airspace.movers.forget(moment.now, navigator.config.fleet.obstacle_timeout):
            self.refuse(
                Code.INVALID_TRAFFIC,
                f"{stale} is not avoided: its stamp is further than fleet.obstacle_timeout from now. "
                "Check the tracker's clock.",
            )
        if not navigator.airspace.fleet.name:
            return None
        navigator.proposer.fault, warning = navigator.airspace.fleet.review(moment.now)
        self._log.warn("fleet", warning)
        navigator.settle(moment)
        return navigator.proposer.fault

    def look_out(self, moment: Moment, may_dodge: bool) -> None:
        """Get out of the way of whatever threatens the flight, and keep the phase true to what follows."""
        navigator, log, standing = self._navigator, self._log, self._log.standing
        if navigator.busy:
            navigator.look_out(moment, self._is_threatened(moment.now) and may_dodge)
        waiting = navigator.at_rest(moment.now) and navigator.proposer.draft is None
        if isinstance(standing, Blocked) and standing.by_traffic:
            if not navigator.at_rest(moment.now) or navigator.has_arrived(moment.now):
                log.enter(Event.SET_OUT, News(Code.OK, "There is a way on through the traffic."))
        elif isinstance(standing, Arrived) and not navigator.has_arrived(moment.now):
            log.enter(Event.SET_OUT, News(Code.OK, "Getting out of the way, and then back to the goal."))
        elif isinstance(standing, Flying) and waiting and (cause := self._hindrance()):
            log.enter(Event.BLOCK, cause, goal=navigator.goal_left(moment.now), by_traffic=True)

    def _hindrance(self) -> News | None:
        if not self._navigator.unfinished:
            return None
        if self._navigator.obstruction is None:
            return self._navigator.proposer.fault
        what, holds_goal = self._navigator.obstruction
        name = what.name if isinstance(what, Intent) else what
        if holds_goal:
            return News(Code.GOAL_HELD, f"The goal is held by {name}. The flight goes on once it is free.")
        return News(Code.WAY_HELD, f"The way is held by {name}. The flight goes on once it is free.")

    def _is_threatened(self, now: float) -> bool:
        navigator, airspace = self._navigator, self._navigator.airspace
        flight, start = navigator.flight, None if navigator.flight else navigator.departure(now)
        if navigator.chart is None or not (flight or start):
            return False
        if airspace.fleet.neighbours and self._checked != (airspace.fleet.changes, flight):
            track = navigator.proposer.track(flight, start.position if start else None, now)
            self._checked, self._intruder = (
                (airspace.fleet.changes, flight),
                airspace.fleet.intruder(track, now) if track else None,
            )
        if flight is None and start is not None:
            flight = Flight.starting(Trajectory.hover(start.position), now, navigator.config.limits)
        assert flight is not None
        threat = airspace.threat(flight, now, navigator.chart, navigator.config)
        nearing = self._intruder.name if self._intruder else threat[0] if threat and threat[1] else None
        self._log.warn(
            "threat", nearing and f"{nearing} is on course to come too near. A way round it is being sought."
        )
        return bool(self._intruder or threat)
