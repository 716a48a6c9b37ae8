"""`nav2_msgs`' two navigation actions, where Nav2 is not installed.

There is no wheel of them. So ROS's own generators and the C compiler build them from definitions with the
same fields as Jazzy's, once, into the temporary folder.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import zlib
from importlib import metadata
from pathlib import Path

import numpy as np

_REST = """string behavior_tree
---
uint16 error_code
string error_msg
---
geometry_msgs/PoseStamped current_pose
builtin_interfaces/Duration navigation_time
builtin_interfaces/Duration estimated_time_remaining
int16 number_of_recoveries
float32 distance_remaining
"""
ACTIONS = {
    "NavigateToPose": f"geometry_msgs/PoseStamped pose\n{_REST}",
    "NavigateThroughPoses": f"geometry_msgs/PoseStamped[] poses\n{_REST}int16 number_of_poses_remaining\n",
}
_USED = (
    "action_msgs",
    "geometry_msgs",
    "std_msgs",
    "builtin_interfaces",
    "unique_identifier_msgs",
    "service_msgs",
)
_SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
_PREFIX = Path(sys.prefix)


def has_generators():
    """Whether these are Jazzy's wheels, whose generators and headers this file is written for."""
    return (_PREFIX / "include/fastrtps").is_dir() and (_PREFIX / "lib/rosidl_generator_c").is_dir()


def built():
    """The folder to import the package from."""
    version = zlib.crc32(f"{ACTIONS} {_PREFIX.resolve()} {metadata.version('ros-rclpy')}".encode())
    folder = Path(tempfile.gettempdir(), f"stitcher-test-nav2-{os.getuid()}-{version:x}")
    if not folder.exists():
        with tempfile.TemporaryDirectory() as scratch:
            environment = os.environ | {"AMENT_PREFIX_PATH": str(_PREFIX)}
            subprocess.run([sys.executable, __file__, scratch], check=True, env=environment)
            Path(scratch, "python").rename(folder)
    return folder


def _generate(root):
    """The `rosidl` command refuses to run on the wheels, which list one generator twice."""
    from rosidl_adapter.action import convert_action_to_idl
    from rosidl_generator_c.cli import GenerateC
    from rosidl_generator_py.cli import GeneratePython
    from rosidl_typesupport_c.cli import GenerateCTypesupport
    from rosidl_typesupport_fastrtps_c.cli import GenerateFastRTPSCTypesupport
    from rosidl_typesupport_introspection_c.cli import GenerateIntrospectionCTypesupport

    (root / "action").mkdir()
    for name, definition in ACTIONS.items():
        (root / "action" / f"{name}.action").write_text(definition)
        convert_action_to_idl(root, "nav2_msgs", Path(f"action/{name}.action"), root / "action")
    files = [f"{root}:action/{name}.idl" for name in ACTIONS]
    for generator, folder in [
        (GenerateC("c"), "c"),
        (GenerateCTypesupport("c", typesupport_implementations=_SUPPORTS), "c"),
        (GenerateIntrospectionCTypesupport("introspection_c"), "introspection"),
        (GenerateFastRTPSCTypesupport("fastrtps_c"), "c"),
        (GeneratePython("py", typesupport_implementations=["rosidl_typesupport_c"]), "python"),
    ]:
        generator.generate("nav2_msgs", files, [_PREFIX / "share"], root / folder / "nav2_msgs")


def _compile(root):
    """One library holds it all. The others that ROS and Python look for by name only depend on it."""
    package = root / "python/nav2_msgs"
    (package / "__init__.py").touch()
    includes = [
        root / "c",
        root / "introspection",
        sysconfig.get_path("include"),
        np.get_include(),
        _PREFIX / "include",
    ]
    includes += [path for path in (_PREFIX / "include").iterdir() if (path / path.name).is_dir()]
    libraries = [path for name in _USED for path in _PREFIX.glob(f"lib/lib{name}__*_[cp]*.so")]
    libraries += [*_PREFIX.glob("lib/librosidl_*_c*.so"), *_PREFIX.glob("lib/libfastcdr.so")]
    inputs = [*(f"-I{path}" for path in includes), *root.rglob("*.c"), *root.rglob("*.cpp"), *libraries]
    names = [
        *(f"libnav2_msgs__{support}.so" for support in _SUPPORTS),
        "nav2_msgs_s__rosidl_typesupport_c.so",
    ]
    for name in names:
        linking = f"-Wl,--no-as-needed,-soname,{name},-rpath,$ORIGIN"
        command = ["cc", "-shared", "-fPIC", "-w", linking, "-o", package / name, *inputs, "-lstdc++"]
        subprocess.run(command, check=True)
        inputs = [package / name]


if __name__ == "__main__":
    _generate(Path(sys.argv[1]))
    _compile(Path(sys.argv[1]))
