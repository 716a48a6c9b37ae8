import subprocess
import sys

import pytest

NO_ROS = """
import sys

class NoRos:
    def find_spec(self, name, *_):
        if name == "rclpy" or name.endswith(("_msgs", "_srvs", "_interfaces")):
            raise ModuleNotFoundError(name=name)

sys.meta_path.insert(0, NoRos())
from stitcher_ros.ros import executables
getattr(executables, sys.argv[1])()
"""


@pytest.mark.parametrize("name", ["planner", "map_server", "sim", "px4", "gazebo", "gazebo_sim"])
def test_with_no_ros_a_node_says_so_and_how_to_get_it(name):
    result = subprocess.run([sys.executable, "-c", NO_ROS, name], capture_output=True, text=True)
    assert result.returncode == 2
    assert "needs ROS 2" in result.stderr and "Traceback" not in result.stderr
