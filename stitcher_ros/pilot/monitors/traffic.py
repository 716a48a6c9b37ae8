"""The monitor of the traffic: what is heard, what is wrong with it, and what threatens the flight."""

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.trajectory import Trajectory


class TrafficMonitor:
    """Does nothing for a vehicle that has no name and knows of no moving obstacle."""

    def __init__(self, context: Context, log: StatusLog) -> None:
        self._context, self._log = context, log
        self.dropped = 0  # How many announcements were refused.
        self._checked: tuple[int, Flight | None] = (-1, None)  # The fleet's changes, and our flight,
        self._intruder: Intent | None = None  # when we last looked for one whose flight clashes with ours.
        self._told = ""

    def hear(self, message: object, now: float) -> None:
        fleet = self._context.airspace.fleet
        if not fleet.name:
            self._log.warn(
                "name", "Other vehicles are heard, but are not avoided, because this one has no name."
            )
            return
        try:
            fleet.hear(message, now)
        except PlanningError as error:
            self.dropped += 1
            self.refuse(f"An announcement is refused. {error.message}")

    def refuse(self, message: str) -> None:
        """Tell of bad input, but once only for a sender that keeps it up."""
        if message != self._told:
            self._told = message
            self._log.remark(News(Code.INVALID_TRAFFIC, message))

    def fault(self, now: float) -> News | None:
        """Why the fleet can agree to no flight, if it cannot."""
        context = self._context
        if stale := context.airspace.movers.forget(now, context.config.fleet.obstacle_timeout):
            self.refuse(
                f"{stale} is not avoided: its stamp is further than fleet.obstacle_timeout from now. "
                "Check the tracker's clock."
            )
        if context.airspace.fleet.name:
            context.gate.fault, warning = context.airspace.fleet.review(now)
            self._log.warn("fleet", warning)
            self._log.warn("origin", context.airspace.fleet.origin_warning)
        return context.gate.fault

    def is_threatened(self, now: float) -> bool:
        """Whether a vehicle or a moving obstacle may come too near the flight, or with none, the vehicle."""
        context, airspace, flight = self._context, self._context.airspace, self._context.reference.flight
        if flight is None and airspace.is_shared and (start := context.departure(now)):
            flight = Flight.starting(Trajectory.hover(start.position), now, context.config.limits)
        if not (airspace.is_shared and context.map and flight):
            self._log.warn("threat", None)
            return False
        if airspace.fleet.neighbours and self._checked != (airspace.fleet.changes, context.reference.flight):
            self._checked = airspace.fleet.changes, context.reference.flight
            self._intruder = airspace.fleet.intruder(flight.track, now)
        threat = airspace.threat(flight.published, now, context.map, context.config)
        nearing = self._intruder.name if self._intruder else threat[0] if threat and threat[1] else None
        self._log.warn(
            "threat", nearing and f"{nearing} is on course to come too near. A way round it is being sought."
        )
        return bool(self._intruder or threat)
