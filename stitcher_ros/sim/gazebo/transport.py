"""A script that carries messages between Gazebo and one socket. `link.py` holds the socket's other end.

Gazebo's bindings belong to whichever Python they were built for, and their libraries clash with those of
ROS's wheels. So this runs in a process of its own, and imports nothing but them and the standard library.
"""

import math
import os
import queue
import sys
import threading
import time
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

# The versions in the names of gz.transport and gz.msgs: Harmonic's, Ionic's, and none from Jetty on.
_VERSIONS = (("13", "10"), ("14", "11"), ("", ""))
_REQUEST_PATIENCE_MS = 30_000
_REPEAT = 1.0  # Real seconds.
_CLOCK_RATE = 500  # Most messages a second. Gazebo sends one for each step of its physics.


def _bindings() -> tuple[Any, str]:
    """The module gz.transport, and the name of the package of messages that goes with it."""
    for transport, messages in _VERSIONS:
        try:
            import_module(f"gz.msgs{messages}.clock_pb2")
            return import_module(f"gz.transport{transport}"), f"gz.msgs{messages}"
        except ImportError:
            continue
    raise SystemExit("This Python has no bindings for Gazebo.")


def _seconds(stamp: Any) -> float:
    return (stamp.sec * 10**9 + stamp.nsec) / 1e9


def _chain(stamp: Any, *poses: Any) -> tuple[Any, ...]:
    """The time, and a position and an attitude for each pose. Each is in the frame of the one before."""
    parts = [(pose.position, pose.orientation) for pose in poses]
    return _seconds(stamp), [((p.x, p.y, p.z), (q.x, q.y, q.z, q.w)) for p, q in parts]


def _cloud(cloud: Any) -> tuple[Any, ...]:
    frames = [pair.value[0] for pair in cloud.header.data if pair.key == "frame_id" and pair.value]
    fields = [(field.name, field.offset, field.datatype, field.count) for field in cloud.field]
    layout = cloud.height, cloud.width, cloud.point_step, cloud.is_bigendian
    return _seconds(cloud.header.stamp), "".join(frames[:1]), fields, *layout, cloud.data


class _Throttle:
    """Picks the first of the times in each period, and from a clock that stands still, one now and then."""

    def __init__(self, period: float) -> None:
        self._period, self._beat, self._really_at = period, -1, 0.0

    def __call__(self, now: float) -> bool:
        beat = math.floor(now / self._period + 1e-6)
        if due := beat != self._beat or time.monotonic() > self._really_at + _REPEAT:
            self._beat, self._really_at = beat, time.monotonic()
        return due


class Transport:
    """Each public method is an order that the link may send. Messages go back as (kind, values)."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._transport, self._messages = _bindings()
        self._node = self._transport.Node()
        self._publishers: dict[str, Any] = {}
        # Only the newest of each kind waits, so a slow reader costs neither memory nor delay.
        self._newest: dict[str, Any] = {}
        self._kinds: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._send_messages, daemon=True).start()

    def list_topics(self) -> None:
        self._tell("topics", self._node.topic_list())

    def watch_clock(self, topic: str, period: float) -> None:
        options, due = self._transport.SubscribeOptions(), _Throttle(period)
        options.msgs_per_sec = _CLOCK_RATE

        def thin(clock: Any) -> None:
            if due(now := _seconds(clock.sim)):
                self._tell("clock", now)

        self._node.subscribe(self._type("clock", "Clock"), topic, thin, options)

    def watch_statistics(self, topic: str) -> None:
        """The clock again, but at the few messages a second that Gazebo sends these."""
        kind = self._type("world_stats", "WorldStatistics")
        self._node.subscribe(kind, topic, lambda stats: self._tell("clock", _seconds(stats.sim_time)))

    def watch_cloud(self, topic: str, least_gap: float = 0.0) -> None:
        last = -math.inf

        def thin(cloud: Any) -> None:
            nonlocal last
            if not 0 <= (now := _seconds(cloud.header.stamp)) - last < least_gap:
                last = now
                self._tell("cloud", _cloud(cloud))

        self._node.subscribe(self._type("pointcloud_packed", "PointCloudPacked"), topic, thin)

    def watch_odometry(self, topic: str) -> None:
        kind = self._type("odometry", "Odometry")
        self._node.subscribe(
            kind, topic, lambda odom: self._tell("pose", _chain(odom.header.stamp, odom.pose))
        )

    def watch_model(self, topic: str, model: str, link: str, period: float) -> None:
        due = _Throttle(period)

        def pick(poses: Any) -> None:
            if not due(_seconds(poses.header.stamp)):
                return
            chain = [pose for pose in poses.pose if pose.name == model][:1]
            if chain and link:  # Links go by their bare names, and are numbered just after their model.
                links = [pose for pose in poses.pose if pose.name == link and pose.id > chain[0].id]
                chain = [*chain, min(links, key=lambda pose: pose.id)] if links else []
            if chain:
                self._tell("pose", _chain(poses.header.stamp, *chain))
            else:
                self._tell("names", [pose.name for pose in poses.pose])

        self._node.subscribe(self._type("pose_v", "Pose_V"), topic, pick)

    def drive(self, topic: str, velocity: list[float], yaw_rate: float) -> None:
        twist = self._type("twist", "Twist")()
        twist.linear.x, twist.linear.y, twist.linear.z = velocity
        twist.angular.z = yaw_rate
        if topic not in self._publishers:
            self._publishers[topic] = self._node.advertise(topic, type(twist))
            while not self._publishers[topic].has_connections():
                time.sleep(0.01)
        self._publishers[topic].publish(twist)

    def step(self, world: str, count: int) -> None:
        order = self._type("world_control", "WorldControl")(pause=True, multi_step=count)
        answer = self._type("boolean", "Boolean")
        self._node.request(f"/world/{world}/control", order, type(order), answer, _REQUEST_PATIENCE_MS)

    def _type(self, module: str, name: str) -> Any:
        return getattr(import_module(f"{self._messages}.{module}_pb2"), name)

    def _tell(self, kind: str, values: Any) -> None:
        self._newest[kind] = values
        self._kinds.put(kind)

    def _send_messages(self) -> None:
        while True:
            kind = self._kinds.get()
            if (values := self._newest.pop(kind, None)) is not None:
                self._connection.send((kind, values))


def main(argument: str) -> None:
    """Serve the socket whose number is given, or with --check say whether the bindings load."""
    if argument == "--check":
        _bindings()
        print("ok")
        return
    connection = Connection(int(argument))
    transport = Transport(connection)
    try:
        while True:
            order, values = connection.recv()
            getattr(transport, order)(*values)
    except (EOFError, ConnectionError):
        os._exit(0)  # The bindings can hang when Python tears them down beneath a callback.


if __name__ == "__main__":
    main(sys.argv[1])
