import dataclasses
import re
from pathlib import Path

import pytest

import stitcher_ros
from stitcher_ros.values.plan import Stats

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
PYTHON_PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_python_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", PYTHON_PAGE, re.DOTALL)[1], {})
    assert "goal_occupied" in capsys.readouterr().out


def test_the_pilots_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "pilot.md").read_text("utf-8"), re.DOTALL)[1], {})
    assert "Arrived at (18, 0, 3)" in capsys.readouterr().out


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in stitcher_ros.__all__ if f"`{name}" not in manual] == []


@pytest.mark.parametrize("file", ["setup.py", "package.xml"])
def test_the_version_is_the_same_everywhere(file):
    assert re.search(
        rf"version(=\"|>){stitcher_ros.__version__}[\"<]", (ROOT / file).read_text(encoding="utf-8")
    )


def test_the_python_page_names_every_figure_of_a_plan():
    assert [field.name for field in dataclasses.fields(Stats) if f"`{field.name}`" not in PYTHON_PAGE] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_within_the_project_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
