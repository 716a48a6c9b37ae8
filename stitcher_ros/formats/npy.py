"""NumPy arrays (.npy). Nothing is ever unpickled."""

import io
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stitcher_ros.formats.grids import MOST_COLUMNS, refuse_grid
from stitcher_ros.formats.progress import report
from stitcher_ros.formats.reading import BATCH_POINTS
from stitcher_ros.formats.records import find_xyz
from stitcher_ros.formats.source import refuse_leftover, require_bytes
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_SAMPLE_ROWS = 300
_MAX_HEADER_BYTES = 1 << 16  # NumPy would take whatever a damaged header claims, up to 4 GB.


def read_npy(path: Path) -> Iterator[np.ndarray]:
    """Points from an array of (n, 3 or more), (3, n) or (h, w, 3), or from one with fields x, y and z."""
    with path.open("rb") as stream:
        shape, fortran_order, dtype = _read_header(stream, path)
        if dtype.hasobject:
            raise invalid_input(f"{path} holds pickled Python objects, which could run code. Save floats.")
        count = math.prod(shape) // (1 if dtype.names else shape[_coordinate_axis(shape, path)])
        check_point_count(count, str(path))
        start, size = stream.tell(), math.prod(shape) * dtype.itemsize
        require_bytes(stream, size, path)
        stream.seek(start + size)
        refuse_leftover(stream, path)
    if not size:
        return

    values = np.asarray(np.memmap(path, dtype, "r", start, shape, "F" if fortran_order else "C"))
    if dtype.names:
        columns = [values[dtype.names[index]] for index in find_xyz(dtype.names, str(path))]
    else:
        columns = list(np.moveaxis(values, _coordinate_axis(shape, path), 0)[:3])
    if any(column.dtype.kind not in "fiu" or column.size != count for column in columns):
        raise invalid_input(f"{path} holds values of type {dtype}, but a coordinate is one real number.")
    if values.ndim == 2 and not dtype.names and _coordinate_axis(shape, path):
        refuse_grid(values[:: count // _SAMPLE_ROWS + 1].astype(float), str(path))
    columns = [column.reshape(-1) for column in columns]
    for start in range(0, count, BATCH_POINTS):
        report(start / count)
        yield np.stack([column[start : start + BATCH_POINTS] for column in columns], axis=1, dtype=float)


def _read_header(stream: BinaryIO, path: Path) -> tuple[tuple[int, ...], bool, np.dtype]:
    formats, head = np.lib.format, io.BytesIO(stream.read(_MAX_HEADER_BYTES))
    # The header is Python source, and each stage of parsing it has its own errors.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About headers that Python 2 wrote.
            is_first_version = formats.read_magic(head) == (1, 0)
            parse = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
            header = parse(head)
    except Exception as error:
        raise invalid_input(f"{path} is truncated, or is not a .npy file: {str(error)[:200]}.") from error
    stream.seek(head.tell())
    shape, _, dtype = header
    if len(shape) > 3 or any(type(size) is not int or size < 0 for size in shape) or dtype.subdtype:
        raise invalid_input(f"{path} holds an array of shape {shape} and type {dtype}. Save one of (n, 3).")
    return header


def _coordinate_axis(shape: tuple[int, ...], path: Path) -> int:
    """The axis that runs over x, y, z and any further values of a point."""
    match shape:
        case (_, 3) | (_, _, 3 | 4):
            return -1
        case (3, count) if count > MOST_COLUMNS:
            return 0
        case (count, columns) if count != 3 and 3 < columns <= MOST_COLUMNS:
            return -1
    raise invalid_input(f"{path} holds an array of shape {shape}, which is not plainly points. Save (n, 3).")
