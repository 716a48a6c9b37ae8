"""The real state machine and MAVLink link against the scripted autopilot, on a clock that tests step."""

import numpy as np
import pytest
from px4_autopilot import Autopilot, free_port

from stitcher_ros.px4.frames import MapFrame
from stitcher_ros.px4.mavlink import MavlinkLink
from stitcher_ros.px4.offboard import Offboard
from stitcher_ros.px4.state import BridgeSettings, Phase
from stitcher_ros.values.reference import Reference

STEP = 0.02


class Bench:
    def __init__(self, frame=None, system_id=0, now=1000.0, **settings):
        self.port = free_port()
        self.link = MavlinkLink(f"udpin:127.0.0.1:{self.port}", system_id)
        self.autopilots = [Autopilot(self.port)]
        self.px4 = self.autopilots[0]
        self.now = now
        self.bridge = Offboard(self.link, frame or MapFrame(), BridgeSettings(**settings), self.now)
        self.news, self.estimate = [], None

    @property
    def state(self):
        """The latest phase and code, as the status topic gives them."""
        self.news += self.bridge.take_updates()
        return self.news[-1].phase.value, self.news[-1].code.value

    @property
    def message(self):
        self.news += self.bridge.take_updates()
        return self.news[-1].message

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            for autopilot in self.autopilots:
                autopilot.step(STEP * autopilot.pace)
            self.estimate = self.bridge.step(self.now) or self.estimate

    def run_until(self, condition, patience=60):
        deadline = self.now + patience
        while not condition():
            assert self.now < deadline, (self.state, self.message)
            self.run(STEP)

    def ask(self, action):
        """Start a request. The list gets its reply."""
        replies = []
        action(lambda *reply: replies.append(reply))
        return replies

    def call(self, action):
        """Make a request, and return its one reply."""
        replies = self.ask(action)
        self.run_until(lambda: replies)
        (reply,) = replies
        return reply

    def hover(self):
        self.run(0.1)
        success, message = self.call(self.bridge.take_off)
        assert success, message
        self.run(4)
        return self

    def hop(self, offset, duration=8.0, yaw=0.0, start=None):
        """A cubic from rest to rest that begins now, at the vehicle."""
        start = self.estimate.position if start is None else np.array(start, float)
        push = 6 * np.array(offset) / duration**2
        ends = [start, start + offset], np.zeros((2, 3)), [push, -push], [yaw, yaw]
        return Reference(self.now, [0, duration], *ends)

    def cruise(self):
        """Be halfway along a flight east, at 3 m/s."""
        self.hover().bridge.follow(self.hop((16, 0, 0)), self.now)
        self.run(4)
        assert self.bridge.phase is Phase.FLYING
        assert self.px4.velocity[1] > 2.5
        return self

    def close(self):
        """Press Ctrl-C. PX4 runs on while the bridge waits for it."""
        self.bridge.close(self.px4.step)

    def is_silent(self, seconds=3):
        """Whether the bridge sends no setpoint and no command for so long."""
        self.run(STEP)
        before = len(self.px4.setpoints), len(self.px4.commands)
        self.run(seconds)
        return before == (len(self.px4.setpoints), len(self.px4.commands))


@pytest.fixture
def make_bench():
    benches = []

    def make(**options):
        benches.append(Bench(**options))
        return benches[-1]

    yield make
    for bench in benches:
        bench.link.close()
        for autopilot in bench.autopilots:
            autopilot.socket.close()


@pytest.fixture
def bench(make_bench):
    return make_bench()
