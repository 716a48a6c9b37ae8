"""Node processes that are cut off from every other ROS system, and that end with the demo."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import rclpy
from rclpy.logging import LoggingSeverity, set_logger_level
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stitcher_ros.values.errors import invalid_input

_DOMAINS = range(215, 233)  # Seldom used, and their ports are clear of Linux's ephemeral range.
# Each of these can lead discovery to other machines.
_PEER_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_SHARED_TOPICS = (
    "map_cloud",
    "/stitcher_fleet",
    "/diagnostics",
)  # All of our nodes share these, and no one else.
_EXIT_PATIENCE = 10.0  # Seconds.


def private_environment(inherited: Mapping[str, str], log_folder: Path) -> dict[str, str]:
    """The environment for a ROS system that stays on this machine, and out of the user's own domain."""
    domains = [str(domain) for domain in _DOMAINS if str(domain) != inherited.get("ROS_DOMAIN_ID")]
    return {name: value for name, value in inherited.items() if name not in _PEER_SETTINGS} | {
        "ROS_DOMAIN_ID": domains[os.getpid() % len(domains)],
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_LOCALHOST_ONLY": "1",  # Humble's name for the same.
        "ROS_LOG_DIR": str(log_folder),
    }


class PrivateGraph:
    """This process's own node, and the node processes that were started beside it."""

    def __init__(self, node: Node, log_folder: Path, cleanup: ExitStack) -> None:
        self.node = node
        self._log_folder, self._cleanup = log_folder, cleanup
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(
        self, module: str, parameters: Mapping[str, object], namespace: str = "", clocked: bool = False
    ) -> subprocess.Popen[bytes]:
        """Run one of this package's nodes, in a namespace within ours. `clocked` follows our `clock`."""
        ours, name = self.node.get_namespace(), f"{namespace} {module}".strip()
        command = [sys.executable, "-c", f"from stitcher_ros.ros.{module} import main; main()"]
        command += ["--ros-args", "-r", f"__ns:={ours}/{namespace}".rstrip("/")]
        for topic in _SHARED_TOPICS:
            command += ["-r", f"{topic}:={ours}/{topic.lstrip('/')}"]
        if clocked:
            command += ["-r", f"/clock:={ours}/clock", "-p", "use_sim_time:=true"]
        for key, value in parameters.items():
            command += ["-p", f"{key}:={value}"]
        with (self._log_folder / name).open("wb") as log:
            self._processes[name] = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        self._cleanup.callback(_stop, self._processes[name])
        return self._processes[name]

    def unspun_node(self) -> Node:
        """A second node beside ours, whose messages wait until they are taken."""
        node = rclpy.create_node("recorder", namespace=self.node.get_namespace())
        self._cleanup.callback(node.destroy_node)
        return node

    def check_alive(self) -> None:
        """Raise PlanningError, with its output, if a node has ended."""
        for module, process in self._processes.items():
            if process.poll() is not None:
                output = (self._log_folder / module).read_text(errors="replace")
                raise invalid_input(f"{module} ended with status {process.returncode}:\n{output}")


@contextmanager
def private_graph() -> Iterator[PrivateGraph]:
    """Start ROS. A namespace of its own keeps the demo's goals from any vehicle that shares its domain."""
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="stitcher-demo-")))
        cleanup.enter_context(patch.dict(os.environ, private_environment(os.environ, folder), clear=True))
        # To be killed is then like Ctrl-C, and leaves no node behind.
        cleanup.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        set_logger_level("rcl", LoggingSeverity.ERROR)  # Jazzy warns of Humble's setting.
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.try_shutdown)
        node = rclpy.create_node("demo", namespace=f"stitcher_demo_{os.getpid()}")
        cleanup.callback(node.destroy_node)
        yield PrivateGraph(node, folder, cleanup)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        process.wait(_EXIT_PATIENCE)
    process.kill()
    process.wait()
