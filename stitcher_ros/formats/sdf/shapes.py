"""Points on each of SDF's shapes, in the shape's own frame."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from stitcher_ros.formats.reading import Reading
from stitcher_ros.formats.sdf.assets import heightmap_points, mesh_points
from stitcher_ros.formats.sdf.document import numbers
from stitcher_ros.formats.sdf.scene import Solid
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

PLANE_MARGIN = 6.0  # Metres that a plane reaches past its origin, and past everything else in the world.
PLANE_MOST = 100.0  # Metres of a plane's stated size that are mapped where nothing stands on it.


def shape_points(solid: Solid, reading: Reading) -> np.ndarray:
    """Points on any shape but a plane, with no spot on it over a spacing / √2 from one."""
    if solid.shape.tag not in _SAMPLERS:
        raise invalid_input(
            f"{solid.where} is a <{solid.shape.tag}>, which we cannot map. Use plane, {', '.join(_SAMPLERS)}."
        )
    return _SAMPLERS[solid.shape.tag](solid, reading)


def plane_points(solid: Solid, spacing: float, under: np.ndarray, alone: bool) -> np.ndarray:
    """A plane beneath the (n, 3) points `under`: that `alone`, or with a margin and its stated size too.

    Gazebo's physics takes a plane to be endless, so worlds state any size for it: PX4's say 1 × 1 m.
    """
    normal = numbers(solid.shape.find("normal"), (0, 0, 1), solid.where)
    if not np.linalg.norm(normal):
        raise invalid_input(f"{solid.where} is a plane whose normal is zero.")
    axis = np.array([-normal[1], normal[0], 0.0])
    sine = np.linalg.norm(axis)
    axes = Rotation.from_rotvec(
        math.atan2(sine, normal[2]) * (axis / sine if sine else np.eye(3)[0])
    ).as_matrix()

    flat = (under @ axes)[:, :2]
    low, high = flat.min(axis=0), flat.max(axis=0)
    if not alone:
        half = (_sizes(solid, "size", (1, 1)) / 2).clip(PLANE_MARGIN, PLANE_MOST / 2)
        low, high = np.minimum(low - PLANE_MARGIN, -half), np.maximum(high + PLANE_MARGIN, half)
    return _lattice(solid, (*low, 0), (*high, 0), spacing) @ axes.T


def _box(solid: Solid, reading: Reading) -> np.ndarray:
    half = _sizes(solid, "size", (1, 1, 1)) / 2
    least, most = reading.box or (-half, half)
    faces = [
        (np.maximum(np.where(normal, side, -half), least), np.minimum(np.where(normal, side, half), most))
        for normal in np.eye(3)
        for side in (-half, half)
    ]
    faces = [(low, high) for low, high in faces if (low <= high).all()]
    _check(solid, reading.spacing, sum(np.prod((high - low) / reading.spacing + 1) for low, high in faces))
    return np.concatenate([np.empty((0, 3)), *(_lattice(solid, *face, reading.spacing) for face in faces)])


def _cylinder(solid: Solid, reading: Reading) -> np.ndarray:
    (radius,), (half,) = _sizes(solid, "radius", (1,)), _sizes(solid, "length", (1,)) / 2
    return _turned(
        solid,
        _path(solid, [(0, -half), (radius, -half), (radius, half), (0, half)], reading.spacing),
        reading.spacing,
    )


def _cone(solid: Solid, reading: Reading) -> np.ndarray:
    (radius,), (half,) = _sizes(solid, "radius", (1,)), _sizes(solid, "length", (1,)) / 2
    return _turned(
        solid, _path(solid, [(0, -half), (radius, -half), (0, half)], reading.spacing), reading.spacing
    )


def _capsule(solid: Solid, reading: Reading) -> np.ndarray:
    (radius,), (length,) = _sizes(solid, "radius", (0.5,)), _sizes(solid, "length", (1,))
    return _rounded(solid, radius, length / 2, reading.spacing)


def _sphere(solid: Solid, reading: Reading) -> np.ndarray:
    return _rounded(solid, _sizes(solid, "radius", (1,))[0], 0.0, reading.spacing)


def _ellipsoid(solid: Solid, reading: Reading) -> np.ndarray:
    """A sphere, squashed. That only brings its points closer together."""
    radii = _sizes(solid, "radii", (1, 1, 1))
    return _rounded(solid, radii.max(), 0.0, reading.spacing) * (radii / (radii.max() or 1.0))


def _polyline(solid: Solid, reading: Reading) -> np.ndarray:
    """Outlines that are raised into a prism. One that lies inside another is a hole through it."""
    spacing = reading.spacing
    outlines = [
        np.reshape([numbers(point, (0, 0), solid.where) for point in line.iterfind("point")], (-1, 2))
        for line in solid.geometry.iterfind("polyline")
    ]
    if min(map(len, outlines)) < 2:
        raise invalid_input(f"{solid.where} has a polyline with fewer than two points.")
    rings = [np.vstack([outline, outline[0]]) for outline in outlines]
    (height,) = _sizes(solid, "height", (1,))
    # At half the spacing, a spot whose nearest point of the lid was cut away is near enough to the rim.
    rim = np.concatenate([_path(solid, ring, spacing / 2) for ring in rings])
    _check(solid, spacing, len(rim) * (height / spacing + 1))
    x, y, _ = _lattice(solid, (*rim.min(axis=0), 0), (*rim.max(axis=0), 0), spacing / 2).T
    inside = np.zeros(len(x), bool)
    for (x0, y0), (x1, y1) in itertools.chain(*map(itertools.pairwise, rings)):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    lid = np.column_stack([x[inside], y[inside]])
    layers = [(rim, z) for z in _ticks(0, height, spacing)] + [(lid, 0.0), (lid, height)]
    return np.concatenate([np.insert(flat, 2, z, axis=1) for flat, z in layers])


def _rounded(solid: Solid, radius: float, half_length: float, spacing: float) -> np.ndarray:
    """Two half spheres, and the tube between them."""
    _check(solid, spacing, 4 * math.pi * (radius / spacing) ** 2)
    angles = _ticks(0, math.pi / 2 * radius, spacing) / (radius or 1.0)
    top = np.column_stack([radius * np.cos(angles), half_length + radius * np.sin(angles)])
    tube = _path(solid, [(radius, -half_length), (radius, half_length)], spacing)
    return _turned(solid, np.concatenate([top, top * (1, -1), tube]), spacing)


def _turned(solid: Solid, profile: np.ndarray, spacing: float) -> np.ndarray:
    """A ring round the z axis for each (radius, z). Each is dense enough for the wider surface beside it."""
    counts = np.ceil(2 * math.pi * (profile[:, 0] / spacing + 0.5))
    _check(solid, spacing, counts.sum())
    radius, z = np.repeat(profile, counts.astype(int), axis=0).T
    angles = np.concatenate([np.arange(count) * (2 * math.pi / count) for count in counts])
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), z])


def _path(solid: Solid, corners: Sequence[Sequence[float]] | np.ndarray, spacing: float) -> np.ndarray:
    """Points along straight lines from corner to corner."""
    legs = list(itertools.pairwise(np.asarray(corners, float)))
    lengths = [math.dist(start, end) for start, end in legs]
    _check(solid, spacing, sum(lengths) / spacing)
    return np.concatenate(
        [
            np.linspace(*leg, math.ceil(length / spacing) + 1)
            for leg, length in zip(legs, lengths, strict=True)
        ]
    )


def _lattice(solid: Solid, low: ArrayLike, high: ArrayLike, spacing: float) -> np.ndarray:
    """Points that fill a box which is flat along one axis."""
    _check(solid, spacing, float(np.prod(np.subtract(high, low) / spacing + 1)))
    axes = [_ticks(a, b, spacing) for a, b in np.transpose([low, high])]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _ticks(low: float, high: float, spacing: float) -> np.ndarray:
    return np.linspace(low, high, math.ceil((high - low) / spacing) + 1)


def _sizes(solid: Solid, tag: str, default: Sequence[float]) -> np.ndarray:
    sizes = numbers(solid.shape.find(tag), default, solid.where)
    if (sizes < 0).any():
        raise invalid_input(f"{solid.where} has a <{tag}> of {sizes.min():g} m, which must not be negative.")
    return sizes


def _check(solid: Solid, spacing: float, count: float) -> None:
    check_point_count(int(min(count, 1e30)), f"{solid.where}, sampled every {spacing:g} m,")


_SAMPLERS: dict[str, Callable[[Solid, Reading], np.ndarray]] = {
    "box": _box,
    "cylinder": _cylinder,
    "cone": _cone,
    "capsule": _capsule,
    "sphere": _sphere,
    "ellipsoid": _ellipsoid,
    "polyline": _polyline,
    "mesh": mesh_points,
    "heightmap": heightmap_points,
}
