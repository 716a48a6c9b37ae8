"""Several pilots on one clock, with a post between them that is late, doubles and loses what it carries."""

import heapq
import itertools

import numpy as np
from referee import broken_limits

from stitcher_ros import Limits, Pilot, State, Trajectory

TICK = 0.05
LIMITS = Limits(max_speed=4)


class Member:
    def __init__(self, pilot, start):
        self.pilot, self.start, self.flight, self.alive = pilot, np.array(start, float), None, True
        self.statuses = []

    def states(self, times):
        if self.flight is None:
            return Trajectory.hover(self.start).sample(times)
        return self.flight.trajectory.sample(np.asarray(times) - self.flight.start_time)

    @property
    def status(self):
        return self.pilot.status.state, self.pilot.status.code


class Squadron:
    """`delay()` gives each copy's time in the post. `before(member, now)` may feed a pilot first."""

    def __init__(self, world, starts, seed=0, loss=0.0, names=None, **options):
        self.random, self.now, self.loss = np.random.default_rng(seed), 100.0, loss
        self.delay = lambda: self.random.uniform(0, 0.15)
        self.before = lambda member, now: None
        names = names or [f"uav{index}" for index in range(len(starts))]
        worlds = world if isinstance(world, list) else [world] * len(starts)
        self.members = [
            Member(Pilot(world, LIMITS, name=name, **options), start)
            for world, name, start in zip(worlds, names, starts, strict=True)
        ]
        self._flown, self._post, self._serial = [], [], itertools.count()

    def __getitem__(self, index):
        return self.members[index]

    @property
    def flown(self):
        """(vehicles, samples, 3), every 5 ms."""
        return np.concatenate(self._flown, axis=1)

    def send(self, goals):
        for member, goal in zip(self.members, goals, strict=True):
            if goal is not None:
                member.pilot.go_to(goal)

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            while self._post and self._post[0][0] <= self.now:
                *_, member, message = heapq.heappop(self._post)
                member.pilot.hear(message, self.now)
            for member in self.members:
                if member.alive:
                    self._update(member)
            times = self.now + np.linspace(0, TICK, 10, endpoint=False)
            self._flown.append(np.array([member.states(times).position for member in self.members]))
            if until():
                return

    def run_to_arrival(self, seconds=40):
        self.run(
            seconds, lambda: all(member.status[0] == "arrived" for member in self.members if member.alive)
        )
        assert {member.status[0] for member in self.members if member.alive} == {"arrived"}

    def least_separation(self, scale=(1, 1, 1)):
        pairs = itertools.combinations(self.flown * scale, 2)
        return min(np.linalg.norm(one - other, axis=1).min() for one, other in pairs)

    def _update(self, member):
        before, pilot = member.states([self.now]), member.pilot
        self.before(member, self.now)
        pilot.observe(State(before.position[0], before.velocity[0], yaw=before.yaw[0]), self.now)
        if (flight := pilot.update(self.now)) is not member.flight:
            member.flight = flight
            ahead = member.states(np.arange(self.now, max(flight.end_time, self.now) + 0.01, 0.01))
            assert flight.start_time <= self.now and broken_limits(ahead, LIMITS) == []
            for name in ("position", "velocity", "acceleration", "yaw", "yaw_rate"):
                assert np.allclose(getattr(before, name)[0], getattr(ahead, name)[0], rtol=0, atol=1e-6), name
        member.statuses += pilot.take_statuses()
        if (message := pilot.announce(self.now)) is not None:
            for other, _ in itertools.product(self.members, range(1 + (self.random.random() < 0.1))):
                if self.random.random() >= self.loss:
                    heapq.heappush(self._post, (self.now + self.delay(), next(self._serial), other, message))
