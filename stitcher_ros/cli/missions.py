"""What a command is asked to fly: a --mission, or a --goal through some --via points."""

from argparse import Namespace

from stitcher_ros.cli.output import printing_warnings
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.missions import read_mission

_HOME = [0.0, 0.0, 0.0]


def load_mission(options: Namespace) -> Mission:
    """Either, as a mission. A --mission with no --start is given one, at the origin."""
    if getattr(options, "mission", None) is None:
        if getattr(options, "datum", None):
            raise invalid_input("--datum places a --mission, and there is none. Leave it out.")
        if options.start is None:
            raise invalid_input("--goal needs a --start.")
        via = (Waypoint.of(place, f"via point {number}") for number, place in enumerate(options.via, 1))
        return Mission((*via, Waypoint.of(options.goal, "goal")))
    if options.via:
        raise invalid_input("--via cannot add to a --mission. Put the place among the file's waypoints.")
    options.start = options.start or _HOME
    with printing_warnings():
        return read_mission(options.mission, options.datum)
