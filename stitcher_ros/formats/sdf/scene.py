"""Every collision shape of a world, and where SDF's frames, nested models and includes put it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from stitcher_ros.formats.sdf.document import is_true, pose_matrix, read_document, text_of
from stitcher_ros.formats.sdf.resources import model_file, require_resource
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input

MAX_PARTS = 200_000  # Models, links, joints, frames and collisions, counting each time that one is included.

# What would add or move shapes in ways that we do not follow, and how to do without it.
_REFUSED = {
    "population": "Gazebo Sim ignores it too. List its models one by one.",
    "experimental:params": "Flatten the world with `gz sdf -p`.",
}


class Solid(NamedTuple):
    """One <collision>."""

    name: str  # As in "shelf::left::link::collision".
    geometry: Element
    pose: np.ndarray  # From its frame to the world's, 4 × 4.
    files: tuple[Path, ...]  # The world's file, and each include down to the one that holds it.
    static: bool
    visible: bool  # Whether its model has a <visual>, which is all that a camera or lidar sees.

    @property
    def shape(self) -> Element:
        """The <box>, <mesh> or other element inside its geometry."""
        return self.geometry[0]

    @property
    def where(self) -> str:
        return f"{self.files[-1]}: '{self.name}'"


@dataclass(eq=False)
class _Frame:
    """A link, joint, <frame> or model, as its parent sees it."""

    name: str
    element: Element
    pose: Element | None
    default_base: str = ""  # What its pose is relative to, unless that says otherwise.
    inside: "_Scope | None" = None  # A model's own frames.
    placement: str = ""  # The frame of a model that its pose is the pose of.
    resolved: np.ndarray | None = None

    @property
    def base(self) -> str:
        """The name of the frame that its pose is relative to."""
        return ("" if self.pose is None else self.pose.get("relative_to", "").strip()) or self.default_base


@dataclass(eq=False)
class _Scope:
    """The frames of one model, or of the world."""

    prefix: str
    files: tuple[Path, ...]
    static: bool
    frames: list[_Frame] = field(default_factory=list)
    named: dict[str, _Frame] = field(default_factory=dict)
    merged: list[_Frame] = field(default_factory=list)  # Models whose frames go by their bare names here.

    def find(self, name: str) -> np.ndarray | None:
        """The pose of the frame of that name, in this scope's own frame."""
        if name in self.named:
            return self.pose_of(self.named[name])
        if name in ("", "__model__") or (name == "world" and not self.prefix):
            return np.eye(4)
        head, _, rest = name.partition("::")
        ways = [(self.named[head], rest)] if head in self.named else [(model, name) for model in self.merged]
        for model, inner_name in ways:
            if model.inside and (inner := model.inside.find(inner_name)) is not None:
                return self.pose_of(model) @ inner
        return None

    def require(self, name: str, where: str) -> np.ndarray:
        if (pose := self.find(name)) is None:
            raise invalid_input(f"{where} is placed by the frame '{name}', which does not exist there.")
        return pose

    def where(self, frame: _Frame) -> str:
        return f"{self.files[-1]}: '{self.prefix}{frame.name}'"

    def pose_of(self, frame: _Frame) -> np.ndarray:
        if frame.resolved is None:
            where = self.where(frame)
            pose = self.require(frame.base, where) @ pose_matrix(frame.pose, where)
            if frame.inside and frame.placement:
                pose = pose @ np.linalg.inv(frame.inside.require(frame.placement, where))
            frame.resolved = pose
        return frame.resolved

    def solids(self, origin: np.ndarray) -> Iterator[Solid]:
        """The collisions in this scope and below it, given this scope's pose in the world."""
        links = [frame for frame in self.frames if frame.element.tag == "link"]
        visible = any(link.element.find("visual") is not None for link in links)
        for link in links:
            for collision in link.element.iterfind("collision"):
                name = f"{link.name}::{collision.get('name', '')}"
                part = _Frame(name, collision, collision.find("pose"))
                base = origin if part.base else origin @ self.pose_of(link)
                geometry = collision.find("geometry")
                shapes = set() if geometry is None else {shape.tag for shape in geometry}
                if geometry is None or len(shapes) > 1:
                    raise invalid_input(f"{self.where(part)} must have a <geometry> with one shape in it.")
                if shapes - {"empty"}:
                    yield Solid(
                        self.prefix + name,
                        geometry,
                        base @ self.pose_of(part),
                        self.files,
                        self.static,
                        visible,
                    )
        for frame in self.frames:
            if frame.inside:
                yield from frame.inside.solids(origin @ self.pose_of(frame))


