"""What is only for RViz. It is built only while someone listens, and no faster than an eye follows."""

import math
import time
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import Status
from stitcher_ros.ros.planner.captions import GoalBoard, caption_shape, farewell_shape, halo_shape
from stitcher_ros.ros.planner.markers import exploratory_shape, flight_shape, search_shapes
from stitcher_ros.ros.planner.outlines import outline_shapes
from stitcher_ros.ros.runtime import LATCHED
from stitcher_ros.ros.shapes import Shape, marker_array_bytes
from stitcher_ros.values.state import Array
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.checks import Box

_MARKERS_PERIOD = 0.14  # Seconds, at least, between two messages.
_REFRESH_PERIOD = 1.0  # Seconds, at most. Labels that are not sent again expire.


class LazyPublisher:
    """A latched topic that is told what it would show, and says when that is worth building."""

    def __init__(self, node: Node, kind: type, topic: str, period: float = 0.0) -> None:
        self._publisher, self._period = node.create_publisher(kind, topic, LATCHED), period
        self.publish = self._publisher.publish
        self._shown: object = None
        self._shown_at = -math.inf

    @property
    def is_heard(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def is_due(self, subject: object) -> bool:
        now = time.monotonic()
        if subject == self._shown or now - self._shown_at < self._period or not self.is_heard:
            return False
        self._shown, self._shown_at = subject, now
        return True


class Display:
    """Publishes ~/markers and ~/caption. Each message replaces the last one whole."""

    def __init__(self, node: Node, pilot: Pilot) -> None:
        self.goals = GoalBoard()
        self._pilot, self._status = pilot, pilot.status
        self._markers = LazyPublisher(node, MarkerArray, "~/markers", _MARKERS_PERIOD)
        self._caption = LazyPublisher(node, MarkerArray, "~/caption")
        self._flight: Flight | None = None
        self._leg: Leg | None = None  # The one that the flight follows, unless it is a stop.
        self._last_leg: Leg | None = None
        self._place = np.zeros(3)  # Of the last caption.
        self._outlined: tuple[object, list[Shape]] = (None, [])  # The bounds and zones, and their shapes.
        self._drawn: list[Shape] | None = []  # The flight's shapes, once they are built.

    def hear(self, status: Status) -> None:
        self._status = status
        self.goals.hear(status)

    def follow(self, flight: Flight | None) -> None:
        leg = self._pilot.leg
        self._flight, self._drawn = flight, None
        self._leg, self._last_leg = None if leg is self._last_leg else leg, leg

    def draw(self, locate: Callable[[], Array | None], bounds: Box | None, zones: tuple[Zone, ...]) -> None:
        """Bring the markers up to date. `locate` gives where the vehicle is, if anything tells."""
        if not (self._markers.is_heard or self._caption.is_heard):
            return
        config, status, vehicle = self._pilot.config, self._status, locate()
        self._place = place = np.zeros(3) if vehicle is None else vehicle
        caption, beat = caption_shape(place, status, config.fleet.name), time.monotonic() // _REFRESH_PERIOD
        if (site := (None if bounds is None else np.ravel(bounds).tolist(), zones)) != self._outlined[0]:
            self._outlined = site, outline_shapes(bounds, zones)
        if self._markers.is_due((self._flight, status, site, beat if self.goals else None)):
            if self._drawn is None:
                self._drawn = self._flight_shapes()
            goals = self.goals.shapes(self._pilot.leg, place, config.goal, caption, config.fleet.name)
            self._markers.publish(
                marker_array_bytes(self._drawn + goals + self._outlined[1], config.frame_id)
            )
        if self._caption.is_due((place.tolist(), status, beat)):
            shapes = [caption] + ([] if vehicle is None else [halo_shape(vehicle)])
            self._caption.publish(marker_array_bytes(shapes, config.frame_id, clear=False))

    def close(self) -> None:
        """Leave word that the planner has gone."""
        config = self._pilot.config
        self._caption.publish(
            marker_array_bytes([farewell_shape(self._place, config.fleet.name)], config.frame_id)
        )

    def _flight_shapes(self) -> list[Shape]:
        flight, leg, max_speed = self._flight, self._leg, self._pilot.config.limits.max_speed
        shapes = [flight_shape(flight.trajectory, max_speed)] if flight else []
        if leg and not leg.complete:
            shapes.append(exploratory_shape(leg.plan.trajectory))
        return shapes + search_shapes(leg.retrace(), max_speed) if leg and leg.retrace else shapes
