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
        'id,name,x,y,z,i\n1,"a\nb",1500.5,-2,3,77\n2,c,4,5,6,78\n',
        'name;"x\n(m)";y;z;note\n"say ""hi""\n\n# 1, 2";1500,5;-2;3;"two\nlines"\nb;4;5;6;\n',
        'x,y,z,note\n1500.5,-2,3,5" pipe\n4,5,6,8" pipe\n',
        'x,y,z,note\n1500.5,-2,3,"open\n4,5,6,"shut"\n',
        "id,x,y,z\n#1,1500.5,-2,3\n# a remark\n#2,4,5,6\n",
        "x,y,z,r,g,b\n1500.5,-2,3,1,2,3\n4,5,6,1,2,3\n",
        "x y z nx ny nz radius\n1500.5 -2 3 0 0 1 0.01\n4 5 6 0 0 1 0.01\n",
        "V1,V2,V3\n1500.5,-2,3\n4,5,6\n",
        "North east wing\n1500.5 -2 3\n4 5 6\n",
        "# Site at lat 47.1, lon 8.5\n1500.5 -2 3\n4 5 6\n",
        "# Units: mm\n1500500 -2000 3000\n4000 5000 6000\n",
        "x,y,z,units\n1500500,-2000,3000,mm\n4000,5000,6000,mm\n",
        "Y (UTM 32N),X (UTM 32N),Z (m above sea level)\n-2,1500.5,3\n5,4,6\n",
        "Hochwert;Rechtswert;Höhe\n-2;1500,5;3\n5;4;6\n",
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
        ("id,x,y,z,note\nP0,?,2,3,oak\nP1,4.5,5,6,ash\n", "line 2: '?'"),
        ("P0,?,2,3,oak\nP1,4.5,5,6,ash\n", "line 1: '?'"),
        ("1.5,2,3\n4,,6\n", "line 2"),
        ("1.5,2,3\n#REF!,5,6\n", "line 2: '#REF!'"),
        ("1.5,2,3\n4,5,6,7\n8,9,1\n", "line 2"),
        ('x,y,z,note\n1.5,2,3,"a\n4,5,6,b\n7,?,9,c"\n', "closed on line 4"),
        ('x,y,z,note\n1.5,2,3,"\n4,5,6,"\n', "closed on line 3"),
        ('id,name,x,y,z\n1,"a\nb",1.5,2,3\n2,c,4,?,6\n', "line 4"),
        ("x (furlong),y (furlong),z (furlong)\n1.5,2,3\n", "'x (furlong)'"),
        ("id,x [px],y [px],z [px]\n1,1.5,2,3\n", "'x [px]'"),
        ("x (0.1 mm),y (0.1 mm),z (0.1 mm)\n1.5,2,3\n", "'x (0.1 mm)'"),
        ("x_chains,y_chains,z_chains\n1.5,2,3\n", "x_chains"),
        ("x_chains y_chains z_chains\n1.5 2 3\n", "x_chains"),
        ("x,y,z\ndeg,deg,m\n8.5,47,3\n", "'x (deg)'"),
        ("X (°),Y (°),Z (m)\n8.5,47,3\n", "Project it"),
        ("Easting (ft),Northing (ft),Elevation\n1.5,2,3\n", "'Elevation' has none"),
        ("x,y,z,unit\n1.5,2,3,m\n4,5,6,ft\n", "(ft m)"),
        ("Northing,Easting,Depth\n1.5,2,3\n", "Depth"),
        ("north,east,down\n1.5,2,3\n", "down"),
        ("# Northing(ft) Easting(ft) Cota(ft)\n1.5 2 3\n", "Cota(ft)"),
        ("range,azimuth,elevation\n1.5,2,3\n", "azimuth"),
        ("breite;länge;tiefe\n1,5;2;3\n", "länge"),
        ("Longitude (deg),Latitude (deg),Height (m)\n8.5,47.1,400\n", "Latitude (deg)"),
        ("X,Y,Z\n8.5451,47.3977,488\n8.5462,47.3979,491.5\n8.5455,47.3991,502\n", "longitude and latitude"),
        ("47.3977 -122.5451 0\n47.3979 -122.5462 0\n47.3991 -122.5455 0\n", "longitude and latitude"),
        ("X,Y,Z\n8.1,47.1,400\n8.6,47.2,900\n8.3,47.5,650\n", "longitude and latitude"),
        ("x,y,z,width,depth,height\n1.5,2,3,1,1,1\n", "boxes"),
        ("name;x;y;z;Size X (m);Size Y (m);Size Z (m)\nwall;1,5;2;3;1;1;1\n", "Size X (m)"),
        ("xmin ymin zmin xmax ymax zmax\n1.5 2 3 4 5 6\n", "boxes"),
        ("x,y,radius,height\n1.5,2,0.3,6\n", "cylinders"),
        ("x,y,z,r\n1.5,2,3,0.5\n", "spheres"),
        ("x,y,z,occupied\n1.5,2,3,0\n4,5,6,1\n", "free cells"),
        ("0 0 1 0\n0 1 1 0\n1 0 0 0\n", "occupancy grid"),
        ("0,0,0,100\n0,0,0,-1\n0,100,0,0\n", "occupancy grid"),
        ("0;0;1\n0;0;1\n1;1;1\n", "occupancy grid"),
        (",0,1,2,3\n0,0,0,1,0\n1,0,1,1,0\n2,1,0,0,0\n", "occupancy grid"),
        (table(np.add.outer(np.arange(8.0), np.sin(np.arange(8) / 3)), " "), "grid of heights"),
        (table(np.random.default_rng(0).random((30, 40))), "grid of heights"),
        ("DSAA\n3 3\n0 1\n0 1\n0 1\n1.5 2 3\n", "Surfer"),
        ("v 0 0 0\nv 1.5 0 0\nv 0 1 0\nf 1 2 3\n", "Name it .obj"),
        ("1.5,2,3\n4,5", "truncated"),
        (table()[:-3], "truncated"),
        (table().encode("utf-16")[:-1], "truncated"),
        (table() + "\0" * 50, "damaged"),
    ],
)
def test_an_ambiguous_or_broken_table_is_refused_by_cause(tmp_path, text, cause):
    assert cause in refusal(save(tmp_path, "a.csv", text))


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *((unit, 1200.0) for unit in ("US ft", "ftUS", "sft", "U.S. survey feet", "NAD83 usft")),
        *(("ft", 1199.9976), ("ift", 1199.9976), ("inches", 99.9998), ("yd", 3599.9928), ("dm", 393.7)),
    ],
)
@pytest.mark.parametrize("height", ["Elevation", "Ortho Height"])
def test_a_surveyors_units_become_metres(tmp_path, unit, metres, height):
    text = f"Northing ({unit}),Easting ({unit}),{height} ({unit})\n0,3937.0,0\n"
    assert read_points(save(tmp_path, "a.csv", text))[0] == pytest.approx([metres, 0, 0], abs=1e-9)


