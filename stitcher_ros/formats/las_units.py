"""The units of a LAS survey's coordinates."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stitcher_ros.formats.source import read_exactly
from stitcher_ros.formats.units import FOOT, US_FOOT, wkt_units
from stitcher_ros.values.errors import invalid_input

_EXTENDED_RECORD = struct.Struct("<2x16sHQ32x")  # Its owner, its kind, and its length.
_WKT_RECORD = (b"LASF_Projection", 2112)

# GeoTIFF's keys, and the EPSG codes that they hold.
_MODEL_KEY, _HORIZONTAL_UNIT_KEY, _VERTICAL_UNIT_KEY = 1024, 3076, 4099
_GEOGRAPHIC_MODEL = 2
_METRES_PER_UNIT = {9001: 1.0, 9002: FOOT, 9003: US_FOOT}


def metres_per_unit(header: Any, path: Path) -> np.ndarray:
    """Along x, y and z, from the file's WKT or GeoTIFF keys. A height with no unit has that of x."""
    keys = {key.id: key.value_offset for vlr in header.vlrs.get("GeoKeyDirectoryVlr") for key in vlr.geo_keys}
    wkt = "".join(vlr.string for vlr in header.vlrs.get("WktCoordinateSystemVlr"))
    if wkt := wkt or "".join(_extended_wkt(header, path)):
        units = wkt_units(wkt)
        in_degrees, (across, up) = units is None, units or (1.0, 1.0)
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


def _extended_wkt(header: Any, path: Path) -> Iterator[str]:
    """The WKT that LAS 1.4 may keep after the points. laspy would load all that is there, waveforms too."""
    at = header.start_of_first_evlr
    with path.open("rb") as stream:
        for _ in range(header.number_of_evlrs):
            stream.seek(at)
            owner, kind, length = _EXTENDED_RECORD.unpack(read_exactly(stream, _EXTENDED_RECORD.size, path))
            at = stream.tell() + length
            if (owner.rstrip(b"\0"), kind) == _WKT_RECORD:
                yield read_exactly(stream, length, path).decode("latin-1")
