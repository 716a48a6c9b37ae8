"""A pilot on a clock that the test winds, and a follower that plays whatever it publishes."""

import numpy as np
from referee import broken_limits
from scipy.spatial import cKDTree

from stitcher_ros import ObstacleMap, State
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.pilot import Pilot

BOUNDS = ((-5.0, -6.0, 0.0), (45.0, 6.0, 8.0))
START = (0.0, 0.0, 2.0)
TICK = 0.05
STEP = 0.001  # Seconds between the samples that flights are judged by.


def wall(x, y=(-6.0, 6.0), z=(0.0, 8.0)):
    """Points across the x axis, too close together to fly between."""
    ys, zs = np.meshgrid(*(np.arange(low, high + 0.05, 0.1) for low, high in (y, z)))
    return np.column_stack([np.full(ys.size, float(x)), ys.ravel(), zs.ravel()])


def room(*parts):
    return ObstacleMap(np.vstack([np.empty((0, 3)), *parts]), clearance=0.3, bounds=BOUNDS)


class Cockpit:
    """With `odometry` on, the vehicle is where its reference is, plus `offset`."""

    def __init__(self, world=None, start=START, odometry=True, parameters=None, simulated=True):
        self.now, self.real_time, self.think_time = 1000.0, 0.0, 0.0
        self.config = Config.from_values(parameters or {})
        self.flights, self.statuses, self.published_at = [], [], []
        self.pilot = Pilot(None, config=self.config, stopwatch=self._stopwatch)
        self.pilot.simulated = simulated
        self.odometry, self.offset, self._start = odometry, np.zeros(3), start
        self.twist = 1.0  # The share of its velocity that the odometry reports.
        self.parked = None  # Where the vehicle stays, whatever its reference does.
        if world is not None:
            self.set_map(world)
        if start is not None and odometry:
            self._measure()
        elif start is not None:
            self.place(State(start))

    @property
    def flight(self):
        return self.flights[-1]

    @property
    def status(self):
        """The latest (state, code)."""
        return self.statuses[-1].state, self.statuses[-1].code

    @property
    def message(self):
        return self.statuses[-1].message

    @property
    def reference(self):
        return self.flight.state_at(self.now) if self.flights and self.flight else State(self._start)

    @property
    def end(self):
        return self.flight.state_at(np.inf)

    def go(self, *positions, yaw=None, build_due=None):
        yaws = yaw if np.iterable(yaw) else [np.nan] * (len(positions) - 1) + [np.nan if yaw is None else yaw]
        self.pilot.request(Goal.of(positions, yaws, [position[2] for position in positions]), build_due)
        self.update()

    def place(self, state):
        self.pilot.place(state)
        self.update()

    def stop(self):
        self.pilot.stop()
        self.update()

    def update(self):
        flight = self.pilot.update(self.now)
        self.statuses += self.pilot.take_statuses()
        if flight is not (self.flights[-1] if self.flights else None):
            self.flights.append(flight)
            self.published_at.append(self.now + self.think_time)

    def set_map(self, world, build=0):
        self.pilot.set_map(world, build)
        self.update()

    def run(self, seconds, paused=False):
        for _ in range(round(seconds / TICK)):
            self.real_time += TICK
            self.now += 0.0 if paused else TICK
            if self.odometry:
                self._measure()
            self.update()

    def run_to_rest(self):
        for _ in range(10_000):
            self.run(TICK)
            if self.status[0] not in ("flying", "stopping"):
                return
        raise AssertionError("the flight never ended")

    def followed(self, since=0.0):
        """The states that a follower was given since a time, in pieces: one for each flight."""
        ends = [*self.published_at[1:], max(self.now, self.flight.end_time)]
        for flight, start, end in zip(self.flights, self.published_at, ends, strict=True):
            if end >= since:
                yield flight.trajectory.sample(
                    np.arange(max(start, since), end + STEP, STEP).clip(max=end) - flight.start_time
                )

    def assert_smooth(self):
        """No flight jumps, nor does any take over from the one before with a jump."""
        fields = ("position", "velocity", "acceleration", "yaw")
        for old, new, time in zip(self.flights, self.flights[1:], self.published_at[1:], strict=False):
            assert new.start_time <= time + 1e-9 or time >= old.end_time, "a flight starts in the future"
            for field in (*fields, "yaw_rate"):
                before, after = (getattr(flight.state_at(time), field) for flight in (old, new))
                assert np.allclose(before, after, rtol=0, atol=1e-6), field
        for states in self.followed():
            for field, rate in zip(fields, ("velocity", "acceleration", "jerk", "yaw_rate"), strict=True):
                change = np.abs(np.diff(getattr(states, field), axis=0)).max(initial=0.0)
                assert change <= 1.1 * STEP * np.abs(getattr(states, rate)).max() + 1e-6, field

    def assert_within_limits(self):
        for states in self.followed():
            assert broken_limits(states, self.config.limits) == []

    def least_distance(self, points, since=0.0):
        tree = cKDTree(np.reshape(points, (-1, 3)))
        return min(tree.query(states.position)[0].min() for states in self.followed(since))

    def _measure(self):
        state = State(self.parked) if self.parked is not None else self.reference
        self.pilot.observe(
            State(state.position + self.offset, self.twist * state.velocity, yaw=state.yaw), self.now
        )

    def _stopwatch(self):
        return self.real_time + self.think_time
