"""Where each node's executable starts. It imports no ROS, so it can say what to do where there is none."""

import importlib
import sys

_NO_ROS_STATUS = 2


def planner() -> None:
    _run("planner.node")


def map_server() -> None:
    _run("map_node")


def sim() -> None:
    _run("sim_node")


def px4() -> None:
    _run("px4.node")


def gazebo() -> None:
    _run("gazebo.relay")


def gazebo_sim() -> None:
    _run("gazebo.sim_node")


def _run(module: str) -> None:
    try:
        node = importlib.import_module(f"stitcher_ros.ros.{module}")
    except ModuleNotFoundError as error:
        missing = (error.name or "").partition(".")[0]
        if not (missing == "rclpy" or missing.endswith(("_msgs", "_srvs", "_interfaces"))):
            raise
        print(
            f"This node needs ROS 2, and {sys.executable} cannot import {missing}. Source ROS's setup.bash, "
            "in an environment made from ROS's own Python. With no ROS install, `make setup` in a checkout "
            "brings its wheels. `stitcher plan` and `stitcher fly` need no ROS.",
            file=sys.stderr,
        )
        raise SystemExit(_NO_ROS_STATUS) from None
    node.main()
