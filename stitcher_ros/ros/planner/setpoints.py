"""The stream of setpoints. It has a thread of its own, so that no plan or cloud can hold it up."""

import sys
import threading
import time

from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.monitors.clock import LEAP, LeapMonitor
from stitcher_ros.ros.runtime import clock_seconds, is_simulated
from stitcher_ros.ros.wire import setpoint_bytes

# A thread waits this long for the GIL each time that it has let go of it, as it does to sample and to
# publish. At Python's own 5 ms, a busy executor could so hold one setpoint up several times over.
_SWITCH_INTERVAL = 0.0005  # Seconds.


class SetpointStream:
    """Publishes the reference of the flight that it was last given, `rate` times a real second."""

    def __init__(self, node: Node, rate: float, frame_id: str) -> None:
        self._publisher = node.create_publisher(MultiDOFJointTrajectory, "~/setpoint", 10)
        self._node, self._period, self._frame_id = node, 1 / rate, frame_id
        self._flight: Flight | None = None
        self._last = 0.0  # The time of the last setpoint.
        self._leaps = LeapMonitor(2 * LEAP)  # So that the pilot sees every leap that this does.
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._stream, name="setpoints", daemon=True)
        sys.setswitchinterval(_SWITCH_INTERVAL)
        self._thread.start()

    def follow(self, flight: Flight | None) -> None:
        """Stream this flight from now on, or nothing."""
        with self._lock:
            self._last = self._read_clock()
            self._flight = flight

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _read_clock(self) -> float:
        """After a leap the flight is dropped, and the stream waits for the pilot's stop."""
        now = clock_seconds(self._node)
        if self._leaps.leapt(now, time.monotonic()) and not is_simulated(self._node):
            self._flight = None
        return now

    def _stream(self) -> None:
        due = time.monotonic()
        while not self._closing.wait(due - time.monotonic()):
            due = max(due + self._period, time.monotonic())
            with self._lock:
                now, flight = self._read_clock(), self._flight
                # A clock that stands still has no new setpoint, and one that went back has a stale one.
                if flight is None or now <= self._last:
                    continue
                self._last = now
            self._publisher.publish(
                setpoint_bytes(flight.trajectory, now - flight.start_time, now, self._frame_id)
            )
