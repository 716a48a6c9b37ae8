"""`stitcher check` on the live topics of the simulator's node."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("rotorpy")

from ros_harness import PATIENCE, RosGraph
from sensor_msgs.msg import PointCloud2


def test_the_simulated_lidar_is_measured_and_placed(tmp_path):
    with RosGraph(tmp_path) as ros:
        ros.start("sim_node", {"map": "office", "sensor.name": "vlp16", "scan_rate": 5.0})
        scans = ros.listen(PointCloud2, "scan", 1)
        ros.wait_for(lambda: len(scans) > 2, "scans")
        done = subprocess.run(
            [sys.executable, "-m", "stitcher_ros", "check", "--sensor", "vlp16", "--seconds", "3"],
            env=os.environ | {"ROS_DOMAIN_ID": str(ros.domain), "ROS_LOG_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
    text = " ".join(done.stdout.split())
    assert text.startswith("/scan: "), done.stderr
    assert "azimuth -180.0° to 180.0°" in text and "units metres" in text
    assert "placed by" in text and "occupied voxels" in text
