"""`stitcher plan --mission`."""

import numpy as np
import pytest
from matplotlib.patches import Polygon

from stitcher_ros import read_flight, read_mission
from stitcher_ros.cli.main import main
from stitcher_ros.cli.pictures import flight, overview


@pytest.fixture
def figures(monkeypatch):
    drawn = []
    for module in (flight, overview):
        monkeypatch.setattr(module, "save_figure", lambda figure, _: drawn.append(figure))
    return drawn


def outlines(figure):
    return [patch.get_xy()[:-1].tolist() for patch in figure.axes[0].patches if isinstance(patch, Polygon)]


def test_the_example_is_planned_from_the_ground_to_home_and_keeps_its_zones(tmp_path, capsys, figures):
    flags = ["--mission", "inspection", "--out", str(tmp_path / "a.csv"), "--plot", str(tmp_path / "a.png")]
    assert main(["plan", "warehouse", *flags]) == 0
    assert "landing is not in this plan" in capsys.readouterr().out
    record, mission = read_flight(tmp_path / "a.csv"), read_mission("inspection")
    assert record.position[[0, -1]] == pytest.approx(np.array([(0, 0, 0), (0, 0, 1.5)]))
    for waypoint in mission.waypoints:
        is_there = np.linalg.norm(record.position - waypoint.position, axis=1) < 0.05 + waypoint.radius
        assert is_there.any() and 0.01 * is_there.sum() >= waypoint.dwell
    for zone in mission.zones:  # They are rectangles.
        inside = (
            (zone.polygon.min(0) < record.position[:, :2]) & (record.position[:, :2] < zone.polygon.max(0))
        ).all(1)
        assert inside.any() == bool(zone.max_speed)
        assert (np.linalg.norm(record.velocity[inside], axis=1) <= zone.max_speed + 1e-6).all()
    assert outlines(figures[0]) == [zone.polygon.tolist() for zone in mission.zones]


def test_the_picture_of_a_refusal_shows_the_zone_in_the_way(tmp_path, capsys, figures):
    wall = [[3.0, -9.0], [4.0, -9.0], [4.0, 9.0], [3.0, 9.0]]
    (tmp_path / "m.yaml").write_text(f"waypoints: [[12, 0, 1.5]]\nzones: [{{polygon: {wall}}}]")
    flags = [
        "--mission",
        str(tmp_path / "m.yaml"),
        "--start",
        "0",
        "0",
        "1.5",
        "--plot",
        str(tmp_path / "a.png"),
    ]
    assert main(["plan", "warehouse", *flags]) == 1
    assert "no_route" in capsys.readouterr().err and outlines(figures[0]) == [wall]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--mission inspection --via 1 1 1", "--via cannot add"),
        ("--goal 1 1 1", "needs a --start"),
        ("--start 0 0 1 --goal 1 1 1 --datum 47 8 400", "--datum places a --mission"),
        ("--mission lost.plan", "does not exist"),
        ("--mission m.txt --out m.txt", "would overwrite --mission"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(capsys, flags, cause):
    assert main(["plan", "warehouse", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
