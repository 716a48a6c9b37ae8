"""The bounds and the zones, as RViz markers: the edges of each upright prism."""

from collections.abc import Sequence

import numpy as np
from visualization_msgs.msg import Marker

from stitcher_ros.ros.shapes import Colour, Shape
from stitcher_ros.values.state import Array
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.checks import Box

_COLOURS: dict[str, Colour] = {
    "keep-out": (1.0, 0.3, 0.3, 0.9),
    "slow": (1.0, 0.75, 0.2, 0.9),
    "fence": (0.3, 0.7, 1.0, 0.9),
}
_UNBOUNDED_HEIGHTS = (0.0, 3.0)  # Metres between which an endless zone is drawn, where there are no bounds.


def outline_shapes(bounds: Box | None, zones: Sequence[Zone]) -> list[Shape]:
    """One list of lines for the bounds, and one for each kind of zone."""
    shapes, (floor, ceiling) = [], _UNBOUNDED_HEIGHTS
    if bounds is not None and np.isfinite(bounds).all():
        (west, south, floor), (east, north, ceiling) = bounds
        corners = np.array([(west, south), (east, south), (east, north), (west, north)])
        edges = _prism_edges(corners, floor, ceiling)
        shapes.append(Shape("bounds", Marker.LINE_LIST, 0.03, (0.7, 0.7, 0.75, 0.6), edges))
    for kind, colour in _COLOURS.items():
        prisms = [
            _prism_edges(zone.polygon, *_drawn_heights(zone, floor, ceiling))
            for zone in zones
            if zone.kind == kind
        ]
        if prisms:
            shapes.append(Shape("zones", Marker.LINE_LIST, 0.06, colour, np.concatenate(prisms)))
    return shapes


def _drawn_heights(zone: Zone, floor: float, ceiling: float) -> tuple[float, float]:
    low = zone.low if np.isfinite(zone.low) else min(floor, zone.high)
    return low, zone.high if np.isfinite(zone.high) else max(ceiling, low)


def _prism_edges(polygon: Array, low: float, high: float) -> Array:
    """As (3n, 2, 3), for a polygon (n, 2)."""
    bottom, top = (np.column_stack([polygon, np.full(len(polygon), z)]) for z in (low, high))
    ends = [np.roll(bottom, -1, axis=0), np.roll(top, -1, axis=0), top]
    return np.stack([np.concatenate([bottom, top, bottom]), np.concatenate(ends)], axis=1)
