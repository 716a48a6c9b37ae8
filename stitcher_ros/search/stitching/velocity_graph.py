"""Stage 2: velocities sampled at each waypoint, and the least time from each to the goal."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inline, inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, cross, least, load, norm, squared, store, unit
from stitcher_ros.primitives.envelope import TOLERANCE, Envelope, no_faster, top_speed
from stitcher_ros.primitives.min_time import minimum_time
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array

CRUISE = 0.999  # Of top speed. A steady node this fast leaves its primitives a little to spare.
PARALLEL = 1e-12  # The squared sine of an angle too small to span a plane.

NO_SPEEDS = np.empty(0)

# Columns of a sample: its speed as a share of top speed, its direction in the cone's frame, and steadiness.
SHARE, DIRECTION, STEADY = 0, 1, 4


class VelocityGraph(NamedTuple):
    """A layer of nodes at each waypoint, and an edge from each node to each node of the next layer."""

    waypoints: Array  # (n, 3)
    first_node: Array  # (n + 1,): where each layer begins.
    velocities: Array  # (nodes, 3)
    steady: Array  # (nodes,): whether a node is reached with no acceleration, rather than with any.
    time_to_go: Array  # (nodes,): a lower bound, in seconds.
    speeds: Array  # (n − 1,): each leg's own top speed. It is empty if no leg has one.

    @property
    def edge_count(self) -> int:
        layers = len(self.waypoints) - 2  # Between the start and the goal, and all of one size.
        size = (len(self.steady) - 2) // max(layers, 1)
        return 2 * size + (layers - 1) * size**2 if layers else 1


def velocity_samples(settings: Settings) -> Array:
    """The velocities tried at every waypoint, in the frame of its cone: along, across and normal."""
    half_angle = math.radians(settings.cone_deg) / 2
    around = np.linspace(0, math.tau, settings.directions - 1, endpoint=False)
    rim = [
        (math.cos(half_angle), *(math.sin(half_angle) * f(turn) for f in (math.cos, math.sin)))
        for turn in around
    ]
    directions = [(1.0, 0.0, 0.0), *rim]
    samples = []
    for share in sorted(set(settings.speeds)):
        # At top speed, any acceleration along the way would break the limit just before or after.
        cruising = settings.rescue and share >= CRUISE
        for direction in directions if share else directions[:1]:
            samples.append((CRUISE if cruising else share, *direction, cruising))
    if settings.rescue:
        samples.append((0.0, *directions[0], True))
    return np.array(samples, dtype=float)


def velocity_graph(
    envelope: Envelope, samples: Array, waypoints: Array, start_velocity: Vec, speeds: Array = NO_SPEEDS
) -> VelocityGraph:
    """The graph over the waypoints, from the start's velocity to rest."""
    waypoints = np.ascontiguousarray(waypoints, float)
    nodes = (len(waypoints) - 2) * len(samples) + 2
    first_node = np.empty(len(waypoints) + 1, np.int64)
    node_data = np.empty((nodes, 3)), np.empty(nodes, bool), np.empty(nodes)
    graph = VelocityGraph(waypoints, first_node, *node_data, speeds)
    _fill_in(envelope, samples, graph, graph.velocities.ravel(), start_velocity)
    return graph


@inline
def on_leg(envelope: Envelope, graph: VelocityGraph, leg: int) -> Envelope:
    """The limits between a waypoint and the next."""
    return no_faster(envelope, graph.speeds[leg] if len(graph.speeds) else math.inf)


@direct
@kernel
def _fill_in(
    envelope: Envelope, samples: Array, graph: VelocityGraph, flat: Array, start_velocity: Vec
) -> None:
    """`flat` is the graph's velocities as one row."""
    for node in range(len(graph.steady)):
        graph.steady[node], graph.time_to_go[node] = True, math.inf
    _sample_velocities(envelope, samples, graph, start_velocity)
    _solve_time_to_go(envelope, graph, flat)


@inner
def _sample_velocities(envelope: Envelope, samples: Array, graph: VelocityGraph, start_velocity: Vec) -> None:
    waypoints, node = graph.waypoints, 1
    graph.first_node[0] = 0
    store(graph.velocities, 0, 0, start_velocity)
    for layer in range(1, len(waypoints) - 1):
        graph.first_node[layer] = node
        here = load(waypoints, layer, 0)
        along, across, normal = _cone(
            here - load(waypoints, layer - 1, 0), load(waypoints, layer + 1, 0) - here
        )
        here_limits = on_leg(on_leg(envelope, graph, layer - 1), graph, layer)
        for sample in range(len(samples)):
            x, y, z = load(samples, sample, DIRECTION)
            direction = x * along + y * across + z * normal
            speed = samples[sample, SHARE] * top_speed(here_limits, direction) / (1 + TOLERANCE)
            store(graph.velocities, node, 0, speed * direction)
            graph.steady[node] = samples[sample, STEADY] != 0.0
            node += 1
    graph.first_node[-2], graph.first_node[-1] = node, node + 1
    store(graph.velocities, node, 0, ZERO)


@inner
def _cone(arriving: Vec, leaving: Vec) -> tuple[Vec, Vec, Vec]:
    """A frame that bisects a turn, with `across` in its plane.

    So does the authors' code. The paper's text aims from the last waypoint to the next, which heads into
    the door frame wherever a short leg meets a long one.
    """
    along, normal = unit(arriving) + unit(leaving), cross(unit(arriving), unit(leaving))
    if squared(normal) < PARALLEL:
        normal = cross(arriving, cross(Vec(0.0, 0.0, 1.0), arriving))
    if squared(normal) < PARALLEL * squared(arriving) ** 2:
        normal = Vec(1.0, 0.0, 0.0)
    if norm(along) < 1e-6:  # Straight back the way it came: swing through sideways.
        along = cross(normal, arriving)
    across = unit(cross(normal, along))
    return unit(along), across, cross(unit(along), across)


@inner
def _solve_time_to_go(envelope: Envelope, graph: VelocityGraph, flat: Array) -> None:
    """Bellman's equation, layer by layer back from the goal."""
    first_node, velocities, time_to_go = graph.first_node, graph.velocities, graph.time_to_go
    time_to_go[-1] = 0.0
    for layer in range(len(graph.waypoints) - 2, -1, -1):
        leg = load(graph.waypoints, layer + 1, 0) - load(graph.waypoints, layer, 0)
        first, end = first_node[layer], first_node[layer + 1]
        sources, best, limits = flat[3 * first :], time_to_go[first:end], on_leg(envelope, graph, layer)
        for target in range(end, first_node[layer + 2]):
            arrival, onward = load(velocities, target, 0), time_to_go[target]
            for node in range(len(best)):  # Innermost, and at a fixed stride, so that it is vectorised.
                velocity = Vec(sources[3 * node], sources[3 * node + 1], sources[3 * node + 2])
                best[node] = least(best[node], minimum_time(limits, leg, velocity, arrival) + onward)
