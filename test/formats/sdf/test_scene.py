"""Where shapes are put. The answers are worked by hand, and sdformat is asked too where it is installed."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sdf_samples
from gazebo_harness import require_gazebo
from scipy.spatial.transform import Rotation
from sdf_samples import link, model, spots, world, write

from stitcher_ros import PlanningError
from stitcher_ros.formats import read_points
from stitcher_ros.formats.sdf.scene import read_solids
from stitcher_ros.sim.gazebo.install import find_gazebo, find_transport
from stitcher_ros.world.shipped import SHIPPED

LEFT = '<pose degrees="true">1 0 0 0 0 90</pose>'  # A metre on, and a quarter turn to the left.
ON = "<pose>2 0 0 0 0 0</pose>"
POST = "<include><uri>model://post</uri>{}</include>"


def relative(frame):
    return f'<pose relative_to="{frame}">0 1 0 0 0 0</pose>'


CASES = {
    "model, link and collision": (model(LEFT + link(inside=LEFT, collision=ON)), [(-1, 1, 0)]),
    "nested": (model(LEFT + model(LEFT + link(inside=ON), "inner")), [(-1, 1, 0)]),
    "roll, then pitch, then yaw": (
        model('<pose degrees="true">0 0 0 90 90 0</pose>' + link(inside="<pose>1 2 3 0 0 0</pose>")),
        [(2, -3, -1)],
    ),
    "quaternion": (
        model('<pose rotation_format="quat_xyzw">0 0 0 0 0 1 1</pose>' + link(inside=ON)),
        [(0, 2, 0)],
    ),
    "a frame that comes later": (
        model(relative("b") + link())
        + f'<frame name="b" attached_to="a">{ON}</frame><frame name="a">{LEFT}</frame>',
        [(0, 2, 0)],
    ),
    "a joint": (
        model(
            link(inside=LEFT, name="a")
            + link(inside=relative("j"), name="b")
            + f'<joint name="j" type="fixed">{ON}<parent>b</parent><child>a</child></joint>'
        ),
        [(0, 2, 0), (1, 0, 0)],
    ),
    "a collision by the model": (model(link(inside=LEFT, collision=relative("__model__"))), [(0, 1, 0)]),
    "into a nested model": (
        model(model(LEFT + link(inside=ON), "inner") + link(inside=relative("inner::link"))),
        [(0, 2, 0), (1, 2, 0)],
    ),
    "an include keeps its own pose": (POST.format(""), [(2, 0, 7)]),
    "an include's pose replaces it": (POST.format(LEFT), [(1, 2, 0)]),
    "placement": (POST.format(LEFT + "<placement_frame>link</placement_frame>"), [(1, 0, 0)]),
    "merged": (
        model(
            f'<include merge="true"><uri>model://post</uri>{LEFT}</include>'
            + link(inside=relative("link"), name="other")
        ),
        [(0, 2, 0), (1, 2, 0)],
    ),
    "twice": (POST.format("") + POST.format(f"<name>second</name>{ON}"), [(2, 0, 7), (4, 0, 0)]),
}


@pytest.fixture
def shelf(tmp_path, monkeypatch):
    """A folder of models on Gazebo's path."""
    folder = tmp_path / "far" / "shelf"
    write(folder / "post" / "new.sdf", model("<pose>0 0 7 0 0 0</pose>" + link(inside=ON), "post"))
    (folder / "post" / "model.config").write_text(
        '<model><sdf version="1.5">old.sdf</sdf><sdf version="1.10">new.sdf</sdf></model>'
    )
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", f"/nowhere:{folder}")
    return folder


@pytest.mark.parametrize("case", CASES)
def test_a_shape_is_where_its_frames_put_it(case, tmp_path, shelf):
    assert spots(world(tmp_path, CASES[case][0])) == CASES[case][1]


def test_sdformat_agrees_on_those_and_on_gazebos_own_examples(tmp_path, shelf):
    require_gazebo()
    ours = [world(tmp_path / str(number), text) for number, (text, _) in enumerate(CASES.values())]
    prefix = Path(find_gazebo().words[0]).parents[1]
    files = [*ours, *SHIPPED.values(), *prefix.glob("share/gz/gz-sim*/worlds/nested_model*.sdf")]
    oracle = Path(sdf_samples.__file__).with_name("sdformat_oracle.py")
    ran = subprocess.run([find_transport().words[0], "-E", oracle, *files], capture_output=True, text=True)
    if "no sdformat" in ran.stderr:
        pytest.skip("Gazebo's Python has no binding for sdformat")
    answers = json.loads(ran.stdout.splitlines()[-1])
    assert [refusal for refusal in answers.values() if isinstance(refusal, str)] == []
    for path, rows in answers.items():
        poses = np.array([solid.pose[:3].ravel() for solid in read_solids(Path(path))])
        theirs = np.array([np.c_[Rotation.from_quat(row[3:]).as_matrix(), row[:3]].ravel() for row in rows])
        assert sorted(poses.round(6).tolist()) == sorted(theirs.round(6).tolist()), path


def test_an_old_file_names_its_frame_the_old_way(tmp_path):
    inside = link(inside=LEFT, name="a") + link(inside='<pose frame="a">0 1 0 0 0 0</pose>', name="b")
    assert spots(world(tmp_path, model(inside), "1.6")) == [(0, 0, 0), (1, 0, 0)]


