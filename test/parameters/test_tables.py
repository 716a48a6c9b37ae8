"""The manual's tables of parameters say what the declarations say."""

import re
from fnmatch import fnmatch
from pathlib import Path

import pytest

from stitcher_ros.parameters.config import OPTIONS, SENSOR_GROUPS

MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in Path(__file__).parents[2].glob("docs/*.md"))
ROWS = re.findall(r"^\| `([\w.]+)` (\|.*\|.*\|.*\|)$", MANUAL, re.MULTILINE)
FIXED = r"Fixed at the start:(.*?)Of those(.*?)can change"
# Further sensors have the first one's parameters.
TABLED = [option for option in OPTIONS if not option.name.startswith(SENSOR_GROUPS[1:])]


def shown(value):
    if isinstance(value, tuple):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, str):
        return f"`{value}`" if value else "none"
    return f"{value:g}"


def cells(option):
    """A row after its name: the default, the range and the help."""
    allowed = ", ".join(map(shown, option.choices))
    if option.high < float("inf"):
        allowed = f"{option.low:g} to {option.high:g}"
    description = option.description.replace("|", r"\|")  # A bare one would end the cell.
    return f"| {shown(option.default)} | {allowed} | {description} |".replace("|  |", "| |")


@pytest.mark.parametrize("option", TABLED, ids=lambda option: option.name)
def test_a_parameter_has_its_row(option):
    assert (option.name, cells(option)) in ROWS, f"Add: | `{option.name}` {cells(option)}"


def test_no_row_is_of_a_parameter_that_is_gone():
    names = {option.name for option in OPTIONS}
    groups = {name.partition(".")[0] for name in names if "." in name}
    assert {name for name, _ in ROWS if "." in name and name.partition(".")[0] in groups} <= names


def test_the_manual_lists_the_parameters_that_cannot_change_while_the_node_runs():
    page = (Path(__file__).parents[2] / "docs" / "parameters.md").read_text(encoding="utf-8")
    fixed, but = (re.findall(r"`([\w.*]+)`", part) for part in re.search(FIXED, page, re.DOTALL).groups())
    for option in TABLED:
        is_listed = any(fnmatch(option.name, pattern) for pattern in fixed) and option.name not in but
        assert is_listed != option.live, option.name
