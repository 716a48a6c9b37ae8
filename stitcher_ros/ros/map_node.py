"""`stitcher_map`: publishes a map file or a generated world, latched on `map_cloud`."""

from collections.abc import Collection
from functools import partial
from typing import Any

from sensor_msgs.msg import PointCloud2

from stitcher_ros.formats.kinds import is_flat_map
from stitcher_ros.formats.octomap.saved import obstacles_of
from stitcher_ros.formats.reading import UPRIGHT
from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.runtime import LATCHED, planner_config, run
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.option import Option
from stitcher_ros.values.state import Array
from stitcher_ros.world.generated import NAMES, load_points

_CHOICES = f"a map file, or one of {', '.join(NAMES)}"
OPTIONS = (
    Option("map", "", f"What to publish: {_CHOICES}", live=True),
    Option("frame_id", "map", "The frame of the map's coordinates"),
    Option(
        "spacing",
        0.0,
        "Most metres between the points made of a mesh or an OctoMap. 0 is half the planner's clearance",
        0,
        100,
        live=True,
    ),
    Option("scale", 0.0, "Multiplies the file's coordinates. 0 leaves them", 0, 1e9, live=True),
    Option(
        "up",
        "",
        "The file's axis that points up. Empty leaves it to the file",
        choices=("", *UPRIGHT),
        live=True,
    ),
    Option(
        "height",
        0.0,
        "Metres to which a Nav2 map is raised. 0 is the top of the planner's bounds, or 2.5",
        0,
        1e3,
        live=True,
    ),
    Option("topic", "", "The topic of a bag's cloud, if it has several", live=True),
)
_CHOICES_OF_READING = ("scale", "up", "height", "topic")


class MapNode(ConfiguredNode):
    """Publishes at start-up, and again when `map` or `spacing` changes. A bad change keeps the last map."""

    def __init__(self) -> None:
        super().__init__("stitcher_map", OPTIONS)
        # The launch files give both nodes one parameter file, so no wall leaks at the clearance set there.
        planner = planner_config(self)
        self._planned, self._is_prior = planner.map, bool(planner.sensors)
        self._publisher = self.create_publisher(PointCloud2, "map_cloud", LATCHED)
        self._publish(self.values)

    def apply_parameters(self, values: dict[str, Any], changed: Collection[str]) -> None:
        self._publish(values)

    def _publish(self, values: dict[str, Any]) -> None:
        if not values["map"]:
            raise invalid_input(f"Set the parameter `map` to {_CHOICES}.")
        points = self._load(values)
        corners = points.min(0), points.max(0)
        if self._is_prior:  # A saved map's wall round what it has not seen would shut the vehicle in.
            points = obstacles_of(points)
        self._publisher.publish(
            cloud_from_points(points, values["frame_id"], self.get_clock().now().to_msg())
        )
        low, high = (", ".join(f"{v:.2f}" for v in corner) for corner in corners)
        self.get_logger().info(f"Published {values['map']}: {len(points):,} points from ({low}) to ({high}).")

    def _load(self, values: dict[str, Any]) -> Array:
        """The whole map if that can be had, because the planner's bounds may change while it runs."""
        planned, choices = self._planned, {name: values[name] or None for name in _CHOICES_OF_READING}
        box = planned.surroundings
        if box is not None and is_flat_map(values["map"]):
            choices["height"] = choices["height"] or max(box[1][2], planned.clearance)
        load = partial(load_points, values["map"], values["spacing"] or planned.clearance / 2, **choices)
        try:
            return load()
        except PlanningError as error:
            if box is None or error.code != ErrorCode.MAP_TOO_LARGE:
                raise
        if not len(points := load(box=box)):
            raise invalid_input(
                f"{values['map']} is too large, and has nothing near the planner's map.bounds."
            )
        self.get_logger().warning(
            f"{values['map']} is too large to publish whole, so this is the part near the planner's "
            "map.bounds. The rest looks free to the planner: restart both nodes to widen its bounds."
        )
        return points


def main() -> None:
    run(MapNode)
