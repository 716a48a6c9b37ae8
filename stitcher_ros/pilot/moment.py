"""The instant of a cycle."""

from collections.abc import Callable


class Moment:
    """The time of an update. With a stopwatch, the vehicle flies on while the pilot plans."""

    def __init__(self, now: float, stopwatch: Callable[[], float] | None = None, pace: float = 1.0) -> None:
        self.now, self._stopwatch, self._pace = now, stopwatch, pace
        self.real_time = stopwatch() if stopwatch else now
        self.awaits_clock = now == 0 and stopwatch is not None  # Whether simulated time has yet to begin.

    @property
    def real_spent(self) -> float:
        """Seconds of real time since the update began."""
        return self._stopwatch() - self.real_time if self._stopwatch else 0.0

    @property
    def spent(self) -> float:
        """The same on the clock, which runs at `pace` times real time."""
        return self._pace * self.real_spent

    @property
    def latest(self) -> float:
        """What the clock must read by this time."""
        return self.now + self.spent

    def on_the_clock(self, seconds: float) -> float:
        """How far the clock moves in so many seconds of planning."""
        return self._pace * seconds if self._stopwatch else 0.0
