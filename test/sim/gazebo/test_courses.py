import numpy as np
import pytest

from stitcher_ros.formats import read_points
from stitcher_ros.sim.gazebo.courses import GOAL, START, course_sdf


@pytest.mark.parametrize("seed", range(5))
def test_a_course_blocks_the_straight_way_and_leaves_both_ends_free(seed, tmp_path):
    assert course_sdf(seed) == course_sdf(seed) != course_sdf(seed + 1)
    (tmp_path / "course.sdf").write_text(course_sdf(seed))
    slab = np.array([-3, -9, 1.3]), np.array([27, 9, 1.7])
    points = read_points(tmp_path / "course.sdf", box=slab)
    assert abs(points[:, 1]).min() < 0.1
    assert min(np.linalg.norm(points - end, axis=1).min() for end in (START, GOAL)) > 1
