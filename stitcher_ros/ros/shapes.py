"""RViz markers, serialised with NumPy. As Python objects, a large plan's would hold up the setpoints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from visualization_msgs.msg import Marker

from stitcher_ros.ros.cdr import Writer

Colour = tuple[float, float, float, float]

_SPACE_WIDTH = 0.4  # Of a letter's height. RViz's own default is several words wide.


class Shape(NamedTuple):
    """A visualization_msgs/Marker, with the fields that we use."""

    namespace: str
    kind: int
    size: float
    colour: Colour
    points: ArrayLike = ()  # (..., 3)
    colours: ArrayLike = ()  # (n, 4), one for each point.
    position: ArrayLike = (0.0, 0.0, 0.0)
    text: str = ""
    lifetime: int = 0  # Seconds after which RViz takes it away. 0 is never.


def marker_array_bytes(shapes: Sequence[Shape], frame_id: str, clear: bool = True) -> bytes:
    """A visualization_msgs/MarkerArray. With `clear`, it replaces all that the topic has drawn."""
    # RViz reports a list with no points as an error.
    drawn = [shape for shape in shapes if np.size(shape.points) or shape.kind == Marker.SPHERE or shape.text]
    writer, counts = Writer(), dict[str, int]()
    writer.numbers("I", len(drawn) + clear)
    if clear:  # One with a namespace would clear only that.
        _write(writer, Shape("", Marker.ARROW, 1.0, (0.0, 0.0, 0.0, 0.0)), 0, Marker.DELETEALL, frame_id)
    for shape in drawn:
        counts[shape.namespace] = number = counts.get(shape.namespace, -1) + 1
        _write(writer, shape, number, Marker.ADD, frame_id)
    return writer.message()


def _write(writer: Writer, shape: Shape, number: int, action: int, frame_id: str) -> None:
    writer.header(0.0, frame_id)  # No stamp, so that RViz takes the latest transform.
    writer.string(shape.namespace)
    writer.numbers("i", number, shape.kind, action)
    writer.numbers("d", *np.asarray(shape.position).tolist(), 0.0, 0.0, 0.0, 1.0)
    writer.numbers("d", shape.size * (_SPACE_WIDTH if shape.text else 1.0), shape.size, shape.size)
    writer.numbers("f", *shape.colour)
    writer.numbers("i", shape.lifetime, 0)
    writer.numbers("B", 0)  # It is not locked to its frame.
    writer.rows("d", np.reshape(shape.points, (-1, 3)))
    writer.rows("f", shape.colours)
    _no_texture(writer)
    writer.string(shape.text)
    _no_mesh(writer)


def _no_texture(writer: Writer) -> None:
    writer.string("")  # texture_resource
    writer.header(0.0, "")  # texture: a header, a format and data
    writer.string("")
    writer.numbers("I", 0, 0)  # That data, and uv_coordinates.


def _no_mesh(writer: Writer) -> None:
    writer.string("")  # mesh_resource
    writer.string("")  # mesh_file: a name and data
    writer.numbers("I", 0)
    writer.numbers("B", 0)  # mesh_use_embedded_materials
