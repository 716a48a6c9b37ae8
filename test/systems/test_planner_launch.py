"""What the launch files hand to the planner and the recorder. `launch` has no wheel, so their XML is read."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from ros_harness import RosGraph

from stitcher_ros.parameters.config import OPTIONS

LAUNCH = Path(__file__).parents[2] / "launch"


@pytest.mark.parametrize("path", sorted(LAUNCH.glob("*.xml")), ids=lambda path: path.name)
def test_a_parameter_that_an_argument_may_set_is_the_planners(path):
    names = {parameter.get("name", "") for parameter in ET.parse(path).iter("param")}
    optional = {name.removeprefix("launch.") for name in names if name.startswith("launch.")}
    assert optional <= {option.name for option in OPTIONS}


def test_the_topics_that_are_remapped_and_recorded_are_the_planners_own(tmp_path):
    planner = ET.parse(LAUNCH / "planner.launch.xml").find("node[@exec='stitcher_planner']")
    remapped = {remap.get("from") for remap in planner.iter("remap")}
    assert {"scan", "odom", "map_cloud"} < remapped
    pattern = ET.parse(LAUNCH / "record.launch.xml").find("let").get("value")
    recorded = {f"stitcher/{name}" for name in re.match(r"stitcher/\((.*?)\)", pattern)[1].split("|")}
    with RosGraph(tmp_path) as ros:
        ros.start("planner.node", {"sensor.name": "depth", "sensor2.name": "lidar"}, ["-r", "scan2:=scan"])
        ros.wait_for(
            lambda: remapped | recorded <= {name[1:] for name, _ in ros.node.get_topic_names_and_types()},
            "each topic",
        )
