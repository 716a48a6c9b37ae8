"""A flight and every stage of its plan, as RViz markers. Each namespace can be switched off in RViz."""

import colorsys

import numpy as np
from visualization_msgs.msg import Marker

from stitcher_ros.ros.shapes import Colour, Shape
from stitcher_ros.values.plan import Plan, Verdict
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

# More would only hide the flight, so a large plan is drawn in part.
_MAX_LINE_POINTS = 400
_MAX_CANDIDATES = 80  # Of each verdict.
_MAX_ARROWS = 600
_MAX_SPHERES = 80
_FLIGHT_WIDTH = 0.12  # Metres. A wider line covers the rotors of the vehicle on it.
_ARROW_LENGTH = 1.5  # Metres, at top speed.
_BLUE_HUE, _HUES = 0.6, 64
_SPEEDS = np.array([(*colorsys.hsv_to_rgb(hue, 0.9, 1.0), 1.0) for hue in np.linspace(_BLUE_HUE, 0.0, _HUES)])

_WHITE = (1.0, 1.0, 1.0, 1.0)
_CANDIDATES: dict[Verdict, tuple[str, Colour]] = {
    Verdict.KEPT: ("candidates_kept", (0.3, 0.8, 0.4, 0.5)),
    Verdict.OVER_LIMIT: ("candidates_over_limit", (1.0, 0.7, 0.1, 0.3)),
    Verdict.COLLIDING: ("candidates_colliding", (0.9, 0.2, 0.2, 0.3)),
}


def flight_shape(trajectory: Trajectory, max_speed: float) -> Shape:
    """What is flown, from blue at rest to red at top speed."""
    states = trajectory.sample(np.linspace(0.0, trajectory.duration, _MAX_LINE_POINTS))
    shares = (np.linalg.norm(states.velocity, axis=1) / max_speed).clip(0.0, 1.0)
    colours = _SPEEDS[(shares * (_HUES - 1)).round().astype(int)]
    return Shape("trajectory", Marker.LINE_STRIP, _FLIGHT_WIDTH, _WHITE, states.position, colours)


def exploratory_shape(trajectory: Trajectory) -> Shape:
    """Where a flight on live scans means to go, if what is unseen proves empty. It is dashed."""
    positions = trajectory.sample(np.linspace(0.0, trajectory.duration, _MAX_LINE_POINTS // 4)).position
    return Shape("hopeful", Marker.LINE_LIST, _FLIGHT_WIDTH / 2, (1.0, 1.0, 1.0, 0.8), positions)


def search_shapes(plan: Plan, max_speed: float) -> list[Shape]:
    """The inside of a plan that was traced."""
    if (trace := plan.trace) is None:
        return []
    tips = trace.velocity_origins + trace.velocities * (_ARROW_LENGTH / max_speed)
    arrows = _thinned(np.stack([trace.velocity_origins, tips], axis=1), _MAX_ARROWS)
    shapes = [
        Shape("waypoints", Marker.SPHERE_LIST, 0.25, _WHITE, plan.waypoints),
        Shape(
            "route", Marker.LINE_STRIP, 0.04, (0.7, 0.7, 0.7, 1.0), _thinned(trace.route, _MAX_LINE_POINTS)
        ),
        Shape("velocity_samples", Marker.LINE_LIST, 0.02, (0.9, 0.4, 0.9, 1.0), arrows),
    ]
    for verdict, (namespace, colour) in _CANDIDATES.items():
        lines = _thinned(trace.candidates[trace.verdicts == verdict], _MAX_CANDIDATES)
        segments = np.stack([lines[:, :-1], lines[:, 1:]], axis=2)
        shapes.append(Shape(namespace, Marker.LINE_LIST, 0.015, colour, segments))
    for *centre, radius in _thinned(trace.spheres, _MAX_SPHERES).tolist():
        shapes.append(
            Shape("safe_spheres", Marker.SPHERE, 2 * radius, (0.3, 0.6, 1.0, 0.06), position=centre)
        )
    return shapes


def _thinned(rows: Array, most: int) -> Array:
    """At most so many rows, evenly spread, with the first and the last."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]
