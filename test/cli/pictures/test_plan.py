"""The library's picture of a plan."""

import numpy as np
import pytest
from PIL import Image

from stitcher_ros import ObstacleMap, Planner, PlanningError
from stitcher_ros.cli.pictures.plan import draw_plan


def test_a_plan_is_drawn_in_the_formats_that_we_offer(tmp_path):
    planner = Planner(ObstacleMap([(0, 0, 1)], bounds=((-3, -3, 0), (3, 3, 2))))
    plan = planner.plan((-2, 0, 1), (2, 0, 1))
    draw_plan(str(tmp_path / "a.png"), plan, planner)
    assert np.asarray(Image.open(tmp_path / "a.png")).std() > 10
    with pytest.raises(PlanningError, match="must end in"):
        draw_plan(tmp_path / "a.doc", plan, planner)
    with pytest.raises(PlanningError, match="a plan and its Planner"):
        draw_plan(tmp_path / "a.png", plan.trajectory, planner)
