"""Nav2's flat maps: a YAML file, and the image that it names."""

import io
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from stitcher_ros.formats.libraries import blaming
from stitcher_ros.formats.raising import raise_cells
from stitcher_ros.formats.reading import Reading
from stitcher_ros.formats.source import checked_file
from stitcher_ros.formats.text import open_text, read_text
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.errors import Cure, PlanningError, invalid_input
from stitcher_ros.values.option import Option

USUAL_HEIGHT = 2.5  # Metres: a low ceiling.
_SAVED_UNKNOWN = (
    205  # The grey that map_saver writes, beside a free_thresh of 0.25 that would read it as free.
)
_KEYS = (
    Option("resolution", 0.0, "Side of a cell, in m", 1e-4, 1e3),
    Option("origin", (), "x, y and yaw of the lower left corner", -MAX_COORDINATE, MAX_COORDINATE, length=3),
    Option("free_thresh", 0.0, "The most occupancy of a free cell", 0, 1),
    Option("negate", False, "Whether white is occupied"),
    Option("mode", "", "How shades are read", choices=("trinary", "scale", "raw")),
)


def read_nav2(path: Path, reading: Reading) -> np.ndarray:
    """A floor at z = 0, and on it all that is not known to be free, raised to the height.

    With no height given, that is the top of the box, so that no flight passes over a wall.
    """
    entries = {"negate": "0", "mode": "trinary"} | _entries(path)
    if lacking := [key.name for key in _KEYS if key.name not in entries]:
        raise invalid_input(f"{path} is a Nav2 map with no {lacking[0]}. Add it.")
    try:
        cell, (x, y, yaw), most, negate, mode = (key.parse(entries[key.name]) for key in _KEYS)
    except PlanningError as error:
        raise invalid_input(f"{path}: {error}") from None
    shade, is_opaque = _shades(_image_path(path, str(entries["image"])))
    if mode == "raw":
        is_free = shade <= 100 * most
    else:
        is_free = is_opaque & ((shade if negate else 255 - shade) / 255 <= most)
        if mode == "trinary" and not negate and shade.max() > _SAVED_UNKNOWN:
            is_free &= shade != _SAVED_UNKNOWN

    turn = np.array([(math.cos(yaw), -math.sin(yaw), 0), (math.sin(yaw), math.cos(yaw), 0), (0, 0, 1)])
    height, box = reading.height or USUAL_HEIGHT, reading.box
    if box is not None:
        height = reading.height or max(box[1][2], reading.spacing)
        middle, half = (np.mean(box, axis=0) - (x, y, 0)) @ turn, (box[1] - box[0]) / 2 @ np.abs(turn)
        box = (middle - half, middle + half)
    return raise_cells(~is_free[::-1].T, cell, height, reading.spacing, box, path) @ turn.T + (x, y, 0)


def _entries(path: Path) -> dict[str, Any]:
    """As text, however an editor spaced them."""
    lines = read_text(path).replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a").split("\n")
    try:
        entries = yaml.load("\n".join(line for line in lines if not line.startswith("%")), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        raise invalid_input(f"{path} is not valid YAML: {' '.join(str(error).split())[:200]}.") from None
    if not isinstance(entries, dict) or "image" not in entries:
        raise invalid_input(
            f"{path} is no Nav2 map: it names no image. A parameter file is given as the config.",
            cures=[Cure.CONFIG],
        )
    return entries


def _image_path(path: Path, name: str) -> Path:
    """Beside the YAML. A path from the machine that saved it is tried first."""
    named = path.parent / os.path.expanduser(name)
    beside = path.parent / name.replace("\\", "/").rpartition("/")[2]
    for image in (named, path.parent / name.replace("\\", "/"), beside):
        if os.path.isfile(image):
            return image
    raise invalid_input(f"{path} names the image {name:.200}, which does not exist (looked for {named}).")


def _shades(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's grey, from 0 to 255, and whether it is opaque. One that is not is unknown."""
    with checked_file(path), blaming(path), Image.open(_unmarked(path)) as image:
        if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale.
            return (np.asarray(image) // 257).astype(np.uint8), np.array(True)
        grey, alpha = image.convert("RGBA").convert("LA").split()
        return np.asarray(grey), np.asarray(alpha) == 255


def _unmarked(path: Path) -> Path | io.BytesIO:
    """A PGM may be text, and an editor may then have given it a byte-order mark or another encoding."""
    with open_text(path) as text, suppress(UnicodeError):
        if text.read(2) == "P2":
            return io.BytesIO(f"P2{text.read()}\n".encode("ascii", "replace"))
    return path
