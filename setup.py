"""An ament_python package that pip can install as well."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "stitcher_ros"

EXTRAS = {
    "sim": ["rotorpy>=3.0"],
    "px4": ["pymavlink>=2.4.49"],
    "las": ["laspy[lazrs]>=2.5"],
    "meshes": ["trimesh>=4.0", "pycollada>=0.7", "lxml>=4.8"],
    "bags": ["rosbags>=0.11"],
    "test": [
        "pytest>=8.2",
        "hypothesis>=6.100",
        # A new ruff or mypy changes its verdicts, so they move only when we move them.
        "ruff~=0.17.8",
        "mypy~=2.5.0",
        "networkx>=2.8",  # For trimesh to write 3MF.
        "shapely>=2.0",  # An independent judge of zones.
        "types-PyYAML",
        "types-tqdm",
        # An independent reader and writer of map files. The tests that need it skip elsewhere.
        "open3d-cpu>=0.18; sys_platform == 'linux' and platform_machine == 'x86_64'",
    ],
}

setup(
    name=PACKAGE,
    version="0.3.0",
    description="Real-time quadrotor trajectory planning for ROS 2, with STITCHER",
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: ["py.typed", "world/shipped/*.sdf", "world/shipped/*.yaml", "world/shipped/models/*.sdf"]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.xml")),
        (f"share/{PACKAGE}/config", glob("config/*.yaml")),
        (f"share/{PACKAGE}/rviz", glob("rviz/*.rviz")),
    ],
    install_requires=[
        "numpy>=1.24",
        "scipy>=1.10",
        "numba>=0.60,<0.69",  # As in compiled/mode.py.
        "matplotlib>=3.5.1",
        "pillow>=9.1",
        "pymap3d>=3.0",
        "python-neo-lzf>=0.3.5",
        "pyyaml>=6.0",
        "tqdm>=4.60",
    ],
    extras_require=EXTRAS,
    entry_points={
        "console_scripts": [
            "stitcher = stitcher_ros.cli.main:main",
            "stitcher_planner = stitcher_ros.ros.executables:planner",
            "stitcher_map = stitcher_ros.ros.executables:map_server",
            "stitcher_sim = stitcher_ros.ros.executables:sim",
            "stitcher_px4 = stitcher_ros.ros.executables:px4",
            "stitcher_gazebo = stitcher_ros.ros.executables:gazebo",
            "stitcher_gazebo_sim = stitcher_ros.ros.executables:gazebo_sim",
        ]
    },
)
