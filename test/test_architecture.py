"""Imports point one way, and only `ros/` knows of ROS."""

import ast
import re
from pathlib import Path

import pytest

import stitcher_ros

PACKAGE = Path(stitcher_ros.__file__).parent
MODULES = sorted(str(path.relative_to(PACKAGE)) for path in PACKAGE.rglob("*.py"))
ROS = re.compile(r"rclpy|tf2_ros|rcl_interfaces|builtin_interfaces|\w+_(msgs|srvs)(_py)?|rosidl_\w+")

# Each may import itself and those before it.
LAYERS = ["values", "compiled", "formats", "world", "primitives", "search", "planner", "parameters", "pilot"]
LAYERS += ["px4", "sim", "ros", "cli", "__init__", "__main__"]
TESTS = Path(__file__).parent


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
            assert LAYERS.index(name[1]) <= LAYERS.index(layer), name


def test_nothing_lies_loose_at_the_top():
    assert {Path(module).parts[0].removesuffix(".py") for module in MODULES} == set(LAYERS)


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(TESTS) for path in TESTS.glob("*/**/test_*.py")}
    strays = {folder for folder in folders if not (PACKAGE / folder).is_dir()}
    assert strays <= {Path("systems"), Path("promises")}


def test_the_architecture_page_lists_the_layers_in_order():
    page = (TESTS.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)(?:/|\.py)` \|", page, re.MULTILINE) == LAYERS[:-2]
