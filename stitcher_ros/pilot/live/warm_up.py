"""Compiling the kernels of live flight ahead of need."""

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.goals.goal import Goal
from stitcher_ros.pilot.live.chart import LiveChart
from stitcher_ros.values.state import State
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor


def warm_up_live() -> None:
    """Compile every kernel that a flight on scans uses, or load it from the cache, so that no scan waits."""
    world = LiveMap(0.3, bounds=((-2, -2, 0), (2, 2, 1)), free_at_start=0.6)
    sensor, start, level = Sensor(step_deg=3), State((-1.0, 0.0, 0.5)), (0.0, 0.0, 0.0, 1.0)
    chart, goal = LiveChart(world), Goal.of([(1.0, 0.0, 0.5)])
    world.add_scan(
        sensor, [(1.0, 0.0, height) for height in np.linspace(-0.5, 0.5, 21)], start.position, level, 0.0
    )
    leg = chart.onward(goal, start, 0.0, Config(), None)
    chart.onward(goal, leg.trajectory.state_at(0.1), 0.1, Config(), leg)
    chart.brake(leg.trajectory.state_at(0.1), Config().limits)
    chart.first_conflict(leg.trajectory, 0.0)
    for scan in range(1, 3):  # The post goes.
        world.add_scan(sensor, np.empty((0, 3)), start.position, level, scan)
