"""Stage 3: A* over LQMT primitives between the nodes of the velocity graph.

The graph is the paper's greedy one: a node takes the acceleration of the first primitive that reaches it.
Primitives are generated when their node is reached, and checked only when they come to the top of the heap.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, load, norm, squared
from stitcher_ros.primitives import lqmt
from stitcher_ros.primitives.collision import is_clear
from stitcher_ros.primitives.envelope import QUICK_SAMPLES, Envelope, passes_samples, top_speed
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import COLUMNS, Knot, Primitive, join, load_knot, store_knot, store_piece
from stitcher_ros.search.heap import Heap, clear, is_empty, new_heap, pop, push
from stitcher_ros.search.stitching.velocity_graph import CRUISE, VelocityGraph, on_leg
from stitcher_ros.values.plan import Verdict
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space

PAPER_SAMPLE_PERIOD = 0.1  # Seconds.
STRETCH = 1.12  # Each lengthening multiplies the duration by this.
MAX_STRETCHES = 8
MAX_STRAIGHT_STRETCHES = 200  # From rest to rest, enough to suit any limits.
LOOP = 3.0  # Lengths of its leg that an edge would cover at the speed of its faster end.
KEPT, OVER_LIMIT, COLLIDING = (int(verdict) for verdict in Verdict)
UNREACHED = -1
SHARED_EDGES = 4096

# Columns of the table of edges.
LAYER, SOURCE, TARGET, STRETCHES = range(4)

_threads = threading.local()


class Rules(NamedTuple):
    """The settings that this stage reads."""

    time_weight: float
    time_only: bool
    heuristic: bool
    prove: bool
    lengthen: bool

    @classmethod
    def of(cls, settings: Settings) -> "Rules":
        time_only = settings.edge_cost == "time"
        return cls(settings.time_weight, time_only, settings.heuristic, settings.prove, settings.rescue)


class Search(NamedTuple):
    """The state of one search, which is also its record."""

    heap: Heap
    knots: Array  # (nodes, 9): the state in which a node was reached.
    costs: Array  # (nodes,): the cost of reaching it.
    arrivals: Array  # (nodes,): the edge that did.
    edges: Array  # (edges, 4)
    durations: Array  # (edges,)
    tally: Array  # The primitives checked, by verdict, and then the number generated.
    checked: Array  # (edges or 0, COLUMNS + 1): each primitive checked, and its verdict.


def stitch(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    rules: Rules,
    graph: VelocityGraph,
    start: Knot,
    record: bool,
) -> tuple[Array | None, Search]:
    """The cheapest chain of safe primitives through the waypoints, if there is one, and the search."""
    search = _room_for(len(graph.steady), graph.edge_count, record)
    flight = np.empty((len(graph.waypoints) - 1, COLUMNS))
    return flight if _search(space, spheres, envelope, rules, graph, start, search, flight) else None, search


def _room_for(nodes: int, edges: int, record: bool) -> Search:
    """A search's arrays. A small one with no record uses this thread's, and lasts only until the next."""
    if record or edges > SHARED_EDGES:
        return _new_search(nodes, edges, record)
    if not hasattr(_threads, "search"):
        _threads.search = _new_search(SHARED_EDGES + 1, SHARED_EDGES, False)
    return _threads.search


def _new_search(nodes: int, edges: int, record: bool) -> Search:
    return Search(
        heap=new_heap(edges),
        knots=np.empty((nodes, 9)),
        costs=np.empty(nodes),
        arrivals=np.empty(nodes, np.int64),
        edges=np.empty((edges, 4), np.int64),
        durations=np.empty(edges),
        tally=np.empty(len(Verdict) + 1, np.int64),
        checked=np.empty((edges if record else 0, COLUMNS + 1)),
    )


@direct
@kernel
def _search(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    rules: Rules,
    graph: VelocityGraph,
    start: Knot,
    search: Search,
    flight: Array,
) -> bool:
    goal = len(graph.velocities) - 1
    clear(search.heap)
    for kind in range(len(search.tally)):
        search.tally[kind] = 0
    for node in range(goal + 1):
        search.costs[node], search.arrivals[node] = 0.0, UNREACHED
    _expand(envelope, rules, graph, search, 0, 0, start)
    while search.arrivals[goal] == UNREACHED:
        if is_empty(search.heap):
            return False
        edge = pop(search.heap)
        target = search.edges[edge, TARGET]
        if search.arrivals[target] != UNREACHED:
            continue
        piece, end = _primitive(graph, search, edge)
        limits = on_leg(envelope, graph, search.edges[edge, LAYER])
        verdict = _check(space, spheres, limits, rules, piece, _is_straight(graph, search, edge))
        if verdict == OVER_LIMIT and rules.lengthen and _lengthen(limits, graph, search, edge):
            _enqueue(rules, graph, search, edge)
            continue
        _record(search, piece, verdict)
        if verdict == KEPT:
            search.arrivals[target], search.costs[target] = edge, _cost_through(rules, graph, search, edge)
            _expand(envelope, rules, graph, search, search.edges[edge, LAYER] + 1, target, end)
    node = goal
    for leg in range(len(flight) - 1, -1, -1):
        store_piece(flight, leg, _primitive(graph, search, search.arrivals[node])[0])
        node = search.edges[search.arrivals[node], SOURCE]
    return True


@inner
def _expand(
    envelope: Envelope, rules: Rules, graph: VelocityGraph, search: Search, layer: int, node: int, knot: Knot
) -> None:
    """Generate the primitives from a node that has just been reached."""
    store_knot(search.knots, node, knot)
    if layer == len(graph.waypoints) - 1:
        return
    leg = load(graph.waypoints, layer + 1, 0) - knot.position
    shortest = (
        norm(leg) / (CRUISE * top_speed(on_leg(envelope, graph, layer), leg)) if rules.lengthen else 0.0
    )
    for target in range(graph.first_node[layer + 1], graph.first_node[layer + 2]):
        if search.arrivals[target] == UNREACHED:
            edge, row = search.tally[-1], search.edges[search.tally[-1]]
            row[LAYER], row[SOURCE], row[TARGET], row[STRETCHES] = layer, node, target, 0
            best = lqmt.best_duration(_effort(graph, search, edge), rules.time_weight)
            search.durations[edge] = max(best, shortest)
            search.tally[-1] += 1
            if not (rules.lengthen and _loops(graph, search, edge)):
                _enqueue(rules, graph, search, edge)


@inner
def _ends(graph: VelocityGraph, search: Search, edge: int) -> tuple[Knot, Knot, bool]:
    """Where an edge starts and ends, and whether the end's acceleration, given as zero, is binding."""
    row = search.edges[edge]
    end = Knot(load(graph.waypoints, row[LAYER] + 1, 0), load(graph.velocities, row[TARGET], 0), ZERO)
    return load_knot(search.knots, row[SOURCE]), end, graph.steady[row[TARGET]]


