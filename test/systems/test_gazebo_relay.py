"""The relay node beside a real Gazebo, which it did not start."""

import subprocess
from contextlib import closing

import numpy as np
import pytest
from gazebo_harness import private_network, require_gazebo
from nav_msgs.msg import Odometry
from ros_harness import RosGraph
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from stitcher_ros.ros.clouds import points_from_cloud
from stitcher_ros.ros.runtime import seconds
from stitcher_ros.sim.gazebo.install import find_gazebo
from stitcher_ros.sim.gazebo.process import ChildProcess

# A camera that faces a wall 4 m away, and slides along it at 0.5 m/s to its own left.
WORLD = """<sdf version="1.9"><world name="yard">
  <physics type="ignored"><max_step_size>0.004</max_step_size></physics><gravity>0 0 0</gravity>
  <plugin filename="gz-sim-physics-system" name="gz::sim::systems::Physics"/>
  <plugin filename="gz-sim-scene-broadcaster-system" name="gz::sim::systems::SceneBroadcaster"/>
  <plugin filename="gz-sim-sensors-system" name="gz::sim::systems::Sensors"/>
  <model name="wall"><static>true</static><pose>2 5.5 0 0 0 0</pose>
    <link name="link"><visual name="v"><geometry><box><size>900 1 20</size></box></geometry></visual></link>
  </model>
  <model name="rig"><pose degrees="true">2 0.75 3 0 0 90</pose>
    <link name="camera_link"><pose>0.25 0 0 0 0 0</pose><sensor name="depth" type="depth_camera">
      <topic>depth_camera</topic><update_rate>5</update_rate><gz_frame_id>camera_link</gz_frame_id>
      <camera><image><width>32</width><height>24</height></image><clip><far>10</far></clip></camera>
    </sensor></link>
    <plugin filename="gz-sim-velocity-control-system" name="gz::sim::systems::VelocityControl">
      <initial_linear>0 0.5 0</initial_linear>
    </plugin>
  </model>
</world></sdf>"""


def test_it_relays_a_gazebo_and_names_each_thing_that_goes_wrong_with_it(tmp_path):
    require_gazebo()
    network, gazebo = private_network(), find_gazebo()
    (tmp_path / "yard.sdf").write_text(WORLD)
    with RosGraph(tmp_path) as ros:
        clocks, scans = ros.listen(Clock, "/clock"), ros.listen(PointCloud2, "scan")
        poses = ros.listen(Odometry, "stitcher_gazebo/odom")
        wanted = {
            "model": "rig",
            "link": "camera_link",
            "cloud_topic": "/depth_camera/points",
            "use_sim_time": True,
        }
        wanted |= {"cloud_stride": 2, "cloud_period": 0.3}
        relay = ros.start("gazebo.relay", wanted, environment=network)
        ros.wait_for(lambda: "Waiting for Gazebo" in relay.log, "a word of the missing Gazebo")

        arguments = ["-s", "-r", "--headless-rendering", str(tmp_path / "yard.sdf")]
        with closing(ChildProcess(gazebo, arguments, network)):
            ros.wait_for(lambda: len(scans) > 2 and len(poses) > 9 and clocks, "clouds, poses and the clock")
            scan, pose = scans[-1], poses[-1]
            assert (scan.height, scan.width, scan.header.frame_id) == (12, 16, "camera_link")
            assert points_from_cloud(scan)[:, 0] == pytest.approx(np.full(12 * 16, 4.0), abs=1e-3)
            assert seconds(scan.header.stamp) - seconds(scans[-2].header.stamp) >= 0.3
            at, twist = pose.pose.pose.position, pose.twist.twist.linear
            assert (at.x, at.y, at.z) == pytest.approx((2 - 0.5 * seconds(pose.header.stamp), 1, 3), abs=0.01)
            assert (twist.x, twist.y, twist.z) == pytest.approx((0, 0.5, 0), abs=1e-3)
            ros.wait_for(lambda: seconds(clocks[-1].clock) >= seconds(scan.header.stamp), "the clock")

            typos = (
                {"model": "rigg", "publish_clock": False},
                {"cloud_topic": "/depth", "publish_clock": False},
            )
            strays = [ros.start("gazebo.relay", typo, environment=network) for typo in typos]
            ros.wait_for(lambda: "no moving model named 'rigg'. What moves there is: rig" in strays[0].log)
            ros.wait_for(lambda: "no cloud on /depth. Its topics of points are: /depth_cam" in strays[1].log)
            assert [stray.interrupt() for stray in strays] == [0, 0]

            reset = [gazebo.words[0], "service", "-s", "/world/yard/control", "--timeout", "60000"]
            reset += ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
            subprocess.run([*reset, "--req", "reset: {time_only: true}"], env=gazebo.variables | network)
            ros.wait_for(lambda: "Gazebo was reset" in relay.log, "a word of the reset")
        ros.wait_for(lambda: "Gazebo has died" in relay.log, "a word of the death")
        assert relay.interrupt() == 0
