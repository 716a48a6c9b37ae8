"""Real nodes as separate processes, on a DDS domain of their own, and a probe that talks to them.

with RosGraph(tmp_path) as ros:
    ros.start("map_node", {"map": "walls"})
    clouds = ros.listen(PointCloud2, "map_cloud", LATCHED)
    ros.wait_for(lambda: clouds, "a cloud")
"""

import contextlib
import fcntl
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor

from stitcher_ros.ros.runtime import LATCHED

__all__ = ["LATCHED", "NodeProcess", "RosGraph"]

PATIENCE = 180.0  # Seconds: enough to compile the planner on a busy machine.


def claim_domain():
    """A domain that no other test run on this machine holds, and the open file that holds it."""
    for step in range(50):
        domain = 50 + (os.getpid() + step) % 50
        lock = Path(tempfile.gettempdir(), f"stitcher-test-domain-{os.getuid()}-{domain}.lock").open("w")  # noqa: SIM115
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            lock.close()
        else:
            return domain, lock
    raise RuntimeError("every test domain is taken")


class NodeProcess(subprocess.Popen):
    """A running node, with its output in a file."""

    def __init__(self, command, log_path, environment):
        self.log_path = log_path
        with log_path.open("wb") as log:
            super().__init__(command, stdout=log, stderr=subprocess.STDOUT, env=environment)

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def interrupt(self):
        """Press Ctrl-C, and return the exit status."""
        self.send_signal(signal.SIGINT)
        return self.wait(PATIENCE)


class RosGraph:
    """Node processes, and `self.node`: a probe that spins on a thread of its own."""

    def __init__(self, folder, domain=None):
        """With a `domain`, it joins the graph that holds that one."""
        self.folder = Path(folder)
        self.processes = []
        self.domain, self._lock = claim_domain() if domain is None else (domain, contextlib.ExitStack())
        self._context = rclpy.Context()
        self._context.init(args=[], domain_id=self.domain)
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.send_signal(signal.SIGINT)
        for process in self.processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.wait()
        self._closing = True
        self._executor.wake()
        self._thread.join()
        self.node.destroy_node()
        self._context.try_shutdown()
        self._lock.close()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(0.1)

    def start(self, module, parameters=None, arguments=(), environment=None, host=()):
        """Run `main` of stitcher_ros.ros.<module>, with parameters and further ROS arguments."""
        command = [sys.executable, "-c", f"from stitcher_ros.ros.{module} import main; main()", "--ros-args"]
        command += map(str, arguments)
        for name, value in (parameters or {}).items():
            text = value if isinstance(value, str | os.PathLike) else json.dumps(value)
            command += ["-p", f"{name}:={text}"]
        ours = {"ROS_DOMAIN_ID": str(self.domain), "ROS_LOG_DIR": str(self.folder)}
        log_path = self.folder / f"{module}-{len(self.processes)}.log"
        self.processes.append(
            NodeProcess([*host, *command], log_path, os.environ | ours | (environment or {}))
        )
        return self.processes[-1]

    def wait_for(self, condition, what="the condition", patience=PATIENCE):
        """The first true result of `condition()`. Fails, with every log, if a node crashes or time is up."""
        deadline = time.monotonic() + patience
        while not (result := condition()):
            crashed = any(process.poll() == 1 for process in self.processes)
            if crashed or time.monotonic() > deadline:
                logs = "".join(f"\n--- {p.log_path.name}\n{p.log}" for p in self.processes)
                raise AssertionError(f"{'a node crashed' if crashed else 'gave up'} waiting for {what}{logs}")
            time.sleep(0.005)
        return result

    def listen(self, kind, topic, qos=100):
        """A list that grows with each message on a topic."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def publisher(self, kind, topic, qos=10, subscribers=1):
        """A publisher, once so many subscriptions have matched it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_for(lambda: publisher.get_subscription_count() >= subscribers, f"a subscriber to {topic}")
        return publisher

    def call(self, kind, service, request=None):
        """Call a service, and return its response."""
        client = next((client for client in self.node.clients if client.srv_name == service), None)
        client = client or self.node.create_client(kind, service)
        self.wait_for(client.service_is_ready, f"the service {service}")
        future = client.call_async(request or kind.Request())
        self.wait_for(future.done, f"an answer from {service}")
        return future.result()
