"""Imports point one way, and only `ros/` knows of ROS."""

import ast
import re
from pathlib import Path

import pytest

import stitcher_ros

PACKAGE = Path(stitcher_ros.__file__).parent
MODULES = sorted(str(path.relative_to(PACKAGE)) for path in PACKAGE.rglob("*.py"))
ROS = re.compile(r"rclpy|tf2_ros|rcl_interfaces|builtin_interfaces|\w+_(msgs|srvs)(_py)?|rosidl_\w+")

# Each may import itself and those before it. Any other module at the top is a value, and comes first.
LAYERS = ["world", "primitives", "search", "planner", "parameter_file", "config", "flight", "ros", "cli"]
LAYERS += ["__init__", "__main__"]


def rank(name):
    return LAYERS.index(name) if name in LAYERS else -1


def imports(module):
    """Each name that a module imports, in a function too, split at its dots."""
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would slip past this test"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("module", MODULES)
def test_a_module_imports_only_from_earlier_layers(module):
    layer = Path(module).parts[0].removesuffix(".py")
    for name in imports(module):
        assert layer == "ros" or not ROS.fullmatch(name[0]), name
        if name[0] == "stitcher_ros":
            assert (PACKAGE / name[1]).exists() or (PACKAGE / f"{name[1]}.py").exists(), name
            assert rank(name[1]) <= rank(layer), name
