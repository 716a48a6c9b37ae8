"""Text maps, query files, and the decoding of text."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from map_samples import EDITS, POINTS, edited, refusal, save, table

from stitcher_ros.formats import read_points
from stitcher_ros.formats.queries import read_queries
from stitcher_ros.formats.text import read_text
from stitcher_ros.values.errors import PlanningError

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
DIALECTS = [(",", "."), (", ", "."), *((s, d) for s in (";", "; ", "\t", " ", "   ", "|") for d in ".,")]


@given(
    dialect=st.sampled_from(DIALECTS),
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(["", "Relevé du bâtiment 3\n\n", "# 1 2 3\n", "sep=;\n", "Site 4, scan 2, 2024\n"]),
    headings=st.sampled_from([(), ("x", "y", "z"), ("//X", "Y", "Z"), ('"X (m)"', '"Y (m)"', '"Z (m)"')]),
    empty_rows=st.booleans(),
    last_break=st.booleans(),
)
def test_however_a_table_is_saved_it_gives_the_same_points(
    tmp_path_factory, dialect, encoding, newline, title, headings, empty_rows, last_break
):
    separator, decimal = dialect
    rows = table(POINTS, separator, decimal=decimal).splitlines()
    if empty_rows:
        rows[5:5] = ["", separator * 2]
    text = title + "\n".join([separator.join(headings), *rows]).lstrip() + "\n" * last_break
    path = save(tmp_path_factory.getbasetemp(), "a.txt", text.replace("\n", newline).encode(encoding))
    assert np.array_equal(read_points(path), POINTS)


@pytest.mark.parametrize(
    "text",
    [
        "1500.5 -2 3 255 0 0\n4 5 6 0 0 255\n",
        "id,z,name,y,x\n0,3,door,-2,1500.5\n1,6,,5,4\n",
        ",x,y,z\n0,1500.5,-2,3\n1,,,\n2,4,5,6\n",
        "x,y,z,note\n1500.5,-2,3\n4,5,6,a pole\n",
        "Survey 2024 06 30\n1500.5 -2 3\n4 5 6\n",
        "y,x,z\n-2 , 1500.5 , 3\n5 , 4 , 6\n",
        ",0,1,2\n0,1500.5,-2,3\n1,4,5,6\n",
        "x;y;z\nmm;[cm];m\n1500500;-200;3\n4000;500;6\n",
        "y,x,z\n-2 1500.5 3\n5 4 6\n",
        "# x y z\n1500.5 -2 3 255 0 0\n4 5 6 0 0 255\n",
        "P1,1500.5,-2,3\nP2,4,5,6\n",
        "Northing;Easting;Elevation\n-2;1.500,5;3\n5;4;6\n",
        "x;y;z\n1 500,5;−2;3\n4;5;6\n",
        '"1,500.5",(2),3\n4,5,6\n',
        '"1500,5","-2","3"\n"4","5","6"\n',
        "x [mm] y [cm] z [m]\n1500500 -200 3\n4000 500 6\n",
        "map_z,map_y,map_x\n3,-2,1500.5\n6,5,4\n",
        "id,x-mm,Y [centimeters],z (metres)\n7,1500500,-200,3\n8,4000,500,6\n",
        'x,y,z,note\n1500.5,-2,3,"pole 1 # 2"\n4,5,6 # a mast\n',
        "# Columns: x y z\n1.5005E+03 -2 3 # a mast\n4 5 6\nnan nan nan\n",
        "x,y,z\n1500.5,-2,3\nx,y,z\n4,5,6\n",
        "id,x,y,z\n1,1500.5,-2,3\n2,4,5,6\nTotal,1504.5,3,9\n",
        "1\n1500.5 -2 3\n1\n4 5 6\n",
        "//X Y Z Scalar field\n1500.5 -2 3 9\n4 5 6 9\n",
    ],
)
def test_columns_and_numbers_are_read_as_people_write_them(tmp_path, text):
    assert read_points(save(tmp_path, "a.csv", text)).tolist() == [[1500.5, -2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5,2,5,3,5\n4,5,5,5,6,5\n", "decimal marks"),
        ("x,y,z\n1,5,2,5,3,5\n", "decimal marks"),
        ("1,234;2.5;3\n", "'1,234' on line 1"),
        ("1 7.5 2.5 3.5\n2 4.5 5.5 6.5\n", "row number"),
        ("time,a,b,c\n0.1,1.5,2.5,3.5\n", "among them x, y, z"),
        ("x,y,z,x\n1.5,2,3,4\n", "could be x"),
        ("id,x,y,z\n1,1.5,2,\n2,3.5,4,\n", "4 headings, but 3 cells"),
        ("x y z\n0 1.5 2 3\n1 4.5 5 6\n", "row number"),
        ("x,y,intensity\n1.5,2,3\n", "no column named z"),
        ("lat,lon,alt\n47.1,8.5,400\n", "latitude"),
        ("1.5,2\n3,4\n", "no row with the 3 numbers"),
        ("1.5,oops,3\n4,5,6\n", "line 1: 'oops'"),
        ("1.5,2,3\n4 5 6\n7 8 9\n", "line 1"),
        ("1.5,2,3\n4,,6\n", "line 2"),
        ("1.5,2,3\n#REF!,5,6\n", "line 2: '#REF!'"),
        ("1.5,2,3\n4,5,6,7\n8,9,1\n", "line 2"),
        ('x,y,z,note\n1.5,2,3,"a\n4,5,6,b\n7,?,9,c"\n', "line 4"),
        ("1.5,2,3\n4,5", "truncated"),
        (table()[:-3], "truncated"),
        (table().encode("utf-16")[:-1], "truncated"),
        (table() + "\0" * 50, "damaged"),
    ],
)
def test_an_ambiguous_or_broken_table_is_refused_by_cause(tmp_path, text, cause):
    assert cause in refusal(save(tmp_path, "a.csv", text))


@pytest.mark.parametrize(("unit", "metres"), [("US ft", 1200.0), ("ftUS", 1200.0), ("inches", 99.9998)])
def test_a_surveyors_units_become_metres(tmp_path, unit, metres):
    text = f"Northing ({unit}),Easting ({unit}),Elevation ({unit})\n0,3937.0,0\n"
    assert read_points(save(tmp_path, "a.csv", text))[0] == pytest.approx([metres, 0, 0], abs=1e-9)


def test_a_fault_far_down_a_long_table_is_given_its_line(tmp_path):
    assert "line 24,002" in refusal(save(tmp_path, "a.csv", "x,y,z\n" + table() * 1000 + "1,2,?\n"))


@pytest.mark.parametrize(
    "text",
    [
        "id,sx,sy,sz,gx,gy,gz\n0,1.5,2,3,4,5,6\n",
        "Goal X;Goal Y;Goal Z;start_x;start_y;start_z;name\n4;5;6;1,5;2;3;first\n",
        "0,1.5,2,3,4,5,6\n",
        "1.5 2 3 4 5 6",
    ],
)
def test_queries_are_pairs_of_start_and_goal(tmp_path, text):
    assert read_queries(save(tmp_path, "a.csv", text)).tolist() == [[[1.5, 2, 3], [4, 5, 6]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("id,sx,sy,sz,gx,gy\n0,1.5,2,3,4,5\n", "no column named gz"), ("1.5,2,3,4,5,nan\n", "query 1 of 1")],
)
def test_incomplete_queries_are_refused(tmp_path, text, cause):
    with pytest.raises(PlanningError, match=cause):
        read_queries(save(tmp_path, "a.csv", text))


@given(edits=EDITS)
def test_damaged_queries_are_finite_pairs_or_a_planning_error(tmp_path_factory, edits):
    content = table(np.hstack([POINTS[:4], POINTS[4:8]]), header="sx,sy,sz,gx,gy,gz\n").encode()
    try:
        queries = read_queries(save(tmp_path_factory.getbasetemp(), "a.csv", edited(content, edits)))
    except PlanningError:
        return
    assert queries.shape[1:] == (2, 3)
    assert np.isfinite(queries).all()


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_text_reads_the_same_in_every_encoding(tmp_path, encoding):
    path = save(tmp_path, "a.yaml", "tilt: 30  # °\r\nname: é\r".encode(encoding))
    assert read_text(path) == "tilt: 30  # °\nname: é\n"