def test_models_that_share_a_name_are_both_kept(tmp_path):
    assert spots(world(tmp_path, model(link()) + model(ON + link()))) == [(0, 0, 0), (2, 0, 0)]


def test_a_model_alone_is_a_map(tmp_path):
    assert spots(write(tmp_path / "post.world", model(ON + link()))) == [(2, 0, 0)]


@pytest.mark.parametrize("uri", ["model://post", "post", "../models/post/model.sdf", "file://{}/models/post"])
def test_a_model_is_found_beside_the_worlds_folder(uri, tmp_path):
    write(tmp_path / "models" / "post" / "model.sdf", model(ON + link()))
    include = f"<include><uri>\n  {uri.format(tmp_path)}\n</uri></include>"
    assert spots(world(tmp_path / "worlds", include)) == [(2, 0, 0)]


def test_fuels_model_is_refused_by_name_until_gazebo_has_downloaded_it(tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_FUEL_CACHE_PATH", str(tmp_path / "fuel"))
    uri = "https://fuel.gazebosim.org/1.0/OpenRobotics/models/Oak Tree"
    path = world(tmp_path, model(link()) + f"<include><uri>{uri}</uri></include>")
    with pytest.raises(PlanningError, match="models/Oak Tree' from Fuel"):
        read_points(path)
    for version, pose in (("9", LEFT), ("10", ON)):
        cached = tmp_path / "fuel/fuel.gazebosim.org/openrobotics/models/oak tree" / version
        write(cached / "model.sdf", model(pose + link()))
    assert spots(path) == [(0, 0, 0), (2, 0, 0)]


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("latin-1"),
        lambda text: f"\n<!-- run with --verbose -->\n{text}".encode(),
        lambda text: text.replace("<static>", '<gz:odd gz:type="a & b"/><static>').encode(),
    ],
)
def test_a_file_that_gazebo_would_read_gives_the_same(encode, tmp_path):
    path = world(tmp_path, model(ON + link(), "café") + f"<!-- {model(link())} -->")
    path.write_bytes(encode(path.read_text(encoding="utf-8")))
    assert spots(path) == [(2, 0, 0)]


@pytest.mark.parametrize(
    ("inside", "words"),
    [
        ("<include><uri>model://lost</uri></include>", "'model://lost', which cannot be found"),
        ("<include><uri></uri></include>", "cannot be found"),
        (model(link("<mesh><uri>lost.stl</uri></mesh>"), "hut"), "'hut::link::c' needs 'lost.stl'"),
        (model(relative("nowhere") + link()), "frame 'nowhere', which does not exist"),
        (model(relative("b") + link(), "a") + model(relative("a") + link(), "b"), "in a circle"),
        (model("<pose>1 2 3</pose>" + link()), "must be 6 numbers"),
        (model("<pose>1,5 0 0 0 0 0</pose>" + link()), "'1,5 0 0 0 0 0'"),
        (model("<pose>nan 0 0 0 0 0</pose>" + link()), "must be 6 numbers"),
        (model(link("<box><size>1 -1 1</size></box>")), "must not be negative"),
        (model(link("<image/>")), "is a <image>, which we cannot map"),
        (model(link("<box/><sphere/>")), "one shape"),
        (model(link("<box><size>1e6 1e6 1</size></box>")), "the limit is 50,000,000"),
        (model(link("<sphere><radius>1e7</radius></sphere>")), "the limit is 50,000,000"),
        (model('<link name="a"><visual name="v"/></link>'), "no <collision>"),
        (f"<population>{model(link())}</population>", "<population>"),
        ("<xacro:tree/>", "xacro first"),
        ('</world><world name="second">', "2 worlds"),
        ("<model>", "not XML: mismatched tag: line 2"),
    ],
)
def test_nothing_is_left_out_in_silence(inside, words, tmp_path):
    with pytest.raises(PlanningError, match=words):
        read_points(world(tmp_path, inside))


def test_includes_that_never_end_are_refused(tmp_path, monkeypatch):
    write(tmp_path / "self.sdf", model("<include><uri>self.sdf</uri></include>" + link()))
    with pytest.raises(PlanningError, match="includes itself"):
        read_points(tmp_path / "self.sdf")
    monkeypatch.setattr("stitcher_ros.formats.sdf.scene.MAX_PARTS", 1000)
    write(tmp_path / "0.sdf", model(link()))
    for depth in range(1, 12):
        write(tmp_path / f"{depth}.sdf", model(f"<include><uri>{depth - 1}.sdf</uri></include>" * 10))
    with pytest.raises(PlanningError, match="over 1,000 parts"):
        read_points(tmp_path / "11.sdf")


def test_every_cut_of_a_file_is_refused(tmp_path):
    whole = world(tmp_path, model(link()) + "<!-- more -->" + model(ON + link(), "b")).read_bytes().rstrip()
    for length in np.linspace(1, len(whole) - 1, 60).astype(int):
        (tmp_path / "cut.sdf").write_bytes(whole[:length])
        with pytest.raises(PlanningError, match="truncated"):
            read_points(tmp_path / "cut.sdf")
