"""ROS 2 parameter files and arguments, read without ROS.

ROS's own reader refuses a list that mixes `0` with `0.5`, and files as Windows saves them. It also
skips, in silence, a section keyed by a node's bare name once that node has a namespace. So we read
them ourselves. Values stay as text, for an Option to parse by the type that it wants.
"""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from stitcher_ros.parameters.shipped import config_path
from stitcher_ros.values.errors import invalid_input

EVERY_NODE = "/**"
# A launch file's <param> can have no condition. So `launch.name` sets `name`, unless its value is empty.
_UNLESS_EMPTY = "launch."

Sections = dict[str, dict[str, Any]]  # Values by dotted name, by the key that names their nodes.


def read_sections(path: str | os.PathLike[str]) -> Sections:
    """The sections of a parameter file. Values outside any `ros__parameters` are for every node."""
    from stitcher_ros.parameters.sections import parse_sections

    return parse_sections(config_path(path))


def addresses(key: str, full_name: str) -> bool:
    """Whether a section's key names this node. A bare name does so in any namespace."""
    tokens = key.strip("/").split("/")
    if len(tokens) == 1:
        return tokens[0] in ("**", "*", full_name.rpartition("/")[2])
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    pattern = "".join(wildcards.get(token, "/" + re.escape(token)) for token in tokens)
    return re.fullmatch(pattern, full_name) is not None


def merge_sections(sections: Sections, keys: Sequence[str]) -> dict[str, Any]:
    """The values under some keys. A section for every node gives way to one that names the node."""
    ordered = sorted(keys, key=lambda key: not key.endswith("*"))
    return {name: value for key in ordered for name, value in sections[key].items()}


@dataclass
class Arguments:
    """A node's command line, with its parameters set apart from what ROS should still read."""

    for_ros: list[str] = field(default_factory=list)
    sources: list[tuple[str, str]] = field(default_factory=list)  # (flag, file or assignment), in order.
    remaps: list[str] = field(default_factory=list)

    @classmethod
    def split(cls, argv: Sequence[str]) -> "Arguments":
        arguments, words, inside = cls(), list(argv), False
        while words:
            word = words.pop(0)
            inside = word == "--ros-args" or (inside and word != "--")
            if inside and words and word in ("-p", "--param", "--params-file"):
                arguments.sources.append((word, words.pop(0)))
                continue
            if inside and words and word in ("-r", "--remap"):
                arguments.remaps.append(words[0])
            arguments.for_ros.append(word)
        return arguments

    def full_name(self, name: str) -> str:
        """The node's namespace and name, once remapped. As in ROS, the first rule that fits wins."""
        rules: dict[str, str] = {}
        for remap in self.remaps:
            if rule := re.fullmatch(rf"(?:{re.escape(name)}:)?__(node|name|ns):=(.*)", remap):
                rules.setdefault("ns" if rule[1] == "ns" else "name", rule[2])
        return f"{rules.get('ns', '').rstrip('/')}/{rules.get('name', name)}"

    def addressed_to(self, name: str) -> set[str]:
        """The parameters that are given to the node of this name in particular, and not to every node."""
        names = set[str]()
        for flag, source in self.sources:
            sections = _sections_of(flag, source)
            for key in sections:
                if addresses(key, self.full_name(name)) and not (
                    key.endswith("*") and flag == "--params-file"
                ):
                    names |= sections[key].keys()
        return names

    def values(self, name: str, own: Collection[str] = ()) -> dict[str, Any]:
        """What is given to the node of this name, later over earlier.

        `own` are parameters that no other kind of node has. Raises for a file that sets them, but has
        nothing for this node: its key is wrong, and the node would fly on the defaults.
        """
        full_name, values = self.full_name(name), {}
        for flag, source in self.sources:
            sections = _sections_of(flag, source)
            keys = [key for key in sections if addresses(key, full_name)]
            values.update(merge_sections(sections, keys))
            meant = [key for key, section in sections.items() if section.keys() & own]
            if meant and all(key.endswith("*") and key not in meant for key in keys):
                raise invalid_input(
                    f"{source} has parameters for {', '.join(meant)}, but this node is {full_name}. "
                    f"Key them by {full_name} or by /**."
                )
        return values


def _sections_of(flag: str, source: str) -> Sections:
    sections = read_sections(source) if flag == "--params-file" else _assignment(source)
    return {
        key: {
            name.removeprefix(_UNLESS_EMPTY): value
            for name, value in values.items()
            if value or not name.startswith(_UNLESS_EMPTY)
        }
        for key, values in sections.items()
    }


def _assignment(text: str) -> Sections:
    """`name:=value` or `node:name:=value`, as a section."""
    target, found, value = text.partition(":=")
    if not found:
        raise invalid_input(f"Write the parameter {text!r} as name:=value.")
    node, _, name = target.rpartition(":")
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value[1:-1]
    return {node or EVERY_NODE: {name: value}}
