"""What the tests that start a real Gazebo share."""

import os
import uuid

import pytest

from stitcher_ros import PlanningError
from stitcher_ros.sim.gazebo.install import find_gazebo, find_transport


def require_gazebo():
    """Skip the test where there is no Gazebo. CI, which installs one, sets a variable to fail instead."""
    try:
        find_gazebo(), find_transport()
    except PlanningError as error:
        if os.environ.get("STITCHER_REQUIRE_GAZEBO"):
            raise
        pytest.skip(f"Gazebo is not flown. {error}")


def private_network():
    """The variables for a Gazebo that no other one can see."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"stitcher-test-{uuid.uuid4().hex}"}
