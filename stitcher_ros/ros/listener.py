"""A few seconds of live topics, kept as a bag would keep them."""

import os
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from stitcher_ros.formats.bags.bag import Bag
from stitcher_ros.formats.bags.stream import Recorded, StreamReader
from stitcher_ros.values.errors import PlanningError

MAX_BYTES = 1_000_000_000  # Listening ends early once so much has come.
_LEAST_DISCOVERY, _MOST_DISCOVERY = 1.5, 6.0  # Seconds to wait for the topics to show themselves.
_POLL = 0.05  # Seconds.
_DEPTH = 100

Chooser = Callable[[Mapping[str, str]], Collection[str]]


def listen(choose: Chooser, seconds: float) -> Bag:
    """Record the topics that `choose` picks from a table of their types. It raises while none will do."""
    heard: list[Recorded] = []
    with _spinning() as (node, spin):
        types, topics = _discover(node, spin, choose)
        if "/clock" in types:
            node.set_parameters([Parameter("use_sim_time", value=True)])
            spin(_LEAST_DISCOVERY)
        size = 0

        def hear(topic: str, data: bytes) -> None:
            nonlocal size
            size += len(data)
            if size <= MAX_BYTES:
                heard.append(Recorded(topic, types[topic], node.get_clock().now().nanoseconds, data))

        for topic in topics:
            if kind := _message_class(types[topic]):
                node.create_subscription(kind, topic, partial(hear, topic), _qos(node, topic), raw=True)
        spin(seconds)
    reader = StreamReader(lambda: heard)
    return Bag(reader, lambda data, name: deserialize_message(data, _message_class(name)), Path("ROS"))


@contextmanager
def _spinning() -> Iterator[tuple[Node, Callable[[float], None]]]:
    """A node of our own, and a function that runs its callbacks for some seconds."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"stitcher_check_{os.getpid()}", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            executor.spin_once(_POLL)

    try:
        yield node, spin
    finally:
        node.destroy_node()
        context.try_shutdown()


def _discover(
    node: Node, spin: Callable[[float], None], choose: Chooser
) -> tuple[dict[str, str], Collection[str]]:
    deadline = time.monotonic() + _MOST_DISCOVERY
    while True:
        spin(_LEAST_DISCOVERY)
        offers = {
            topic: node.get_publishers_info_by_topic(topic) for topic, _ in node.get_topic_names_and_types()
        }
        types = {topic: publishers[0].topic_type for topic, publishers in offers.items() if publishers}
        try:
            return types, choose(types)
        except PlanningError:
            if time.monotonic() > deadline:
                raise


def _qos(node: Node, topic: str) -> QoSProfile:
    """The most that every publisher of a topic offers."""
    offers = [info.qos_profile for info in node.get_publishers_info_by_topic(topic)]
    profile = QoSProfile(depth=_DEPTH)
    if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
        profile.reliability = ReliabilityPolicy.BEST_EFFORT
    if offers and all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
        profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
    return profile


def _message_class(name: str) -> Any:
    """The class of a type such as nav_msgs/msg/Odometry. None if it is not installed, as tf's may not be."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    try:
        return getattr(import_module(module), kind)
    except ImportError:
        return None
