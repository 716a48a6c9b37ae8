"""What every node's process shares: start-up, spinning, a clean exit, the time, and the latched QoS."""

import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from types import FrameType
from typing import Any

import rclpy
from builtin_interfaces.msg import Duration, Time
from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from stitcher_ros.parameters.config import NODE_NAME, Config
from stitcher_ros.parameters.files import Arguments
from stitcher_ros.values.errors import PlanningError

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_BAD_INPUT_STATUS = 2
_SIGNAL_POLL = 0.2  # Seconds. Python runs no signal handler while the executor waits.


def seconds(time: Time | Duration) -> float:
    """A message's stamp or duration, in seconds."""
    return time.sec + time.nanosec * 1e-9


def clock_seconds(node: Node) -> float:
    """The node's clock, which may be simulated."""
    return node.get_clock().now().nanoseconds * 1e-9


def is_simulated(node: Node) -> bool:
    """Whether the node's clock follows /clock."""
    return node.get_clock().ros_time_is_active


def planner_config(node: Node) -> Config:
    """The planner's parameters as another node was given them: for the planner beside it, or for itself."""
    arguments = replace(Arguments.split(sys.argv), remaps=[f"__ns:={node.get_namespace()}"])
    own = arguments.values(node.get_name())
    return Config.from_values(
        arguments.values(NODE_NAME) | {name: own[name] for name in arguments.addressed_to(node.get_name())}
    )


def quiet_events() -> SubscriptionEventCallbacks:
    """For a subscription that is expected not to match some publishers, and need not warn of them."""
    return SubscriptionEventCallbacks(use_default_callbacks=False)


def take_waiting(subscription: Subscription) -> list[Any]:
    """Every message in a queue. The executor takes one each round, and so may fall ever further behind."""
    with subscription.handle:
        taken = iter(lambda: subscription.handle.take_message(subscription.msg_type, subscription.raw), None)
        return [message for message, _ in islice(taken, subscription.qos_profile.depth)]


def waker(node: Node, callback: Callable[[], None]) -> Callable[[], None]:
    """A function that any thread may call, to have the executor run a callback."""
    guard = node.create_guard_condition(callback)

    def wake() -> None:
        with suppress(InvalidHandle):  # The node may be gone by then.
            guard.trigger()

    return wake


def run(make_node: Callable[[], Node]) -> None:
    """Spin a ConfiguredNode on one thread until SIGINT or SIGTERM.

    ROS is still up when the node's `destroy_node` is called, so that it can publish a last word.
    A PlanningError from its constructor is printed, and the process exits with status 2.
    """
    node = None
    stopping = False

    def on_signal(_number: int, _frame: FrameType | None) -> None:
        nonlocal stopping
        first, stopping = not stopping, True
        if first and node is None:  # Start-up can be long. Later on, let the callback finish.
            raise KeyboardInterrupt

    # rclpy's own handlers shut ROS down beneath a running callback, which then fails to publish.
    rclpy.init(args=Arguments.split(sys.argv).for_ros, signal_handler_options=SignalHandlerOptions.NO)
    try:
        signal.signal(signal.SIGINT, on_signal)
        signal.signal(signal.SIGTERM, on_signal)
        try:
            node = make_node()
        except PlanningError as error:
            rclpy.logging.get_logger("stitcher_ros").fatal(f"{error.code}: {error.message}")
            raise SystemExit(_BAD_INPUT_STATUS) from None
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not stopping:
            executor.spin_once(_SIGNAL_POLL)
    except KeyboardInterrupt:
        pass
    finally:
        # `ros2 launch` repeats the terminal's Ctrl-C, which must not cut the clean-up short.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # From Kilted on, a shutdown calls `destroy_node` even on a half-made node. The exit cleans that up.
        if node is not None:
            node.destroy_node()
            rclpy.try_shutdown()
