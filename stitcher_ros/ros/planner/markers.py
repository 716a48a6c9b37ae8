"""Every stage of a plan, as RViz markers. Each namespace can be switched off in RViz."""

import colorsys

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from stitcher_ros.values.plan import Plan, Trace, Verdict
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

# Messages are slow to build in Python, so a large plan is drawn in part.
_MAX_LINE_POINTS = 400
_MAX_CANDIDATES = 80  # Of each verdict.
_MAX_ARROWS = 600
_MAX_SPHERES = 80
_ARROW_LENGTH = 1.5  # Metres, at top speed.
_BLUE_HUE = 2 / 3

Colour = tuple[float, float, float, float]
_CANDIDATES: dict[Verdict, tuple[str, Colour]] = {
    Verdict.KEPT: ("candidates_kept", (0.3, 0.8, 0.4, 0.5)),
    Verdict.OVER_LIMIT: ("candidates_over_limit", (1.0, 0.7, 0.1, 0.3)),
    Verdict.COLLIDING: ("candidates_colliding", (0.9, 0.2, 0.2, 0.3)),
}


def flight_markers(trajectory: Trajectory, plan: Plan | None, max_speed: float, frame_id: str) -> MarkerArray:
    """Markers that replace all earlier ones: a flight, and the traced plan behind it if it has one."""
    markers = [_by_speed(trajectory, max_speed)]
    if plan is not None and plan.trace is not None:
        markers.append(_marker("waypoints", Marker.SPHERE_LIST, 0.25, (1.0, 1.0, 1.0, 1.0), plan.waypoints))
        markers += _stages(plan.trace, max_speed)
    # RViz reports a list with no points as an error.
    markers = [marker for marker in markers if marker.points or marker.type == Marker.SPHERE]
    markers.insert(0, Marker(action=Marker.DELETEALL, ns="trajectory", id=-1))
    for marker in markers:
        marker.header.frame_id = frame_id
    return MarkerArray(markers=markers)


def _by_speed(trajectory: Trajectory, max_speed: float) -> Marker:
    """From blue at rest to red at top speed."""
    states = trajectory.sample(np.linspace(0.0, trajectory.duration, _MAX_LINE_POINTS))
    marker = _marker("trajectory", Marker.LINE_STRIP, 0.1, (1.0, 1.0, 1.0, 1.0), states.position)
    hues = _BLUE_HUE * (1 - np.linalg.norm(states.velocity, axis=1) / max_speed).clip(0.0, 1.0)
    marker.colors = [_colour((*colorsys.hsv_to_rgb(hue, 1.0, 1.0), 1.0)) for hue in hues.tolist()]
    return marker


def _stages(trace: Trace, max_speed: float) -> list[Marker]:
    tips = trace.velocity_origins + trace.velocities * (_ARROW_LENGTH / max_speed)
    arrows = _thinned(np.stack([trace.velocity_origins, tips], axis=1), _MAX_ARROWS)
    markers = [
        _marker(
            "route", Marker.LINE_STRIP, 0.04, (0.7, 0.7, 0.7, 1.0), _thinned(trace.route, _MAX_LINE_POINTS)
        ),
        _marker("velocity_samples", Marker.LINE_LIST, 0.02, (0.9, 0.4, 0.9, 1.0), arrows),
    ]
    for verdict, (namespace, colour) in _CANDIDATES.items():
        lines = _thinned(trace.candidates[trace.verdicts == verdict], _MAX_CANDIDATES)
        segments = np.stack([lines[:, :-1], lines[:, 1:]], axis=2)
        markers.append(_marker(namespace, Marker.LINE_LIST, 0.015, colour, segments))
    for index, (x, y, z, radius) in enumerate(_thinned(trace.spheres, _MAX_SPHERES).tolist()):
        sphere = _marker("safe_spheres", Marker.SPHERE, 2 * radius, (0.3, 0.6, 1.0, 0.06), np.empty(0))
        sphere.id, sphere.pose.position = index, Point(x=x, y=y, z=z)
        markers.append(sphere)
    return markers


def _thinned(rows: Array, most: int) -> Array:
    """At most so many rows, evenly spread, with the first and the last."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]


def _marker(namespace: str, kind: int, size: float, colour: Colour, points: Array) -> Marker:
    marker = Marker(ns=namespace, type=kind, scale=Vector3(x=size, y=size, z=size), color=_colour(colour))
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.reshape(-1, 3).astype(float).tolist()]
    return marker


def _colour(colour: Colour) -> ColorRGBA:
    red, green, blue, alpha = colour
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)
