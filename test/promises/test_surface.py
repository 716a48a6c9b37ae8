"""Every name, argument, flag and parameter of release 0.2.0 is still there. Never edit its `surface.json`."""

import json
from pathlib import Path
from xml.etree import ElementTree

import public_surface
import pytest

from stitcher_ros.parameters.config import OPTIONS

RELEASED = json.loads((Path(__file__).parent / "stored/0.2.0/surface.json").read_text())
LAUNCH = Path(__file__).parents[2] / "launch"


def test_names_keep_their_arguments_in_order_and_need_no_new_ones():
    today = public_surface.names()
    for name, arguments in RELEASED["names"].items():
        old, new = (arguments or "").split(), (today[name] or "").split()
        assert new[: len(old)] == old, name
        assert all(argument.endswith("=") for argument in new[len(old) :]), name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    assert set(RELEASED["flags"][command].split()) <= set(public_surface.flags(command))


def test_the_planner_keeps_its_parameters():
    assert set(RELEASED["parameters"].split()) <= {option.name for option in OPTIONS}


def declared_in(name):
    """A launch file's arguments, with those of the files that it includes and leaves to the user."""
    root = ElementTree.parse(LAUNCH / name).getroot()
    arguments = {argument.get("name") for argument in root.findall("arg")}
    for include in root.findall("include"):
        given = {argument.get("name") for argument in include.findall("arg")}
        arguments |= declared_in(Path(include.get("file")).name) - given
    return arguments


@pytest.mark.parametrize("name", RELEASED["launch"])
def test_a_launch_file_keeps_its_arguments(name):
    assert set(RELEASED["launch"][name].split()) <= declared_in(name)
