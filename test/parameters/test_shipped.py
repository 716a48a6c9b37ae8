import shutil
from pathlib import Path

import pytest

from stitcher_ros import PlanningError
from stitcher_ros.parameters import shipped
from stitcher_ros.parameters.reading import read_parameters

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["agile", "config/agile.yaml"])
def test_a_shipped_file_is_found_by_name_from_any_folder(name):
    assert read_parameters(name) == read_parameters(ROOT / "config" / "agile.yaml") != read_parameters()


def test_it_is_found_where_pip_and_colcon_put_it(tmp_path, monkeypatch):
    share = tmp_path / "prefix/share/stitcher_ros"
    shutil.copytree(ROOT / "config", share / "config")
    shutil.copy(ROOT / "package.xml", share)
    monkeypatch.setattr(shipped, "_PACKAGE", tmp_path / "prefix/lib/python3.12/site-packages/stitcher_ros")
    assert shipped.config_path("px4") == share / "config" / "px4.yaml"


def test_a_file_of_the_users_own_comes_first_and_is_not_stood_in_for():
    Path("agile").write_text("limits.max_speed: 1")
    assert read_parameters("agile").limits.max_speed == 1
    with pytest.raises(PlanningError, match=r"px4\.yaml"):
        read_parameters("px4.yaml")
    with pytest.raises(PlanningError, match="named: agile, gazebo"):
        read_parameters("agil")
