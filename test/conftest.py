import os
from pathlib import Path

import pytest
from hypothesis import settings

# Discovery must never leave this machine.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_LOCALHOST_ONLY"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_maps():
    """The folder of public benchmark maps, where there is one beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "maps"
    if not folder.is_dir():
        pytest.skip("the public maps are not beside the checkout")
    return folder
