"""Gazebo's worlds and models, in SDF. Reading one needs no Gazebo."""

import itertools
from pathlib import Path

import numpy as np

from stitcher_ros.formats.reading import Box, Reading, within
from stitcher_ros.formats.sdf.scene import Solid, read_solids
from stitcher_ros.formats.sdf.shapes import plane_points, shape_points
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

SUFFIXES = (".sdf", ".world")


def read_sdf(path: Path, reading: Reading) -> np.ndarray:
    """Points on every collision shape, in the world's frame, with no spot over a spacing / √2 from one."""
    solids = read_solids(path)
    if not solids:
        raise invalid_input(f"{path} is empty: it has no <collision>, and a <visual> stops nothing.")
    spacing, box = reading.spacing, reading.box
    source = f"Sampled every {spacing:g} m, {path}"
    bounded = [solid for solid in solids if solid.shape.tag != "plane"]
    whole: dict[int, np.ndarray] = {}  # A model that is included many times is sampled once.
    samples, count = [], 0
    for solid in bounded:
        if box is not None:
            local = _seen_by(solid, box)
            samples.append(within(shape_points(solid, Reading(spacing, local)), local))
        else:
            if id(solid.shape) not in whole:
                whole[id(solid.shape)] = shape_points(solid, reading)
            samples.append(whole[id(solid.shape)])
        check_point_count(count := count + len(samples[-1]), source)

    parts = [_placed(solid, points) for solid, points in zip(bounded, samples, strict=True)]
    if box is None and parts:
        box = np.min([part.min(axis=0) for part in parts], 0), np.max([part.max(axis=0) for part in parts], 0)
    for solid in solids:
        if solid.shape.tag == "plane":
            under = np.zeros((1, 3)) if box is None else _corners_in(solid, box)
            parts.append(_placed(solid, plane_points(solid, spacing, under, alone=reading.box is not None)))
            check_point_count(count := count + len(parts[-1]), source)
    return within(np.concatenate(parts), reading.box)


def _placed(solid: Solid, points: np.ndarray) -> np.ndarray:
    return points @ solid.pose[:3, :3].T + solid.pose[:3, 3]


def _corners_in(solid: Solid, box: Box) -> np.ndarray:
    """The corners of a box of the world, in a solid's frame."""
    return (np.array(list(itertools.product(*np.transpose(box)))) - solid.pose[:3, 3]) @ solid.pose[:3, :3]


def _seen_by(solid: Solid, box: Box) -> Box:
    corners = _corners_in(solid, box)
    return corners.min(axis=0), corners.max(axis=0)
