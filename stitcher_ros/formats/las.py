"""LAS and LAZ surveys, through laspy."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stitcher_ros.formats.las_units import metres_per_unit
from stitcher_ros.formats.laz_chunks import check_chunks
from stitcher_ros.formats.libraries import blaming, library, missing
from stitcher_ros.formats.progress import report
from stitcher_ros.formats.source import read_exactly, truncated
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_BATCH_BYTES = 1 << 24
_PREAMBLE = struct.Struct("<4s92xII")  # The signature, the offset of the points, and the number of records.
_RECORD_HEADER_BYTES = 54


def read_las(path: Path) -> Iterator[np.ndarray]:
    """Every point, in the file's own projection. Feet become metres where the file declares them."""
    laspy = library("laspy", "las", path)
    _check_preamble(path)
    # The parallel decompressor believes the size of a chunk, and a wrong one aborts the process.
    backends = [b for b in laspy.LazBackend.detect_available() if b != laspy.LazBackend.LazrsParallel]
    with blaming(path), laspy.open(path, laz_backend=backends, read_evlrs=False) as reader:
        header, found = reader.header, 0
        check_point_count(header.point_count, str(path))
        if not header.are_points_compressed:
            _refuse_uncounted_points(header, path)
        elif backends:
            check_chunks(header, path)
        else:
            raise missing(path, "lazrs", "las")
        unit = metres_per_unit(header, path)
        for points in reader.chunk_iterator(_BATCH_BYTES // header.point_format.size):
            found += len(points)
            report(found / header.point_count)
            yield np.column_stack([points.x, points.y, points.z]) * unit
        if found < header.point_count:
            raise truncated(path, f"it has {found:,} of its {header.point_count:,} points")


def _check_preamble(path: Path) -> None:
    """laspy believes these sizes, and would spend minutes and gigabytes on wrong ones."""
    with path.open("rb") as stream:
        signature, offset, records = _PREAMBLE.unpack(read_exactly(stream, _PREAMBLE.size, path))
    if signature != b"LASF" or records * _RECORD_HEADER_BYTES > offset:
        raise invalid_input(f"{path} is damaged, or is not a LAS file: its header is not valid.")
    if offset > path.stat().st_size:
        raise truncated(path, "it ends before its points begin")


def _refuse_uncounted_points(header: Any, path: Path) -> None:
    """A writer that was interrupted leaves a count that is too low, and laspy stops there."""
    ends = (header.start_of_first_evlr, header.start_of_waveform_data_packet_record, path.stat().st_size)
    room = (min(end for end in ends if end) - header.offset_to_point_data) // header.point_format.size
    if room > header.point_count:
        raise invalid_input(
            f"{path} holds {room:,} points, but its header counts {header.point_count:,}. Export it again."
        )
