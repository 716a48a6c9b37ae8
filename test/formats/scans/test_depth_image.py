import numpy as np
import pytest
from driver_samples import camera_info, depth_image, depths, off_the_walls
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo

from stitcher_ros import PlanningError
from stitcher_ros.formats.scans.depth_image import Pinhole, depth_points

PLACE, TURN = (1.0, 2.0, 1.5), Rotation.from_euler("xyz", (10, 20, 50), degrees=True)
INFO = camera_info()


def in_room(points):
    right, down, ahead = points.T
    return TURN.apply(np.column_stack([ahead, -right, -down])) + PLACE


@pytest.mark.parametrize(
    "layout", [("16UC1", "<", 0), ("mono16", ">", 6), ("32FC1", "<", 3), ("32FC1", ">", 0)]
)
def test_every_pixel_lies_on_a_wall_and_just_fills_the_view(layout):
    image, camera = depth_image(depths(INFO, PLACE, TURN), *layout), Pinhole.of(INFO)
    points = depth_points(image, image.data, camera)
    assert off_the_walls(in_room(points)).max() < 1e-3
    for view, axis in ((camera.azimuth_deg, 0), (camera.elevation_deg, 1)):
        angles = -np.degrees(np.arctan2(points[:, axis], points[:, 2]))
        assert 0 < angles.min() - view[0] < camera.step_deg / 2 > view[1] - angles.max() > 0


def test_a_binned_part_of_the_picture_lies_on_the_walls_too():
    info = camera_info()
    info.binning_x = info.binning_y = 2
    info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = 20, 10, 100, 80
    image = depth_image(np.ascontiguousarray(depths(INFO, PLACE, TURN)[10:90:2, 20:120:2]))
    assert off_the_walls(in_room(depth_points(image, image.data, Pinhole.of(info)))).max() < 1e-3


def test_no_special_value_becomes_a_surface():
    camera = Pinhole.of(camera_info(4, 1))
    counts = depth_image(np.array([[0, 65.535, 0, 2]]))
    assert depth_points(counts, counts.data, camera)[:, 2] == pytest.approx([0, 0, 0, 2])
    floats = depth_image(np.array([[np.nan, np.inf, -np.inf, -1]]), "32FC1")
    assert str(depth_points(floats, floats.data, camera)[:, 2].tolist()) == "[nan, inf, -inf, -inf]"


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [("encoding", "rgb8", "not its colour"), ("width", 80, "is for 160 × 120"), ("step", 322, "malformed")],
)
def test_an_image_that_cannot_be_read_is_refused_by_cause(field, value, cause):
    image = depth_image(np.ones((120, 160)))
    setattr(image, field, value)
    with pytest.raises(PlanningError, match=cause):
        depth_points(image, image.data, Pinhole.of(INFO))


def test_a_camera_that_is_not_calibrated_is_refused():
    with pytest.raises(PlanningError, match="Calibrate"):
        Pinhole.of(CameraInfo(width=160, height=120))
