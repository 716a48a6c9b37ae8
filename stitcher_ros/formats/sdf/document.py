"""SDF's XML, read as leniently as Gazebo reads it, and the numbers and poses in it."""

import codecs
import math
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.formats.source import checked_file
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.errors import invalid_input

MAX_BYTES = 100_000_000

# Gazebo's parser lets a comment hold "--", text hold a bare "&", and the declaration stand anywhere.
_LOOSE = re.compile(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))|<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)|&(?!#?\w+;)", re.DOTALL)


def read_xml(path: Path) -> Element:
    """The file's root. A prefix, as in `gz:type`, is part of a name, since worlds seldom declare theirs."""
    with checked_file(path) as file:
        if (size := file.stat().st_size) > MAX_BYTES:
            raise invalid_input(f"{path} has {size:,} bytes, and the limit for SDF is {MAX_BYTES:,}.")
        text = _LOOSE.sub(_tightened, _decoded(file.read_bytes())).rstrip("\0\x1a \r\n")

    def refuse_entity(*_: object) -> None:
        raise invalid_input(f"{path} declares an XML entity, which Gazebo does not expand either.")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise invalid_input(f"{path} is truncated, or is not XML: {error}.") from None
    return builder.close()


def read_document(path: Path) -> Element:
    """The <sdf> element of a file."""
    root = read_xml(path)
    if root.tag == "robot":
        raise invalid_input(f"{path} is URDF. Convert it to SDF with `gz sdf -p`.")
    if root.tag != "sdf":
        raise invalid_input(f"{path} is not SDF: its root is <{root.tag}>.")
    for element in root.iter():
        if element.tag.startswith("xacro:"):
            raise invalid_input(f"{path} holds <{element.tag}>. Run it through xacro first.")
        if element.tag == "pose" and "frame" in element.attrib and version_of(root) < (1, 7):
            element.set("relative_to", element.attrib.pop("frame"))
    return root


def version_of(element: Element) -> tuple[int, ...]:
    """The SDF version that an element states, as (1, 10)."""
    return tuple(map(int, re.findall(r"\d{1,9}", element.get("version", ""))))


def text_of(parent: Element, tag: str) -> str:
    return (parent.findtext(tag) or "").strip()


def is_true(word: str | None) -> bool:
    return (word or "").strip().lower() in ("true", "1")


def numbers(element: Element | None, default: Sequence[float], where: str) -> np.ndarray:
    """An element's numbers, which must be as many as those of the default that stands for none."""
    if element is None or not (words := (element.text or "").split()):
        return np.array(default, float)
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = [math.nan]
    if len(values) != len(default) or not all(abs(value) <= MAX_COORDINATE for value in values):
        raise invalid_input(
            f"{where} has <{element.tag}> {' '.join(words)[:80]!r}, which must be {len(default)} "
            f"number{'s' * (len(default) > 1)} of at most {MAX_COORDINATE:g}."
        )
    return np.array(values)


def pose_matrix(pose: Element | None, where: str) -> np.ndarray:
    """A <pose> as a 4 × 4 transform."""
    matrix = np.eye(4)
    if pose is None:
        return matrix
    style = pose.get("rotation_format", "euler_rpy").strip()
    if style == "euler_rpy":
        values = numbers(pose, [0] * 6, where)
        turn = Rotation.from_euler("xyz", values[3:], degrees=is_true(pose.get("degrees")))
    elif style == "quat_xyzw":
        values = numbers(pose, [0] * 6 + [1], where)
        turn = Rotation.from_quat(values[3:]) if np.linalg.norm(values[3:]) else Rotation.identity()
    else:
        raise invalid_input(f"{where} has the rotation_format {style!r}. Use euler_rpy or quat_xyzw.")
    matrix[:3, :3], matrix[:3, 3] = turn.as_matrix(), values[:3]
    return matrix


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def _tightened(found: re.Match[str]) -> str:
    """What strict XML would have. The line breaks stay, so that an error names the right line."""
    return found[1] or ("&amp;" if found[0] == "&" else "\n" * found[0].count("\n"))
