"""Small map files, written from each format's description, for the tests of their readers."""

import io
import struct

import lzf
import numpy as np
import pytest
from hypothesis import strategies as st

from stitcher_ros.formats import read_points
from stitcher_ros.values import capacity
from stitcher_ros.values.errors import PlanningError

# Eighths are exact in float32 and in three decimals, so every format holds these unchanged.
POINTS = np.random.default_rng(0).integers(-400, 400, (24, 3)) / 8
UTM = np.array([512_345.678, 5_412_345.678, 400.0])
CUBE = np.array([(x, y, z) for x in (0.0, 1.0) for y in (0.0, 1.0) for z in (0.0, 1.0)])
CUBE_QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
CUBE_TRIANGLES = [half for a, b, c, d in CUBE_QUADS for half in ((a, b, c), (a, c, d))]
CUBE_MIXED = CUBE_TRIANGLES[:4] + CUBE_QUADS[2:]

_WORDS = [b"", b"\n", b" ", b"0", b"-1", b"nan", b"1e999", b"99999999999999999999", b",", b'"', b"\xff\xfe"]
_EDIT = st.tuples(st.floats(0, 1), st.integers(0, 4), st.sampled_from(_WORDS) | st.binary(max_size=4))
EDITS = st.lists(_EDIT, min_size=1, max_size=4)


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def refusal(path, code="invalid_input", **options):
    """The message with which a file is refused."""
    with pytest.raises(PlanningError) as caught:
        read_points(path, **options)
    assert caught.value.code == code
    assert path.name in caught.value.message
    return caught.value.message


def edited(content, edits):
    """The bytes, with some replaced at each of a few places, as drawn from EDITS."""
    content = bytearray(content)
    for where, removed, inserted in edits:
        start = int(where * len(content))
        content[start : start + removed] = inserted
    return content


def assert_points_or_refusal(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(capacity, "MAX_POINTS", 100_000)
        try:
            points = read_points(path)
        except PlanningError:
            return
    assert points.shape[1:] == (3,)
    assert len(points)
    assert np.isfinite(points).all()


def table(points=POINTS, separator=",", header="", decimal="."):
    rows = (separator.join(f"{value:.3f}".replace(".", decimal) for value in row) for row in points)
    return header + "".join(f"{row}\n" for row in rows)


def records(points=POINTS, layout=(("x", "<f4"), ("y", "<f4"), ("z", "<f4"))):
    """A structured array of the points, with 7 in every other field."""
    rows = np.full(len(points), 7, list(layout))
    rows["x"], rows["y"], rows["z"] = points.T
    return rows


def pcd(rows, encoding, height=1):
    types = [rows.dtype[name] for name in rows.dtype.names]
    header = (
        f"# .PCD v0.7\nVERSION 0.7\nFIELDS {' '.join(rows.dtype.names)}\n"
        f"SIZE {' '.join(str(t.base.itemsize) for t in types)}\n"
        f"TYPE {' '.join(t.base.kind.upper() for t in types)}\n"
        f"COUNT {' '.join(str(t.itemsize // t.base.itemsize) for t in types)}\n"
        f"WIDTH {len(rows) // height}\nHEIGHT {height}\nVIEWPOINT 0 0 0 1 0 0 0\n"
        f"POINTS {len(rows)}\nDATA {encoding}\n"
    ).encode()
    if encoding == "ascii":
        return header + table(np.column_stack([rows[name] for name in rows.dtype.names]), " ").encode()
    if encoding == "binary":
        return header + rows.tobytes()
    plain = b"".join(rows[name].tobytes() for name in rows.dtype.names)
    packed = lzf.compress(plain, 2 * len(plain) + 16)
    return header + struct.pack("<II", len(packed), len(plain)) + packed


def ply(vertices, faces=(), encoding="ascii"):
    """Doubles with a colour before them, faces with a flag after them, and a camera, as PCL adds."""
    header = (
        f"ply\nformat {encoding} 1.0\ncomment a sample\nelement vertex {len(vertices)}\nproperty uchar red\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nproperty short flag\n"
        "element camera 1\nproperty uchar lens\nend_header\n"
    ).encode()
    rows = [("Bddd", (9, *vertex)) for vertex in vertices.tolist()]
    rows += [(f"B{len(face)}ih", (len(face), *face, 5)) for face in faces] + [("B", (1,))]
    if encoding == "ascii":
        return header + "".join(" ".join(map(str, values)) + "\n" for _, values in rows).encode()
    order = ">" if "big" in encoding else "<"
    return header + b"".join(struct.pack(order + codes, *values) for codes, values in rows)


def obj(vertices, faces):
    lines = [f"v {x} {y} {z}" for x, y, z in vertices.tolist()]
    lines += ["f " + " ".join(f"{corner + 1}//1" for corner in face) for face in faces]
    return f"# Faces: {len(faces)}\nmtllib absent.mtl\nvn 0 0 1\n" + "\n".join(lines) + "\n"


def stl(triangles, binary):
    if binary:
        facets = b"".join(struct.pack("<12fH", 0, 0, 1, *triangle.ravel(), 0) for triangle in triangles)
        return b"solid, as SolidWorks begins".ljust(80) + struct.pack("<I", len(triangles)) + facets
    loops = ("".join(f"  vertex {x:e} {y:e} {z:e}\n" for x, y, z in triangle) for triangle in triangles)
    facets = "".join(f"facet normal 0 0 1\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
    return f"solid part\n{facets}endsolid".encode()


def octomap(leaves, resolution=0.1):
    """A tree of {(x, y, z, width): occupied}: each leaf's low corner and width, in voxels."""
    size = 1

    def node(corner, width):
        nonlocal size
        bits, below, half = 0, b"", width // 2
        for octant in range(8):
            low = tuple(corner[axis] + half * (octant >> axis & 1) for axis in range(3))
            if (*low, half) in leaves:
                bits |= (2 if leaves[(*low, half)] else 1) << 2 * octant
            elif any(all(low[a] <= leaf[a] < low[a] + half for a in range(3)) for leaf in leaves):
                bits |= 3 << 2 * octant
                below += node(low, half)
            size += bool(bits >> 2 * octant)
        return struct.pack("<H", bits) + below

    body = node((-32768,) * 3, 65536)
    return f"# Octomap OcTree binary file\nid OcTree\nsize {size}\nres {resolution}\ndata\n".encode() + body


def npy(values):
    stream = io.BytesIO()
    np.save(stream, values)
    return stream.getvalue()


def whole_files():
    """One file of each kind, by name. All of them count their contents, so any cut can be noticed."""
    files = {f"{kind}.pcd": pcd(records(), kind) for kind in ("ascii", "binary", "binary_compressed")}
    for kind in ("ascii", "binary_little_endian", "binary_big_endian"):
        files[f"{kind}.ply"] = ply(CUBE, CUBE_TRIANGLES if "big" in kind else CUBE_MIXED, kind)
    return files | {
        "ascii.stl": stl(CUBE[CUBE_TRIANGLES[:3], :], binary=False),
        "binary.stl": stl(CUBE[CUBE_TRIANGLES, :], binary=True),
        "cube.obj": obj(CUBE, CUBE_MIXED).encode(),
        "tree.bt": octomap({(0, 0, 0, 4): True, (-3, 9, 1, 1): True, (8, 8, 8, 2): False}),
        "plain.npy": npy(POINTS),
        "named.npy": npy(records()),
        "counted.txt": table(POINTS, " ", f"//X Y Z\n{len(POINTS)}\n").encode(),
    }
