"""Where the flight stands, and the statuses that tell of it."""

from collections.abc import Callable

from stitcher_ros.pilot.status import Code, News, Phase, Status


class Logbook:
    """Keeps the phase through events that do not change it, and publishes each event with it."""

    def __init__(self, publish: Callable[[Status], None]) -> None:
        self.latest = Status(Phase.IDLE, Code.OK, "Ready, and waiting for a map on map_cloud.")
        self.motion: Phase | None = None  # FLYING or STOPPING, until the flight ends.
        self.ending = self.latest  # How things stand once it has.
        self.waiting: int | None = None  # The number of a goal that is held.
        self._condition: News | None = None  # A lasting fault that has been reported.
        self._publish = publish

    def report(self, news: News, goal: int | None = None) -> None:
        """Publish an event. Unless it names a goal, it concerns the one that sets the phase."""
        if self.motion is None and self.waiting is not None:
            phase, current = Phase.WAITING, self.waiting
        else:
            phase, current = self.motion or self.ending.phase, self.ending.goal
        self.latest = Status(phase, *news, current if goal is None else goal)
        self._publish(self.latest)

    def enter(self, motion: Phase | None, ending: Phase, news: News, goal: int | None = None) -> None:
        """Publish an event that changes the phase: to `motion` if any, and then to `ending`."""
        self.motion, self.ending = motion, Status(ending, *news, self.ending.goal if goal is None else goal)
        self.report(news, self.ending.goal)

    def set_out(self, message: str, on_arrival: str, goal: int) -> None:
        self.motion, self.ending = Phase.FLYING, Status(Phase.ARRIVED, Code.OK, on_arrival, goal)
        self.report(News(Code.OK, message))

    def come_to_rest(self) -> None:
        # A script that waits for this flight must hear of its end, even if another goal is held.
        self.motion, self.latest = None, self.ending
        self._publish(self.latest)

    def refuse(self, news: News, goal: int) -> None:
        """Answer a goal with an error. Whatever is being flown, or kept, goes on."""
        if self.motion is None and self.ending.phase != Phase.BLOCKED:
            self.ending = Status(Phase.FAILED, *news, goal)
        self.report(news, goal)

    def note(self, fault: News | None) -> None:
        """Report a lasting fault when it begins, and when it ends unless there is later news."""
        old, self._condition = self._condition, fault
        if fault and fault.code not in (old and old.code, self.latest.code):
            self.report(fault)
        elif old and not fault and old.code == self.latest.code != self.ending.code:
            self.report(News(Code.OK, "The clock runs, and any odometry is fresh."))

    def phase_after(self, fault: Code) -> Phase:
        """Where a fault leaves us. It is a failure only if it costs, or has just cost, a goal."""
        phase = self.ending.phase
        if self.motion == Phase.FLYING or phase == Phase.BLOCKED:
            return Phase.FAILED
        if phase == Phase.FAILED and (self.motion or self.ending.code == fault):
            return Phase.FAILED
        return Phase.IDLE if phase == Phase.IDLE else Phase.STOPPED
