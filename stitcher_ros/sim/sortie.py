"""The former names of `closed_loop`, until the benchmarks import that."""

from stitcher_ros.sim.closed_loop import FlownFlight as Sortie
from stitcher_ros.sim.closed_loop import exact_config, fly_live

__all__ = ["Sortie", "exact_config", "fly_live"]
