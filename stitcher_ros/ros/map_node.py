"""`stitcher_map`: publishes a map file or a generated world, latched on `map_cloud`."""

import sys
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sensor_msgs.msg import PointCloud2

from stitcher_ros.parameters import config
from stitcher_ros.parameters.files import Arguments
from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.runtime import LATCHED, run
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import Option
from stitcher_ros.world.generated import WORLDS, load_points

_CHOICES = f"a map file, or one of {', '.join(WORLDS)}"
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
)


class MapNode(ConfiguredNode):
    """Publishes at start-up, and again when `map` or `spacing` changes. A bad change keeps the last map."""

    def __init__(self) -> None:
        super().__init__("stitcher_map", OPTIONS)
        # The launch files give both nodes one parameter file, so no wall leaks at the clearance set there.
        # They also name this node, and that name is not the planner's: only the namespace is shared.
        arguments = replace(Arguments.split(sys.argv), remaps=[f"__ns:={self.get_namespace()}"])
        planner = config.Config.from_values(arguments.values(config.NODE_NAME))
        self._default_spacing = planner.map.clearance / 2
        self._publisher = self.create_publisher(PointCloud2, "map_cloud", LATCHED)
        self._publish(self.values)

    def apply_parameters(self, values: dict[str, Any], changed: Collection[str]) -> None:
        self._publish(values)

    def _publish(self, values: dict[str, Any]) -> None:
        if not values["map"]:
            raise invalid_input(f"Set the parameter `map` to {_CHOICES}.")
        points = load_points(values["map"], values["spacing"] or self._default_spacing)
        self._publisher.publish(
            cloud_from_points(points, values["frame_id"], self.get_clock().now().to_msg())
        )
        low, high = (", ".join(f"{v:.2f}" for v in corner) for corner in (points.min(0), points.max(0)))
        self.get_logger().info(f"Published {values['map']}: {len(points):,} points from ({low}) to ({high}).")


def main() -> None:
    run(MapNode)
