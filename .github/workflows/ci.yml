name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  wheels:
    name: make test (Python ${{ matrix.python }}, ${{ matrix.ros }} wheels)
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    env:
      ROS_WHEELS: ${{ matrix.ros }}
      STITCHER_REQUIRE_GAZEBO: "1"
    strategy:
      fail-fast: false
      matrix:
        include:
          - {python: "3.10", ros: jazzy}
          - {python: "3.13", ros: kilted}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install the system libraries of Open3D and of Gazebo's rendering
        run: sudo apt-get update && sudo apt-get install -y libusb-1.0-0 libgl1 libegl1 libgomp1 libegl-mesa0 libgl1-mesa-dri
      - run: make demo
      - run: make gazebo-setup # With the runner's own conda.
      - run: make test

  # Humble's Ubuntu, with the Python and the pip that it comes with.
  demo:
    name: make demo (Ubuntu 22.04)
    runs-on: ubuntu-22.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: make demo PYTHON=/usr/bin/python3

  colcon:
    name: colcon (${{ matrix.ros }})
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.ros }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        ros: [humble, jazzy, kilted, lyrical]
    defaults:
      run:
        shell: bash
    env:
      PYTEST_DISABLE_PLUGIN_AUTOLOAD: "1"
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
      ROS_LOCALHOST_ONLY: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/stitcher_ros
      - name: Install what rosdep knows
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y --skip-keys rviz2
      - name: Install the rest with pip
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          bash src/stitcher_ros/scripts/set-up sim,px4,las,meshes,bags,test
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          src/stitcher_ros/.venv/bin/python -m colcon build
      - name: Test
        run: |
          source install/setup.bash
          src/stitcher_ros/.venv/bin/python -m colcon test --python-testing pytest --event-handlers console_direct+
          colcon test-result --verbose
          ros2 run stitcher_ros stitcher plan walls --start 0 0 1.5 --goal 18 0 3
          ros2 launch stitcher_ros sim.launch.xml --show-args
