"""The launch files, with the parameter files that they use."""

import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from stitcher_ros.parameters.files import read_sections
from stitcher_ros.parameters.reading import read_parameters
from stitcher_ros.px4.envelope import excesses
from stitcher_ros.ros.gazebo.relay import OPTIONS as RELAY_OPTIONS
from stitcher_ros.ros.px4.options import OPTIONS

ROOT = Path(__file__).parents[2]
X500_RADIUS = 0.39  # Metres, to a propeller's tip.


class Launch:
    def __init__(self, name):
        self.root = ET.parse(ROOT / "launch" / f"{name}.launch.xml").getroot()
        self.defaults = {
            argument.get("name"): argument.get("default") for argument in self.root.findall("arg")
        }
        self.config = ROOT / "config" / Path(self.defaults["config"]).name

    def parameters(self, executable):
        parameters = self.root.findall(f"node[@exec='{executable}']/param[@name]")
        return {parameter.get("name"): parameter.get("value") for parameter in parameters}


@pytest.mark.parametrize("name", ["px4", "px4_gazebo"])
def test_they_are_safe_and_name_real_parameters(name):
    launch = Launch(name)
    assert launch.defaults["auto_takeoff"] == "false"
    sections = read_sections(launch.config)
    for node, options in (("stitcher_px4", OPTIONS), ("stitcher_gazebo", RELAY_OPTIONS)):
        launched, filed = (
            launch.parameters(node).keys() - {"use_sim_time"},
            sections.get(f"/**/{node}", {}).keys(),
        )
        assert launched | filed <= {option.name for option in options}
        assert not launched & filed  # Or the launch file would silently win.

    planner, bound = read_parameters(launch.config), float(sections["/**/stitcher_px4"]["max_tracking_error"])
    assert planner.flight.max_tracking_error == bound
    assert planner.map.clearance >= X500_RADIUS + bound
    assert excesses(planner.limits, {"MPC_THR_HOVER": 0.6}) == []


def test_beside_gazebo_the_clock_and_the_origin_are_gazebos_and_the_camera_is_the_map():
    launch = Launch("px4_gazebo")
    bridge = launch.parameters("stitcher_px4")
    assert (
        bridge["use_sim_time"] == launch.root.find("include/arg[@name='use_sim_time']").get("value") == "true"
    )
    assert bridge["origin_topic"] == "stitcher_gazebo/odom"
    assert launch.parameters("stitcher_gazebo")["link"] == "base_link"  # The model's frame is 0.24 m lower.
    assert (launch.defaults["map"], read_parameters(launch.config).sensor.name) == ("", "x500_depth")
