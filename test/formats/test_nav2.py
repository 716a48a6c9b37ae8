"""Nav2's flat maps."""

import numpy as np
import pytest
from map_samples import refusal, save
from PIL import Image
from scipy.spatial import cKDTree

from stitcher_ros.formats import read_points
from stitcher_ros.values.errors import PlanningError

YAML = """image: plän.pgm
mode: trinary
resolution: 0.2
origin: [-1.0, 2, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
"""
# 8 x 6 m, as map_saver shades it: a wall that hangs from the north edge, and an unknown corner.
SHADES = np.full((30, 40), 254, np.uint8)
SHADES[:20, 10], SHADES[15:, 25:] = 0, 205
SOLIDS = [((1.0, 4), (1.2, 8)), ((4, 2), (7, 5))]


@pytest.fixture
def folder(tmp_path):
    Image.fromarray(SHADES).save(tmp_path / "plän.pgm")
    return tmp_path


def assert_is_the_map(points, height=2.5):
    assert np.array([points.min(axis=0), points.max(axis=0)]) == pytest.approx(
        np.array([(-1, 2, 0), (7, 8, height)])
    )
    spots = np.random.default_rng(0).uniform((-1, 2, 0), (7, 8, height), (5000, 3))
    gaps = [np.linalg.norm(spots[:, :2] - spots[:, :2].clip(*solid), axis=1) for solid in SOLIDS]
    exact = np.min([*gaps, *(spots - (-1, 2, 0)).T, *((7, 8) - spots[:, :2]).T], axis=0)
    found = cKDTree(points).query(spots)[0]
    assert found[exact == 0].max() < 0.2  # The clearance, which is two spacings.
    assert (found >= exact - 1e-9).all()
    assert (found <= np.hypot(exact, 0.071))[exact > 0.2].mean() > 0.99
    assert (found <= exact + 0.15)[exact > 0].all()


def test_occupied_and_unknown_cells_are_solid_on_a_floor(folder):
    assert_is_the_map(read_points(save(folder, "a.yaml", YAML)))
    assert_is_the_map(read_points(folder / "a.yaml", height=4), height=4)


@pytest.mark.parametrize(
    "content",
    [
        YAML.replace("\n", "\r\n").encode("utf-16"),
        YAML.replace(": ", ":\t").replace("\n", " \r").encode("cp1252"),
        "%YAML:1.0\n---\n"
        + YAML.replace("[-1.0, 2, 0]", "\n- -1e0\n- 2.\n- -0.0").replace("negate: 0", "negate: False"),
        YAML.replace("plän", "/home/robot/maps/plän").replace("mode: trinary\n", ""),
        YAML.replace("plän", "C:\\maps\\plän"),
    ],
    ids=["utf-16", "tabs", "lists", "moved", "windows"],
)
def test_the_yaml_is_the_same_however_it_was_saved(folder, content):
    assert np.array_equal(
        read_points(save(folder, "b.yml", content)), read_points(save(folder, "a.yaml", YAML))
    )


@pytest.mark.parametrize(
    ("pixels", "old", "new"),
    [
        (np.dstack([SHADES] * 3), "", ""),
        (
            np.dstack([np.full_like(SHADES, 255)] * 3 + [np.where(SHADES == 254, 255, 254).astype(np.uint8)]),
            "",
            "",
        ),
        (SHADES.astype(np.uint16) * 257, "", ""),
        (np.where(SHADES == 254, 0, 128).astype(np.uint8), "negate: 0", "negate: 1"),
        (np.where(SHADES == 254, 250, 150).astype(np.uint8), "trinary", "scale"),
        (np.select([SHADES == 0, SHADES == 205], [100, 255]).astype(np.uint8), "trinary", "raw"),
    ],
    ids=["colour", "transparent", "16 bits", "negated", "scale", "raw"],
)
def test_each_kind_of_image_and_mode_is_read(folder, pixels, old, new):
    Image.fromarray(pixels).save(folder / "plän.png")
    content = YAML.replace("pgm", "png").replace(old, new)
    assert np.array_equal(
        read_points(save(folder, "b.yaml", content)), read_points(save(folder, "a.yaml", YAML))
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_image_in_text_is_the_same_however_it_was_saved(folder, encoding):
    rows = (" ".join(map(str, row)) for row in SHADES)
    save(folder, "plän.pgm", "\r\n".join(["P2", "# é", "40 30", "255", *rows]).encode(encoding))
    assert_is_the_map(read_points(save(folder, "a.yaml", YAML)))


def test_the_yaw_turns_the_map_about_its_origin(folder):
    x, y, z = read_points(save(folder, "a.yaml", YAML.replace("2, 0]", f"2, {np.pi / 2}]"))).T
    assert_is_the_map(np.column_stack([y - 3, 1 - x, z]))


@pytest.mark.parametrize("yaw", [0, 0.3])
def test_a_box_crops_the_map_and_the_walls_reach_its_top(folder, yaw):
    path, (low, high) = (
        save(folder, "a.yaml", YAML.replace("2, 0]", f"2, {yaw}]")),
        np.array([(0, 3, 0), (3, 6, 7)]),
    )
    part, whole = read_points(path, box=(low, high)), read_points(path, height=7)
    assert len(part) < len(whole) / 2
    assert cKDTree(part).query(whole[((whole > low) & (whole < high)).all(axis=1)])[0].max() < 1e-9


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("plän", "lost", "lost.pgm, which does not exist"),
        ("resolution: 0.2\n", "", "no resolution"),
        ("0.2\n", "0,2\n", "decimal point"),
        ("2, 0]", "2]", "origin needs 3 numbers"),
        ("image", "stitcher", "no Nav2 map"),
        ("0]", "0", "not valid YAML"),
    ],
)
def test_a_broken_yaml_is_refused(folder, old, new, cause):
    assert cause in refusal(save(folder, "a.yaml", YAML.replace(old, new)))


def test_a_cut_image_is_refused(folder):
    image = save(folder, "plän.pgm", (folder / "plän.pgm").read_bytes()[:-100])
    with pytest.raises(PlanningError, match=f"{image.name} is truncated"):
        read_points(save(folder, "a.yaml", YAML))
    assert "name its .yaml" in refusal(image)
