import os

import numpy as np
import pytest
from map_samples import POINTS, npy, records, refusal, save

from stitcher_ros.formats import read_points


@pytest.mark.parametrize(
    "values",
    [
        POINTS.astype(">f4"),
        np.asfortranarray(POINTS),
        np.hstack([POINTS, POINTS + 1]),
        POINTS.T,
        POINTS.reshape(4, 6, 3),
        records(layout=[("label", "U3"), ("z", "f4"), ("y", "f8"), ("x", "f4")]),
    ],
)
def test_each_usual_shape_gives_the_points(tmp_path, values):
    assert np.array_equal(read_points(save(tmp_path, "a.npy", npy(values))), POINTS)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (POINTS[:, :2], "(24, 2)"),
        (POINTS[:5].T, "(3, 5)"),
        (np.ones((40, 40, 10)), "(40, 40, 10)"),
        (POINTS.astype(complex), "complex"),
        (POINTS[:0], "empty"),
    ],
)
def test_other_arrays_are_refused(tmp_path, values, cause):
    assert cause in refusal(save(tmp_path, "a.npy", npy(values)))


def test_nothing_is_unpickled(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    assert "pickled" in refusal(save(tmp_path, "a.npy", npy(np.array([[MakesAFolder()] * 3]))))
    assert not (tmp_path / "ran").exists()
