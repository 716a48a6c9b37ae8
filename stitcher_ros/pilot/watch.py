"""Watches on what a flight takes for granted: a vehicle that follows, a clock that runs, a sane sender."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.branching import Flight
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.state import State

MAX_GOALS_PER_SECOND = 100
FAULT_PATIENCE = 0.25  # Seconds. One wild or late odometry message must not end a flight.
PAUSE_PATIENCE = 1.0  # Seconds of real time for which the clock may stand still unremarked.
_CLOCK_JITTER = 0.01  # Seconds that the clock may step back unremarked.
LEAP = 0.1  # Seconds that the system clock may gain at once unremarked.
_SLEW = 1e-3  # Seconds a second that it may lose, at most, while it is being corrected.
_LONGEST_STALL = 1.0  # Seconds between reading it and reading real time.
_REST_SPEED = 0.2  # m/s. Slower than this is an estimator's noise.


class VehicleWatch:
    """The latest odometry, and whether it can be trusted and agrees with the flight."""

    def __init__(self) -> None:
        self.heard = False  # Whether the vehicle has odometry at all.
        self._state, self._stamp = State((0, 0, 0)), -math.inf
        self._suspicion: tuple[Code, float] | None = None  # A fault, and when we first saw it.

    def observe(self, state: State, stamp: float) -> None:
        self.heard, self._state, self._stamp = True, state, stamp

    def forget(self) -> None:
        """Distrust what was measured so far."""
        self._stamp, self._suspicion = -math.inf, None

    def state_at(self, time: float) -> State:
        """The measured state, carried on to a time near its own."""
        state = self._state
        if np.linalg.norm(state.velocity) < _REST_SPEED:
            return State(state.position, yaw=state.yaw)
        return replace(state, position=state.position + state.velocity * max(time - self._stamp, 0.0))

    def is_fresh(self, now: float, config: Config) -> bool:
        return self.heard and abs(now - self._stamp) <= config.flight.odom_timeout

    def staleness(self, now: float, config: Config) -> News | None:
        """Why the odometry is of no use, if there is some and it is not."""
        age = now - self._stamp
        if not self.heard or self.is_fresh(now, config):
            return None
        if age == math.inf:
            return News(Code.STALE_ODOMETRY, "No odometry has come since the clock jumped.")
        return News(
            Code.STALE_ODOMETRY,
            f"The last odometry is stamped {abs(age):.1f} s {'ago' if age > 0 else 'ahead'}, and "
            f"flight.odom_timeout is {config.flight.odom_timeout:g} s. "
            "Check its publisher, and use_sim_time.",
        )

    def straying(self, flight: Flight | None, config: Config) -> News | None:
        """How far the vehicle is from where a flight has it, if that is too far."""
        if not self.heard or flight is None:
            return None
        flight = flight.in_force_at(self._stamp)  # Odometry lags, so compare at its own time.
        time = max(self._stamp, flight.start_time)
        error = np.linalg.norm(self.state_at(time).position - flight.state_at(time).position)
        if error <= config.flight.max_tracking_error:
            return None
        return News(
            Code.OFF_REFERENCE,
            f"The vehicle is {error:.2f} m from its reference, and flight.max_tracking_error is "
            f"{config.flight.max_tracking_error:g} m.",
        )

    def lasting_fault(self, flight: Flight | None, now: float, config: Config) -> News | None:
        """Staleness or straying, once calls to this have seen it for a while."""
        fault = self.staleness(now, config) or self.straying(flight, config)
        if fault is None:
            self._suspicion = None
            return None
        if self._suspicion is None or self._suspicion[0] != fault.code:
            self._suspicion = (Code(fault.code), now)
        return fault if now - self._suspicion[1] >= FAULT_PATIENCE else None

    @property
    def suspicious(self) -> bool:
        """Whether `lasting_fault` saw a fault the last time that it looked."""
        return self._suspicion is not None


class ClockWatch:
    """Notices a clock that jumps back or stands still."""

    def __init__(self) -> None:
        self.last = -math.inf
        self._moved_at = math.inf  # In real time.

    def jumped_back(self, now: float, real_time: float) -> bool:
        """Take a reading, and say whether it is earlier than the last."""
        jumped = now < self.last - _CLOCK_JITTER
        if jumped or now > self.last:
            self.last, self._moved_at = now, real_time
        return jumped

    def is_paused(self, real_time: float) -> bool:
        return real_time - self._moved_at > PAUSE_PATIENCE


class LeapWatch:
    """Notices a system clock that is stepped forward, which would skip part of a flight."""

    def __init__(self, tolerance: float = LEAP) -> None:
        self._tolerance, self._lead, self._read_at = tolerance, math.inf, 0.0

    def leapt(self, now: float, real_time: float) -> bool:
        """Take a reading. A stall between the two clocks only ever lowers the lead, so keep the highest."""
        lead, expected = now - real_time, self._lead - _SLEW * (real_time - self._read_at)
        first = expected == math.inf
        self._lead = lead if first else min(max(lead, expected), lead + _LONGEST_STALL)
        self._read_at = real_time
        return lead > expected + self._tolerance


class GoalWatch:
    """Refuses goals that come faster than any use needs, so that a runaway sender cannot starve the rest."""

    def __init__(self) -> None:
        self.count = 0
        self._admitted: deque[float] = deque([-math.inf], maxlen=MAX_GOALS_PER_SECOND)

    def excess(self, real_time: float) -> News | None:
        """Count a goal, and say if it is one too many."""
        self.count += 1
        if real_time - self._admitted[0] < 1.0:
            return News(Code.TOO_MANY_GOALS, f"The limit is {MAX_GOALS_PER_SECOND} goals a second.")
        self._admitted.append(real_time)
        return None
