"""The manual's tables of parameters say what the declarations say."""

import re
from pathlib import Path

import pytest

from stitcher_ros.parameters.config import OPTIONS

MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in Path(__file__).parents[2].glob("docs/*.md"))
ROWS = re.findall(r"^\| `([\w.]+)` (\|.*\|.*\|.*\|)$", MANUAL, re.MULTILINE)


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
    return f"| {shown(option.default)} | {allowed} | {option.description} |".replace("|  |", "| |")


@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.name)
def test_a_parameter_has_its_row(option):
    assert (option.name, cells(option)) in ROWS, f"Add: | `{option.name}` {cells(option)}"


def test_no_row_is_of_a_parameter_that_is_gone():
    names = {option.name for option in OPTIONS}
    groups = {name.partition(".")[0] for name in names if "." in name}
    assert {name for name, _ in ROWS if "." in name and name.partition(".")[0] in groups} <= names