def read_solids(path: Path) -> list[Solid]:
    """The collisions of the world in a file, or of the model in one that has no world."""
    try:
        return list(_Loader().scope(world_of(read_document(path), path), "", (path,)).solids(np.eye(4)))
    except RecursionError:
        raise invalid_input(
            f"{path} has poses that are relative to each other in a circle, or is nested too deeply."
        ) from None


def world_of(root: Element, path: Path) -> Element:
    """A document's <world>, or the document itself where it holds only a model."""
    worlds = root.findall("world")
    if len(worlds) > 1:
        raise invalid_input(f"{path} has {len(worlds)} worlds, and a map is one. Give each a file.")
    return worlds[0] if worlds else root


class _Loader:
    """Builds the scopes, and reads each included file once."""

    def __init__(self) -> None:
        self._documents: dict[tuple[str, Path], tuple[Path, Element]] = {}
        self._parts = 0

    def scope(self, parent: Element, prefix: str, files: tuple[Path, ...], static: bool = False) -> _Scope:
        scope = _Scope(prefix, files, static or is_true(parent.findtext("static")))
        for element in parent:
            self._check(element, files)
            name, pose = element.get("name", "").strip(), element.find("pose")
            if element.tag == "include":
                self._include(element, scope)
            elif element.tag == "model":
                inside = self.scope(element, f"{prefix}{name}::", files, scope.static)
                scope.frames.append(
                    _Frame(name, element, pose, "", inside, element.get("placement_frame", ""))
                )
            elif element.tag in ("link", "joint", "frame"):
                base = text_of(element, "child") or element.get("attached_to", "").strip()
                scope.frames.append(_Frame(name, element, pose, base))
        # Before SDF 1.7 a joint could share the name of a link, which then has the better claim.
        for frame in sorted(scope.frames, key=lambda frame: frame.element.tag != "link"):
            if frame.name and frame not in scope.merged:
                scope.named.setdefault(frame.name, frame)
        return scope

    def _include(self, include: Element, scope: _Scope) -> None:
        uri, here = text_of(include, "uri"), scope.files[-1]
        if (uri, here) not in self._documents:
            file = model_file(require_resource(uri, scope.files, str(here)))
            self._documents[uri, here] = file, read_document(file)
        file, root = self._documents[uri, here]
        if (model := root.find("model")) is None:
            if root.find("light") is None and root.find("actor") is None:
                raise invalid_input(f"{here} includes {file}, which holds no model.")
            return
        if len(scope.files) != len(set(scope.files)):
            raise invalid_input(f"{here} includes itself, by way of '{uri}'.")
        name = text_of(include, "name") or model.get("name", "").strip()
        pose = include.find("pose") if include.find("pose") is not None else model.find("pose")
        placement = text_of(include, "placement_frame") or model.get("placement_frame", "")
        static = scope.static or is_true(include.findtext("static"))
        inside = self.scope(model, f"{scope.prefix}{name}::", (*scope.files, file), static)
        scope.frames.append(_Frame(name, model, pose, "", inside, placement))
        if is_true(include.get("merge")):
            scope.merged.append(scope.frames[-1])

    def _check(self, element: Element, files: tuple[Path, ...]) -> None:
        for tag in (element.tag, *(child.tag for child in element if element.tag == "include")):
            if tag in _REFUSED:
                raise invalid_input(f"{files[-1]} has a <{tag}>, which we cannot map. {_REFUSED[tag]}")
        self._parts += 1 + len(element.findall("collision"))
        if self._parts > MAX_PARTS:
            message = f"{files[0]} has over {MAX_PARTS:,} parts, counting those of each include. Crop it."
            raise PlanningError(ErrorCode.MAP_TOO_LARGE, message)
