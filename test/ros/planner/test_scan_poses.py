import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.ros.frames import Placement, UnknownFrameError
from stitcher_ros.ros.planner.scan_poses import OdometryTrack, ScanPoses

CAMERA = Header(frame_id="camera")


class Frames:
    """In place of tf2: each known pair of frames, with the last time that it is known for."""

    world = "map"

    def __init__(self, known=None):
        self.known, self.has_tf2 = known, known is not None

    def between(self, outer, inner, stamp=None):
        placement, until = self.known.get((outer, inner), (None, None))
        if placement is None or (stamp and stamp.sec > until):
            raise UnknownFrameError("Not known.")
        return placement

    def lookup(self, name, header):
        if header.frame_id != self.world:
            raise UnknownFrameError(f"The {name} is in the frame '{header.frame_id}'.")


def body_at(time):
    """Along x at 2 m/s, turning at 3 rad/s through ±π."""
    return Placement(Rotation.from_euler("z", 3 * time).as_matrix(), np.array([2 * time, 0, 1]))


def poses_of(times, frames=None, **sensor):
    odometry = OdometryTrack()
    for time in times:
        odometry.observe(body_at(time), time, "map", "base_link")
    return ScanPoses(frames or Frames(), odometry, SensorOptions(**{"name": "lidar"} | sensor), "sensor")


@pytest.mark.parametrize("time", [0.0, 0.33, 1.04, 1.1, 2.0])
def test_a_scan_is_placed_between_two_odometry_messages_by_its_mounting(time):
    poses = poses_of([*np.linspace(0, 2, 21), 1.9], name="d435", position=(0.5, 0, 0), rpy_deg=(0, 30, 0))
    (pose, frame), body = poses.find(CAMERA, time), body_at(time)
    ahead_and_down = body.apply(np.array([0.5 + 2 * np.cos(np.pi / 6), 0, -1]))
    assert frame is None and pose.apply(np.array([0, 0, 2])) == pytest.approx(ahead_and_down)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([], "No odometry"),
        ([0.8, 0.9], "0.10 s after"),
        ([5, 6], "5.00 s before"),
        ([0.7, 1.2], "gap of 0.50 s"),
    ],
)
def test_no_pose_is_guessed(times, cause):
    with pytest.raises(UnknownFrameError, match=cause):
        poses_of(times).find(CAMERA, 1.0)


def test_a_clock_that_is_set_back_starts_the_track_again():
    assert poses_of([50, 51, 1.0, 1.1]).find(CAMERA, 1.05)[0].translation == pytest.approx([2.1, 0, 1])


def test_a_scan_that_is_in_the_world_frame_is_taken_back_to_the_sensor():
    pose, frame = poses_of([1.0], position=(0.5, 0, 0)).find(Header(frame_id="map"), 1.0)
    assert frame.apply(body_at(1.0).apply(np.array([3.0, 1, 0]))) == pytest.approx([2.5, 1, 0])
    assert pose.translation == pytest.approx(body_at(1.0).apply(np.array([0.5, 0, 0])))


def test_tf2_is_waited_for_if_it_has_the_frame_and_else_may_give_the_mounting():
    there = Placement(np.eye(3), np.array([0.0, 0, 7]))
    poses = poses_of([1.0], Frames({("map", "camera"): (there, 0)}))
    assert poses.find(CAMERA, 0.0)[0] is there
    late = Header(frame_id="camera")
    late.stamp.sec = 1
    with pytest.raises(UnknownFrameError):
        poses.find(late, 1.0)
    poses = poses_of([1.0], Frames({("base_link", "camera"): (there, 0)}), position=(1, 1, 1))
    assert poses.find(late, 1.0)[0].translation == pytest.approx([2, 0, 8])


@pytest.mark.parametrize("frame", ["odom", "/uav1/odom", "camera_init"])
def test_a_scan_in_another_fixed_frame_is_not_taken_for_the_sensors_own(frame):
    with pytest.raises(UnknownFrameError, match=f"in the frame '{frame}'"):
        poses_of([1.0]).find(Header(frame_id=frame), 1.0)


def test_an_ousters_turned_frame_is_placed_only_once_something_says_how():
    header, turned = Header(frame_id="os_lidar"), Placement(np.diag([-1.0, -1, 1]), np.zeros(3))
    with pytest.raises(UnknownFrameError, match=r"sensor.rpy_deg to \[0, 0, 180\]"):
        poses_of([0.0]).find(header, 0.0)
    on_tf = Frames({("base_link", "os_lidar"): (turned, 0)})
    for poses in (poses_of([0.0], rpy_deg=(0, 0, 180)), poses_of([0.0], on_tf)):
        assert poses.find(header, 0.0)[0].rotation == pytest.approx(turned.rotation)
