"""The planner node on what real drivers send, over real DDS."""

import numpy as np
import pytest
from driver_samples import camera_info, lidar_cloud, off_the_walls, sweep
from rclpy.time import Time
from ros_harness import LATCHED, RosGraph
from sensor_msgs.msg import CameraInfo, Image, LaserScan, PointCloud2
from sensor_rig import LIDAR, PLACE, ROOMY, SHARP, Rig
from std_srvs.srv import Trigger

from stitcher_ros.ros.clouds import cloud_from_points, points_from_cloud


@pytest.fixture
def ros(tmp_path):
    with RosGraph(tmp_path) as graph:
        yield graph


def test_a_depth_image_maps_sharp_walls_once_its_camera_info_comes(ros):
    rig = Rig(ros, ROOMY | {"sensor.name": "depth", "sensor.rpy_deg": [0, 10, 0]}, yaw_rate=0.5)
    rig.keep_sending("depth/image", Image, lambda time: rig.image(time, (0, 10, 0)))
    rig.refusal("no CameraInfo has come on /depth/camera_info")
    ros.node.create_publisher(CameraInfo, "depth/camera_info", LATCHED).publish(camera_info())
    rig.planner.status(code="ok")
    assert off_the_walls(rig.mapped()).max() < SHARP


@pytest.mark.parametrize("driver", ["livox", "velodyne"])
def test_a_lidar_that_yaws_at_two_radians_a_second_maps_sharp_walls(ros, driver):
    rig = Rig(ros, LIDAR, yaw_rate=2.0)
    rig.keep_sending("scan", PointCloud2, lambda time: lidar_cloud(driver, *sweep(rig.pose_at, time)))
    assert off_the_walls(rig.mapped()).max() < SHARP


def test_clouds_in_a_frame_that_is_not_level_map_level_walls(ros):
    tilt = [0, 30, 0]
    rig = Rig(ros, LIDAR | {"odom.rpy_deg": tilt}, frame="camera_init", imu=tilt)

    def registered(time):
        points = rig.imu.apply(sweep(rig.pose_at, time)[0]) + PLACE
        return cloud_from_points(rig.imu.inv().apply(points), "camera_init", Time(seconds=time).to_msg())

    rig.keep_sending("scan", PointCloud2, registered)
    assert off_the_walls(rig.mapped()).max() < SHARP


def test_a_wrong_type_a_wrong_frame_and_another_clock_are_each_named_with_a_cure(ros):
    rig = Rig(ros, LIDAR | {"sensor.timeout": 0.6})
    with RosGraph(ros.folder, ros.domain) as driver:  # One participant cannot give a topic two types.
        driver.node.create_publisher(LaserScan, "scan", 1)
        assert "3D sensor" in rig.refusal("/scan carries sensor_msgs/msg/LaserScan")
    sent = {}

    def cloud(time):
        points, times = sweep(rig.pose_at, time, step_deg=2)
        return lidar_cloud("ouster", points, times - sent.get("lag", 0), sent.get("frame", "os_sensor"))

    rig.keep_sending("scan", PointCloud2, cloud)
    for fault, cause, cure in [
        ({"frame": "camera_init"}, "in the frame 'camera_init'", "frame_id"),
        ({"frame": "os_lidar"}, "turned 180°", "sensor.rpy_deg"),
        ({"lag": 3700}, "behind this node's clock", "ROS's time"),
    ]:
        rig.planner.status(code="ok")
        sent = fault
        assert cure in rig.refusal(cause)
        sent = {}
    rig.planner.status(code="ok")
    assert off_the_walls(rig.mapped()).max() < SHARP


def test_a_lidar_and_a_downward_camera_fill_one_map(ros):
    rig = Rig(ros, LIDAR | {"sensor2.name": "depth", "sensor2.rpy_deg": [0, 90, 0]})
    rig.keep_sending("scan", PointCloud2, lambda time: lidar_cloud("ouster", *sweep(rig.pose_at, time)))

    def is_below(points):
        return np.hypot(*points[:, :2].T) < 1

    assert not is_below(rig.mapped()).any()
    ros.wait_for(lambda: "'sensor2' is not used" in rig.planner.status_now()["warnings"], "the warning")
    ros.node.create_publisher(CameraInfo, "depth2/camera_info", LATCHED).publish(camera_info())
    rig.keep_sending("depth2/image", Image, lambda time: rig.image(time, (0, 90, 0)))
    assert off_the_walls(rig.mapped(lambda points: is_below(points).sum() > 200)).max() < SHARP


def test_a_saved_map_keeps_unseen_space_shut_and_as_a_prior_gives_only_its_obstacles(ros):
    (ros.folder / "a_file").touch()
    rig, path = Rig(ros, LIDAR | {"save_path": ros.folder / "a_file" / "room.bt"}), ros.folder / "room.bt"
    rig.keep_sending("scan", PointCloud2, lambda time: lidar_cloud("ouster", *sweep(rig.pose_at, time)))
    rig.mapped()
    failed = ros.call(Trigger, "stitcher/save_map")
    assert not failed.success and "a_file" in failed.message
    assert rig.planner.set_parameter("save_path", str(path)).successful
    assert ros.call(Trigger, "stitcher/save_map").success

    clouds = {}
    for name, parameters in {"whole": {}, "prior": {"launch.sensor.name": "lidar"}}.items():
        clouds[name] = ros.listen(PointCloud2, name, LATCHED)
        ros.start("map_node", {"map": path} | parameters, ["-r", f"map_cloud:={name}"])
    ros.wait_for(lambda: all(clouds.values()), "both maps")
    whole, prior = (off_the_walls(points_from_cloud(heard[0])).max() for heard in clouds.values())
    assert prior < 0.15 and whole > 1  # The lidar sees nothing right above it.
