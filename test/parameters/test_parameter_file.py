import pytest

from stitcher_ros import PlanningError
from stitcher_ros.parameters.files import Arguments, addresses, read_sections


def values(*words, own=()):
    return Arguments.split(["program", "--ros-args", *map(str, words)]).values("stitcher", own)


@pytest.mark.parametrize(
    ("key", "matches"),
    [
        ("/**", True),
        ("stitcher", True),
        ("/fleet/one/stitcher", True),
        ("fleet/one/stitcher", True),
        ("/**/stitcher", True),
        ("/fleet/*/stitcher", True),
        ("/fleet/**", True),
        ("/*/stitcher", False),
        ("/fleet/two/stitcher", False),
        ("stitcher_sim", False),
    ],
)
def test_a_key_addresses_a_node_by_name_or_wildcard(key, matches):
    assert addresses(key, "/fleet/one/stitcher") == matches


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('a: "\\UFFFFFFFF"', "not valid YAML"),
        ('a: "\\U00110000"', "not valid YAML"),
        ("a: &a [" + "1," * 200 + "]\n" + "".join(f"k{i}: *a\n" for i in range(200)), "20,000 values"),
        ("a:\n  b: 1\n\tc: 2\n", "line 3 has a tab"),
    ],
    ids=range(4),
)
def test_a_file_that_cannot_be_read_is_refused_by_cause(tmp_path, text, cause):
    path = tmp_path / "a.yaml"
    path.write_text(text)
    with pytest.raises(PlanningError, match=cause):
        read_sections(path)


def test_ros_keeps_every_argument_but_the_parameters():
    line = "program -p mine --ros-args -p a:=1 -r x:=y --params-file f --log-level warn -- -p also"
    assert " ".join(Arguments.split(line.split()).for_ros) == (
        "program -p mine --ros-args -r x:=y --log-level warn -- -p also"
    )


def test_the_name_follows_the_first_remapping_that_is_for_this_node():
    line = "--ros-args -r other:__ns:=/no -r __ns:=/one -r __ns:=/two -r stitcher:__node:=planner"
    assert Arguments.split(line.split()).full_name("stitcher") == "/one/planner"


def test_later_arguments_win(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("stitcher: {ros__parameters: {a: file, b: file}}")
    given = values("-p", "a:=early", "--params-file", path, "-p", "b:='late: #1'", "-p", "other:c:=no")
    assert given == {"a": "file", "b": "late: #1"}


def test_a_file_with_our_parameters_under_the_wrong_key_is_refused(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("stitcher_planner: {ros__parameters: {limits: {max_speed: 1}}}")
    assert values("--params-file", path) == {}
    with pytest.raises(PlanningError, match="for stitcher_planner, but this node is /stitcher"):
        values("--params-file", path, own={"limits.max_speed"})


def test_an_empty_launch_argument_leaves_the_files_value():
    given = values("-p", "a:=file", "-p", "b:=file", "-p", "launch.a:=''", "-p", "launch.b:=argument")
    assert given == {"a": "file", "b": "argument"}
