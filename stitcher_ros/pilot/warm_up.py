"""Has the pilot's own kernels compiled or loaded, so that no goal waits for them."""

import numpy as np

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.replanning.yaw_planner import SAMPLES, bearings_ahead
from stitcher_ros.primitives.quintic import hover_table
from stitcher_ros.search.routes.live.path import last_blocked
from stitcher_ros.values.state import State
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.live import warm_up as measurement_model
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones.warm_up import warm_up_zones


def _empty_room() -> ObstacleMap:
    return ObstacleMap([], 0.5, 0.5, ((-3, -3, 0), (3, 3, 2)))


def _pilot(start: tuple[float, float, float], name: str | None = None) -> Pilot:
    pilot = Pilot(_empty_room(), name=name, max_delay=0)
    pilot.observe(State(start), 0.0)
    return pilot


def warm_up() -> None:
    """For goals that are amended, and for zones."""
    warm_up_zones(_empty_room())
    pilot = _pilot((0, 0, 1))
    pilot.go_to((0.1, 0, 1))
    pilot.go_to((0.2, 0, 1))
    pilot.go_to((0.2, 0, 1), via=[(0.1, 1, 1)])
    pilot.update(0.0)


def warm_up_traffic() -> None:
    """For a fleet, and for moving obstacles."""
    pilot, other = _pilot((-2, 0, 1), "one"), _pilot((0, 0, 1), "other")
    pilot.hear(other.announce(0.0) or b"", 0.0)
    pilot.go_to((2, 0, 1))
    pilot.update(0.0)


def warm_up_live() -> None:
    """Compile every kernel that a flight on scans uses, or load it from the cache, so that no scan waits."""
    measurement_model.warm_up()
    world = LiveMap(0.3, bounds=((-2, -2, 0), (2, 2, 1)), free_at_start=0.6)
    sensor, start, level = Sensor(step_deg=3), State((-1.0, 0.0, 0.5)), (0.0, 0.0, 0.0, 1.0)
    pilot = Pilot(world)
    pilot.observe(start, 0.0)
    pilot.go_to((1.0, 0.0, 0.5))
    world.add_scan(
        sensor, [(1.0, 0.0, height) for height in np.linspace(-0.5, 0.5, 21)], start.position, level, 0.0
    )
    if flight := pilot.update(0.0):
        pilot.observe(flight.state_at(0.1), 0.1)
    pilot.set_zones([Zone([(1.5, 1.5), (2, 1.5), (2, 2)])])
    pilot.go_to((1.0, 0.1, 0.5))
    pilot.stop()
    pilot.update(0.1)
    last_blocked(world.fine.bricks, np.zeros((1, 3)))  # Only a route that is kept calls for it.
    bearings_ahead(hover_table(start.position), np.zeros((SAMPLES, 3)), 1.0, 0.3, np.zeros(1), np.empty(1))
    for scan in range(1, 3):  # The post goes.
        world.add_scan(sensor, np.empty((0, 3)), start.position, level, scan)
