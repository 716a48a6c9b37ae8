"""The first step of the cycle: what is amiss with the clock, the odometry, the scans and the fleet."""

import math
from collections.abc import Callable
from typing import NamedTuple

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.monitors.clock import ClockMonitor, LeapMonitor
from stitcher_ros.pilot.monitors.traffic import TrafficMonitor
from stitcher_ros.pilot.status import Code, News

_PAUSED = News(Code.CLOCK_PAUSED, "The clock stands still, and any flight with it.")


class Faults(NamedTuple):
    """What the monitors have found."""

    jumped_from: float | None = None  # The clock's last reading, if it has jumped since.
    clock: News | None = None
    odometry: News | None = None
    scans: News | None = None
    fleet: News | None = None

    @property
    def gravest(self) -> News | None:
        return self.clock or self.odometry or self.scans or self.fleet


class Monitors:
    """They only look and warn. The executive decides what a fault does to the flight."""

    def __init__(self, context: Context, log: StatusLog, stopwatch: Callable[[], float] | None) -> None:
        self._context, self._log, self._stopwatch = context, log, stopwatch
        self._clock, self._leaps = ClockMonitor(), LeapMonitor()
        self.traffic = TrafficMonitor(context, log)

    @property
    def latest_time(self) -> float:
        """That of the last update, or before any, of the odometry."""
        return next(
            (time for time in (self._clock.last, self._context.odometry.stamp) if time > -math.inf), 0.0
        )

    def check(self, now: float, simulated: bool) -> tuple[Moment, Faults]:
        """Begin a cycle. A `simulated` clock may run at any pace beside the stopwatch."""
        context, before = self._context, self._clock.last
        moment = Moment(now, self._stopwatch, self._clock.pace if simulated else 1.0)
        leapt = self._leaps.leapt(now, moment.real_time) and not simulated
        jumped = self._clock.jumped_back(now, moment.real_time) or leapt
        self._log.warn("twist", context.odometry.twist_warning)
        world, timeout = context.map, context.config.sensor.timeout
        self._log.warn("map", world.warning(now, timeout) if world else None)
        scans = world.fault(now, timeout) if world else None
        if jumped:
            return moment, Faults(before, scans=scans)
        if self._clock.is_paused(moment.real_time):
            return moment, Faults(clock=_PAUSED, scans=scans)
        odometry = context.odometry.lasting_fault(context.reference.flight, now, context.config.flight)
        return moment, Faults(None, None, odometry, scans, self.traffic.fault(now))

    def finish(self, moment: Moment) -> None:
        """End a cycle. The clock could not be heard meanwhile, which is no pause."""
        self._clock.excuse(moment.real_spent)
