"""The monitor of the odometry: whether it is fresh, agrees with itself, and agrees with the flight."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from stitcher_ros.compiled.vec import Vec, as_vec
from stitcher_ros.parameters.flight import FlightOptions
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.state import Array, State

FAULT_PATIENCE = 0.25  # Seconds. One wild or late odometry message must not end a flight.
_JUMP = 0.15  # Metres. A message that is this much further from its prediction than usual is in doubt.
_REST_SPEED = 0.2  # m/s. Slower than this is an estimator's noise.
_BASELINE = 0.04  # Seconds, at least, between two positions whose difference gives a velocity.
_LONGEST_BASELINE = 1.0
_DIFFERENCES = 5  # Their median is blind to a jump of the estimate, or to one wild message.
_TWIST_ERROR, _TWIST_SHARE = 1.2, 0.3  # m/s, and of the speed: a twist that is off by less is believed.
_ZERO_TWIST_ERROR = 0.3  # m/s, for a twist of exactly zero, which some estimators always send.


class OdometryMonitor:
    """The latest odometry."""

    def __init__(self) -> None:
        self.heard = False  # Whether the vehicle has odometry at all.
        self.placed: State | None = None  # A start given by hand, until odometry or a flight takes its place.
        self.followed = True  # Whether the vehicle has been following the flight.
        self._state, self.stamp = State((0, 0, 0)), -math.inf
        self._surprise, self._jumped = (
            0.0,
            False,
        )  # How far the latest was from its prediction, and if too far.
        self._suspicion: tuple[Code, float, float] | None = None  # A fault, and its first time and stamp.
        self._lasting: News | None = None
        self._mark = (self._state, self.stamp)  # Where the next difference of positions begins.
        self._residuals: deque[Vec] = deque(maxlen=_DIFFERENCES)  # What the twist left out of each.
        self._twist_error: Array | None = None

    def observe(self, state: State, stamp: float) -> None:
        step, usual = stamp - self.stamp, self._surprise
        position, before = as_vec(state.position), as_vec(self._state.position)
        if step != 0 or position != before:  # A copy confirms nothing.
            predicted = before + step * as_vec(self._state.velocity) if 0 <= step < math.inf else position
            self._surprise = math.dist(position, predicted)
            self._jumped = self._surprise > _JUMP + 2 * usual
        self.heard, self.placed, self._state, self.stamp = True, None, state, stamp
        earlier, since = self._mark
        if not 0.0 <= stamp - since <= _LONGEST_BASELINE:
            self._residuals.clear()
            self._mark, self._twist_error = (state, stamp), None
        elif stamp - since >= _BASELINE:
            twist, moved = as_vec(state.velocity), position - as_vec(earlier.position)
            self._residuals.append(1 / (stamp - since) * moved - 0.5 * (twist + as_vec(earlier.velocity)))
            self._mark, self._twist_error = (state, stamp), self._disagreement(twist)

    def _disagreement(self, twist: Vec) -> Array | None:
        """What must be added to the twist for it to fit the positions, if that is too much to be noise."""
        if len(self._residuals) < _DIFFERENCES:
            return None
        error = [sorted(axis)[_DIFFERENCES // 2] for axis in zip(*self._residuals, strict=True)]
        allowed = (
            max(_TWIST_ERROR, _TWIST_SHARE * speed) if (speed := math.hypot(*twist)) else _ZERO_TWIST_ERROR
        )
        return np.array(error) if math.hypot(*error) > allowed else None

    @property
    def twist_warning(self) -> str | None:
        if self._twist_error is None:
            return None
        return (
            f"The odometry's twist disagrees with its positions by {math.hypot(*self._twist_error):.1f} m/s, "
            "so the velocity is taken from the positions. The twist belongs in the child frame."
        )

    def forget(self) -> None:
        """Distrust what was measured so far."""
        self.stamp, self._suspicion, self._lasting, self._jumped = -math.inf, None, None, False

    def state_at(self, time: float) -> State:
        """The measured state, carried on to a time near its own."""
        state = self._state
        velocity = state.velocity if self._twist_error is None else state.velocity + self._twist_error
        if math.hypot(*velocity) < _REST_SPEED:
            return State(state.position, yaw=state.yaw)
        return replace(
            state, position=state.position + velocity * max(time - self.stamp, 0.0), velocity=velocity
        )

    def is_fresh(self, now: float, options: FlightOptions) -> bool:
        return self.heard and abs(now - self.stamp) <= options.odom_timeout

    def staleness(self, now: float, options: FlightOptions) -> News | None:
        """Why the odometry is of no use, if there is some and it is not."""
        age = now - self.stamp
        if not self.heard or self.is_fresh(now, options):
            return None
        if age == math.inf:
            return News(Code.STALE_ODOMETRY, "No odometry has come since the clock jumped.")
        return News(
            Code.STALE_ODOMETRY,
            f"The last odometry is stamped {abs(age):.1f} s {'ago' if age > 0 else 'ahead'}, and "
            f"flight.odom_timeout is {options.odom_timeout:g} s. Check its publisher, and use_sim_time.",
        )

    def error(self, flight: Flight) -> float:
        """How far the vehicle is from where a flight has it."""
        flight = flight.in_force_at(self.stamp)  # Odometry lags, so compare at its own time.
        time = max(self.stamp, flight.start_time)
        measured = self._state if time == self.stamp else self.state_at(time)
        return math.dist(measured.position.tolist(), flight.position_at(time))

    def lasting_fault(self, flight: Flight | None, now: float, options: FlightOptions) -> News | None:
        """Staleness or straying, once calls to this have seen it for a while, in more than one message."""
        self._lasting, fault = None, self.staleness(now, options) or self._straying(flight, options)
        if fault is None:
            self._suspicion = None
            return None
        if self._suspicion is None or self._suspicion[0] != fault.code:
            self._suspicion = (Code(fault.code), now, self.stamp)
        _, since, stamp = self._suspicion
        unconfirmed = fault.code == Code.OFF_REFERENCE and (self._jumped or stamp == self.stamp)
        self._lasting = None if unconfirmed or now - since < FAULT_PATIENCE else fault
        return self._lasting

    def is_confirmed(self, flight: Flight | None, now: float, options: FlightOptions) -> bool:
        """Whether the reference may be put where the odometry says: no lone message has it there."""
        if not self.is_fresh(now, options):
            return False
        if flight is None:
            return not self._jumped or now - self.stamp >= FAULT_PATIENCE
        return not self._jumped and (
            self._lasting is not None or self.error(flight) <= options.max_tracking_error
        )

    @property
    def suspicious(self) -> bool:
        """Whether `lasting_fault` saw a fault the last time that it looked."""
        return self._suspicion is not None

    def is_in_doubt(self, flight: Flight | None, now: float, options: FlightOptions) -> bool:
        """Whether later messages must settle where the vehicle is, before any flight sets out."""
        if flight is None:
            return self.is_fresh(now, options) and not self.is_confirmed(None, now, options)
        return self.suspicious and self._lasting is None

    def _straying(self, flight: Flight | None, options: FlightOptions) -> News | None:
        if not self.heard or flight is None or (error := self.error(flight)) <= options.max_tracking_error:
            return None
        news = News(
            Code.OFF_REFERENCE,
            f"The vehicle is {error:.2f} m from its reference, and flight.max_tracking_error is "
            f"{options.max_tracking_error:g} m.",
        )
        return news.adding(self.twist_warning) if self.twist_warning else news
