"""What a new map, or a new scan, does to the flight and to a goal that is kept."""

import math

from stitcher_ros.pilot.desks.desk import Desk
from stitcher_ros.pilot.executive.phases import Blocked, Event, Flying
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.maps.interface import Chart
from stitcher_ros.pilot.navigator import Navigator
from stitcher_ros.pilot.replanning.branching import Moment
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.errors import ErrorCode, PlanningError

_HIT = News(ErrorCode.NO_TRAJECTORY, "The new map blocks the flight.")
_CROWDED = News(ErrorCode.START_OCCUPIED, "The new map has a point within the clearance of the hover.")
_ROUNDING = 1e-6  # Seconds.


class MapDesk(Desk):
    """Keeps the flight safe first, and then looks for a way on."""

    def __init__(self, navigator: Navigator, log: StatusLog) -> None:
        super().__init__(navigator, log)
        self.built = 0  # The number of the last build that ended, well or not.
        self._greeting_due, self._crowded = True, False
        self._reviewed = 0  # The chart's own revision, when the flight was last checked against it.

    def receive(self, chart: Chart | News, build: int, moment: Moment) -> None:
        """Take the outcome of a numbered build. If it failed, the last good map stays."""
        self.built = max(self.built, build)
        if isinstance(chart, News):
            self._greeting_due = True
            self._log.remark(chart)
        else:
            self._navigator.chart = chart
            self._review(chart, moment)

    def watch(self, moment: Moment) -> None:
        """Notice a map that has changed in place."""
        if chart := self._navigator.chart:
            self._log.warn("map", chart.warning)
            if chart.revision != self._reviewed:
                self._review(chart, moment)

    def press_on(self, moment: Moment, fault: News | None) -> None:
        """Extend a flight that stops short, or try a kept goal. `fault` says why the map is stale."""
        navigator, standing = self._navigator, self._log.standing
        if isinstance(standing, Blocked) and not standing.by_traffic:
            self._retry(standing, moment, fault)
        elif not isinstance(standing, Flying | Blocked) or navigator.has_arrived(moment.now):
            return
        elif fault:  # The flight that it has is safe to its end, in space that was seen.
            if navigator.at_rest(moment.now):
                self._block(navigator.goal_left(moment.now), fault)
        else:
            try:
                navigator.carry_on(moment)
            except PlanningError as error:
                self._brake(moment, Event.BLOCK, News.of(error))
                if isinstance(self._log.standing, Blocked):
                    self._log.amend(tried_on=navigator.revision)

    def _review(self, chart: Chart, moment: Moment) -> None:
        navigator, log, standing = self._navigator, self._log, self._log.standing
        safe = navigator.review(moment.now)
        crowded = navigator.at_rest(moment.now) and navigator.ends_too_near()
        if safe and crowded and not self._crowded:
            log.remark(_CROWDED)
        elif safe and self._greeting_due:
            log.remark(News(Code.OK, chart.greeting))
        elif not safe and not isinstance(standing, Flying):
            self._brake(moment, None, News(standing.cause.code, _HIT.message))
        elif not safe and (leg := navigator.swerve(moment)):
            self._set_out(leg, standing.number, _HIT.message)
        elif not safe:  # From the stop, there is time to look for a way on.
            self._brake(moment, Event.BLOCK, _HIT)
        self._reviewed, self._greeting_due = chart.revision, False
        self._crowded = crowded or (not safe and navigator.ends_too_near())

    def _retry(self, blocked: Blocked, moment: Moment, fault: News | None) -> None:
        """Try a kept goal once on each map, but not while the map or the odometry is in doubt."""
        navigator, log = self._navigator, self._log
        if moment.now > blocked.until + _ROUNDING:
            log.enter(Event.GIVE_UP, blocked.cause)
            return
        if fault or blocked.tried_on == navigator.revision or navigator.vehicle.suspicious:
            return
        log.amend(tried_on=navigator.revision)
        hit, chart = blocked.hit, navigator.chart
        if hit and chart and chart.safe_until(hit, hit.start_time) < math.inf:
            return
        try:
            leg = (navigator.divert_to if log.moving else navigator.fly_to)(blocked.goal, moment)
        except PlanningError as error:
            if blocked.refusal is None or blocked.refusal.code != error.code:
                self._block(blocked.goal, News.of(error))
        else:
            self._set_out(leg, blocked.number, "There is a way on.")
