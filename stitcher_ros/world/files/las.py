"""LAS and LAZ surveys, through laspy."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from stitcher_ros.capacity import check_point_count
from stitcher_ros.errors import PlanningError, invalid_input
from stitcher_ros.world.files.source import read_exactly, truncated

_INSTALL = "Install this package's `las` extra: pip install 'laspy[lazrs]'."
_BATCH_BYTES = 1 << 24
_PREAMBLE = struct.Struct("<4s92xII")  # The signature, the offset of the points, and the number of records.
_RECORD_HEADER_BYTES = 54

# GeoTIFF's keys, and the EPSG codes that they hold.
_MODEL_KEY, _HORIZONTAL_UNIT_KEY, _VERTICAL_UNIT_KEY = 1024, 3076, 4099
_GEOGRAPHIC_MODEL = 2
_METRES_PER_UNIT = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_WKT_UNIT = re.compile(r'\b(?:LENGTH)?UNIT\s*\[\s*"[^"]*"\s*,\s*(\d+\.?\d*)')


def read_las(path: Path) -> np.ndarray:
    """Every point, in the file's own projection. Feet become metres where the file declares them."""
    try:
        import laspy
    except ImportError:
        raise invalid_input(f"{path} needs laspy, which is missing. {_INSTALL}") from None
    _check_preamble(path)
    try:
        with laspy.open(path, read_evlrs=False) as reader:
            if reader.header.are_points_compressed and not laspy.LazBackend.detect_available():
                raise invalid_input(f"{path} is compressed, and needs lazrs, which is missing. {_INSTALL}")
            return _read_points(reader, path) * _metres_per_unit(reader.header, path)
    except PlanningError:
        raise
    except Exception as error:  # laspy and each of its decompressors have errors of their own.
        raise invalid_input(f"{path} is truncated or damaged: {str(error)[:200]}.") from error


def _check_preamble(path: Path) -> None:
    """laspy believes these sizes, and would spend minutes and gigabytes on wrong ones."""
    with path.open("rb") as stream:
        signature, offset, records = _PREAMBLE.unpack(read_exactly(stream, _PREAMBLE.size, path))
    if signature != b"LASF" or records * _RECORD_HEADER_BYTES > offset:
        raise invalid_input(f"{path} is damaged, or is not a LAS file: its header is not valid.")
    if offset > path.stat().st_size:
        raise truncated(path, "it ends before its points begin")


def _read_points(reader: Any, path: Path) -> np.ndarray:
    count, size = reader.header.point_count, reader.header.point_format.size
    check_point_count(count, str(path))
    batches = [np.column_stack([p.x, p.y, p.z]) for p in reader.chunk_iterator(_BATCH_BYTES // size)]
    if (found := sum(map(len, batches))) < count:
        raise truncated(path, f"it has {found:,} of its {count:,} points")
    return np.concatenate([np.empty((0, 3)), *batches])


def _metres_per_unit(header: Any, path: Path) -> np.ndarray:
    """Along x, y and z, from the file's WKT or GeoTIFF keys. A height with no unit has that of x."""
    keys = {key.id: key.value_offset for vlr in header.vlrs.get("GeoKeyDirectoryVlr") for key in vlr.geo_keys}
    wkt = "".join(vlr.string for vlr in header.vlrs.get("WktCoordinateSystemVlr"))
    if wkt:
        in_degrees = bool(re.search("GEOGC|GEODCRS", wkt)) and not re.search("PROJC|Cartesian", wkt)
        # A system's own unit comes after those of the systems that it is derived from.
        plan, _, height = re.sub("VERTCRS|VERTCS", "VERT_CS", wkt).partition("VERT_CS")
        across = float((_WKT_UNIT.findall(plan) or [1.0])[-1])
        up = float((_WKT_UNIT.findall(height) or [across])[-1])
    else:
        in_degrees = keys.get(_MODEL_KEY) == _GEOGRAPHIC_MODEL
        across = _METRES_PER_UNIT.get(keys.get(_HORIZONTAL_UNIT_KEY, 0), 1.0)
        up = _METRES_PER_UNIT.get(keys.get(_VERTICAL_UNIT_KEY, 0), across)
    # Projected surveys are often labelled with their datum alone, so the values must agree.
    if in_degrees and (np.abs([header.mins[:2], header.maxs[:2]]) <= (360, 90)).all():
        raise invalid_input(
            f"{path} is in degrees of latitude and longitude. Project it, to UTM for example."
        )
    return np.ones(3) if in_degrees else np.array([across, across, up])