@pytest.mark.parametrize("radius", [0, 0.1, 0.3])
def test_a_lone_pole_is_not_taken_for_degrees(tmp_path, radius):
    turns = np.arange(200.0)
    pole = np.column_stack([8 + radius * np.cos(turns), 47 + radius * np.sin(turns), turns / 40])
    assert len(read_points(save(tmp_path, "a.csv", table(pole)))) == 200


def test_a_scale_says_that_the_numbers_are_lengths(tmp_path):
    path = save(tmp_path, "a.csv", "8.5451,47.3977,488\n8.5462,47.3979,491.5\n8.5455,47.3991,502\n")
    assert read_points(path, scale=1)[0].tolist() == [8.5451, 47.3977, 488]


@pytest.mark.parametrize("cell", ["50%", "#ff0000", "http://a", "summit", "mean"])
def test_signs_in_an_unused_column_leave_the_rows_to_numpy(tmp_path, monkeypatch, cell):
    monkeypatch.setattr("stitcher_ros.formats.tables.table._RowParser._parse_line", None)
    text = "x,y,z,note\n" + table().replace("\n", f",{cell}\n")
    assert np.array_equal(read_points(save(tmp_path, "a.csv", text)), POINTS)


def test_a_fault_far_down_a_long_table_is_given_its_line(tmp_path):
    assert "line 24,002" in refusal(save(tmp_path, "a.csv", "x,y,z\n" + table() * 1000 + "1,2,?\n"))


@pytest.mark.parametrize(
    "text",
    [
        "id,sx,sy,sz,gx,gy,gz\n0,1.5,2,3,4,5,6\n",
        "Goal X;Goal Y;Goal Z;start_x;start_y;start_z;name\n4;5;6;1,5;2;3;first\n",
        "0,1.5,2,3,4,5,6\n",
        "to_x,to_y,to_z,from_x,from_y,from_z\n4,5,6,1.5,2,3\n",
        "x1,x0,y1,y0,z1,z0\n4,1.5,5,2,6,3\n",
        "x1,y1,z1,x2,y2,z2\n1.5,2,3,4,5,6\n",
        "1.5 2 3 4 5 6",
    ],
)
def test_queries_are_pairs_of_start_and_goal(tmp_path, text):
    assert read_queries(save(tmp_path, "a.csv", text)).tolist() == [[[1.5, 2, 3], [4, 5, 6]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,sx,sy,sz,gx,gy\n0,1.5,2,3,4,5\n", "no column named gz"),
        ("bx,by,bz,ax,ay,az\n1.5,2,3,4,5,6\n", "bx, by"),
        ("1.5,2,3,4,5,nan\n", "query 1 of 1"),
    ],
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