@inner
def _effort(graph: VelocityGraph, search: Search, edge: int) -> lqmt.Effort:
    start, end, steady = _ends(graph, search, edge)
    return lqmt.fixed_effort(start, end) if steady else lqmt.free_effort(start, end.position, end.velocity)


@inner
def _primitive(graph: VelocityGraph, search: Search, edge: int) -> tuple[Primitive, Knot]:
    start, end, steady = _ends(graph, search, edge)
    if not steady:
        end = lqmt.free_end(start, end.position, end.velocity, search.durations[edge])
    return join(start, end, search.durations[edge]), end


@inner
def _is_straight(graph: VelocityGraph, search: Search, edge: int) -> bool:
    """Whether an edge goes from rest to rest, and so keeps to the line that stage 1 proved free."""
    start, end, steady = _ends(graph, search, edge)
    return steady and squared(start.velocity) + squared(start.acceleration) + squared(end.velocity) == 0.0


@inner
def _loops(graph: VelocityGraph, search: Search, edge: int) -> bool:
    """Whether an edge is so slow for its speeds that it must double back, which re-stitching cannot undo."""
    start, end, _ = _ends(graph, search, edge)
    # The start's own speed is no choice of ours.
    speed = max(norm(start.velocity) if search.edges[edge, SOURCE] else 0.0, norm(end.velocity))
    return speed * search.durations[edge] > LOOP * norm(end.position - start.position)


@inner
def _cost_through(rules: Rules, graph: VelocityGraph, search: Search, edge: int) -> float:
    cost = duration = search.durations[edge]
    if not rules.time_only:
        cost = lqmt.cost(_effort(graph, search, edge), rules.time_weight, duration)
    return search.costs[search.edges[edge, SOURCE]] + cost


@inner
def _enqueue(rules: Rules, graph: VelocityGraph, search: Search, edge: int) -> None:
    weight = 0.0 if not rules.heuristic else 1.0 if rules.time_only else rules.time_weight
    to_go = weight * graph.time_to_go[search.edges[edge, TARGET]]
    push(search.heap, _cost_through(rules, graph, search, edge) + to_go, edge)


@inner
def _check(
    space: Space, spheres: Array, envelope: Envelope, rules: Rules, piece: Primitive, straight: bool
) -> int:
    """The verdict on a primitive, with the cheapest test first."""
    samples = QUICK_SAMPLES if rules.prove else math.ceil(piece.duration / PAPER_SAMPLE_PERIOD) + 1
    if not passes_samples(envelope, piece, samples):
        return OVER_LIMIT
    if not straight and not is_clear(space, spheres, piece, space.clearance):
        return COLLIDING
    return OVER_LIMIT if rules.prove and not keeps_limits(envelope, piece) else KEPT


@inner
def _lengthen(envelope: Envelope, graph: VelocityGraph, search: Search, edge: int) -> bool:
    """Stretch an edge until its samples are within the limits. Returns whether they ever were."""
    allowed = MAX_STRAIGHT_STRETCHES if _is_straight(graph, search, edge) else MAX_STRETCHES
    while search.edges[edge, STRETCHES] < allowed:
        search.edges[edge, STRETCHES] += 1
        search.durations[edge] *= STRETCH
        if _loops(graph, search, edge):
            break
        if passes_samples(envelope, _primitive(graph, search, edge)[0], QUICK_SAMPLES):
            return True
    return False


@inner
def _record(search: Search, piece: Primitive, verdict: int) -> None:
    row = search.tally[KEPT] + search.tally[OVER_LIMIT] + search.tally[COLLIDING]
    search.tally[verdict] += 1
    if len(search.checked):
        store_piece(search.checked, row, piece)
        search.checked[row, COLUMNS] = verdict
