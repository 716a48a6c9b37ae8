import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stitcher_ros
from stitcher_ros.compiled import cache
from stitcher_ros.planner import warm_up

PACKAGE = Path(stitcher_ros.__file__).parent

# After the warm-up, any request that compiled or loaded one more kernel would have waited for it.
REQUESTS = """
import gc, numba, numpy as np
from stitcher_ros import *
from stitcher_ros.compiled import direct
from stitcher_ros.planner import warm_up

direct.ALWAYS_LOOK = True
warm_up()
kernels = [item for item in gc.get_objects() if isinstance(item, numba.core.dispatcher.Dispatcher)]
before = [len(kernel.signatures) for kernel in kernels]
floor = np.asfortranarray(np.indices((40, 40, 1), np.float32).reshape(3, -1).T / 10)
for points in (floor, []):
    world = ObstacleMap(points, 1, bounds=((0, 0, 0), (4, 4, 4)))
    for settings in (Settings(), Settings(long_route=0), Settings.paper(edge_cost="time", rescue=True)):
        planner = Planner(world, Limits(max_speed=20, max_jerk=500), settings)
        planner.plan((1, 1, 0), (3, 3, 2), [(1, 3, 2)], 1, trace=True)
        planner.plan(State((1, 1, 2), (1, 0, 0), yaw=1), (1, 1, 2))
        world.nearest_free((1, 1, 0), 2)
assert sum(before) > 10
assert before == [len(kernel.signatures) for kernel in kernels]
"""


def test_no_request_waits_for_the_compiler_after_the_warm_up():
    warm_up()
    assert not cache.is_cold()
    subprocess.run([sys.executable, "-c", REQUESTS], check=True)


def copy_of_package(tmp_path, edited=None):
    copy = Path(shutil.copytree(PACKAGE, tmp_path / "copy"))
    if edited:
        (copy / edited).write_text((copy / edited).read_text() + "\n")
    return copy


def shares_cache(copy, module):
    return cache.source_digest(copy / module, copy) == cache.source_digest(PACKAGE / module)


@pytest.mark.parametrize(
    "callee",
    [
        "compiled/draft.py",
        "compiled/vec.py",
        "values/limits.py",
        "primitives/bernstein.py",
        "primitives/lqmt.py",
        "world/field.py",
    ],
)
def test_a_change_to_any_callee_changes_the_cache(tmp_path, callee):
    copy = copy_of_package(tmp_path, callee)
    assert not shares_cache(copy, "search/stitching/stitch.py")
    assert cache._warm_mark(copy) != cache._warm_mark()


def test_a_change_leaves_the_kernels_that_cannot_reach_it(tmp_path):
    assert shares_cache(copy_of_package(tmp_path, "search/stitching/stitch.py"), "world/kdtree.py")


def test_another_install_of_the_same_sources_is_warm(tmp_path):
    copy = copy_of_package(tmp_path)
    assert shares_cache(copy, "search/stitching/stitch.py")
    assert cache._warm_mark(copy) == cache._warm_mark()


def test_a_cache_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache._cache_folders()[1] == tmp_path / "stitcher_ros"


def test_a_kernel_that_has_moved_is_compiled_again(tmp_path):
    copy = copy_of_package(tmp_path)
    moved = (copy / "world/kdtree.py").rename(copy / "world/kdtrees.py")
    assert cache.source_digest(moved, copy) != cache.source_digest(PACKAGE / "world/kdtree.py")
