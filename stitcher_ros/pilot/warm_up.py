"""Has the pilot's own kernels compiled or loaded, so that no goal waits for them."""

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.values.state import State
from stitcher_ros.world.obstacle_map import ObstacleMap


def _pilot(start: tuple[float, float, float], name: str | None = None) -> Pilot:
    pilot = Pilot(ObstacleMap([], 0.5, 0.5, ((-3, -3, 0), (3, 3, 2))), name=name, max_delay=0)
    pilot.observe(State(start), 0.0)
    return pilot


def warm_up() -> None:
    """For goals that are amended."""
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
