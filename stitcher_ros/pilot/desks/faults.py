"""What to do when the clock or the vehicle is not as a flight takes for granted."""

from stitcher_ros.pilot.desks.desk import Desk
from stitcher_ros.pilot.executive.phases import Blocked, Event, Flying
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.monitors.clock import ClockMonitor, LeapMonitor
from stitcher_ros.pilot.navigator import Navigator
from stitcher_ros.pilot.replanning.branching import Moment
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.state import State

_PAUSED = News(Code.CLOCK_PAUSED, "The clock stands still, and any flight with it.")


class FaultDesk(Desk):
    """Each fault drops the goal, and leaves the vehicle in a hover."""

    def __init__(self, navigator: Navigator, log: StatusLog) -> None:
        super().__init__(navigator, log)
        self.clock, self._leaps = ClockMonitor(), LeapMonitor()
        self._stranded: tuple[State, float] | None = None  # The reference at a clock jump, and when.

    def read_clock(self, moment: Moment, real_time: float, simulated: bool) -> None:
        """Every update begins here, so that nothing is decided on a flight from before a clock jump."""
        navigator, before, now = self._navigator, self.clock.last, moment.now
        leapt = self._leaps.leapt(now, real_time) and not simulated
        if not (self.clock.jumped_back(now, real_time) or leapt):
            return
        if navigator.flight:
            self._stranded = (navigator.flight.state_at(before), now)
        elif self._stranded:
            self._stranded = (self._stranded[0], now)
        navigator.withdraw()
        cause = News(Code.CLOCK_JUMPED, f"The clock jumped by {now - before:+.2f} s. Any goal is dropped.")
        dropped = self._log.release()
        self._log.enter(Event.GIVE_UP if dropped else Event.FAULT, cause, dropped, braking=False)
        self._recover(moment)

    def watch(self, moment: Moment, real_time: float, other_fault: News | None) -> None:
        """Act on a lasting fault of the vehicle's, and report that one or else another."""
        navigator, log = self._navigator, self._log
        log.warn("twist", navigator.vehicle.twist_warning)
        if self._stranded:
            self._recover(moment)
        elif self.clock.is_paused(real_time):
            log.note(_PAUSED)
        else:
            fault = navigator.vehicle.lasting_fault(navigator.flight, moment.now, navigator.config.flight)
            # Even a hover moves to a vehicle that strays: the straight line back to it was never checked.
            if fault and (isinstance(log.standing, Flying | Blocked) or fault.code == Code.OFF_REFERENCE):
                self._brake(moment, Event.FAULT, fault)
            log.note(fault or other_fault)

    def _recover(self, moment: Moment) -> None:
        """Replace a flight that is timed by the old clock. Odometry knows best where the vehicle now is."""
        navigator, options = self._navigator, self._navigator.config.flight
        if self._stranded is None or navigator.flight is not None:
            self._stranded = None
            return
        state, since = self._stranded
        if not navigator.vehicle.staleness(moment.now, options) or moment.now - since > options.odom_timeout:
            self._stranded = None
            self._brake(moment, None, self._log.standing.cause, state=state)
