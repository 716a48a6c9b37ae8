"""ROS 2 parameter files and arguments, read without ROS.

ROS's own reader refuses a list that mixes `0` with `0.5`, and files as Windows saves them. It also
skips, in silence, a section keyed by a node's bare name once that node has a namespace. So we read
them ourselves. Values stay as text, for an Option to parse by the type that it wants.
"""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from stitcher_ros.formats.text import read_text
from stitcher_ros.values.errors import invalid_input

_MAX_CHARACTERS = 200_000
_MAX_VALUES = 20_000  # An alias can repeat a mapping or a list without end.
_MARKER = "ros__parameters"
_EVERY_NODE = "/**"

Sections = dict[str, dict[str, Any]]  # Values by dotted name, by the key that names their nodes.


def read_sections(path: str | os.PathLike[str]) -> Sections:
    """The sections of a parameter file. Values outside any `ros__parameters` are for every node."""
    sections: Sections = {}
    try:
        root = yaml.compose(_read_text(path), Loader=yaml.BaseLoader)
        if not isinstance(root, yaml.MappingNode):
            raise invalid_input(f"{path} is empty, or is not a parameter file: it has no `name: value`.")
        count = 0
        for keys, node in _entries(root):
            count += 1 + (len(node.value) if isinstance(node, yaml.SequenceNode) else 0)
            if count > _MAX_VALUES:
                raise invalid_input(f"{path} has more than {_MAX_VALUES:,} values.")
            if not isinstance(node, yaml.MappingNode):
                _store(sections, keys, node, f"{path}, line {node.start_mark.line + 1}")
    # An escape that lies past Unicode gives a ValueError or an OverflowError.
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else str(path)
        raise invalid_input(f"{where} is not valid YAML: {getattr(error, 'problem', error)}.") from None
    return sections


def _read_text(path: str | os.PathLike[str]) -> str:
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise invalid_input(f"{path} has over {_MAX_CHARACTERS:,} characters: it is no parameter file.")
    lines = text.replace("\N{NO-BREAK SPACE}", " ").split("\n")
    tabbed = [number for number, line in enumerate(lines, 1) if re.match(r" *\t\s*[^\s#]", line)]
    if tabbed and any(re.match(r"\t* \s*[^\s#]", line) for line in lines):
        raise invalid_input(
            f"{path} is indented with both tabs and spaces: line {tabbed[0]} has a tab. Use spaces alone."
        )
    return "\n".join(lines).replace("\t", " ")


def _entries(node: yaml.Node, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Everything below a mapping, each with the keys that lead to it."""
    if isinstance(node, yaml.MappingNode):
        for key, child in node.value:
            path = (*keys, str(key.value) if isinstance(key, yaml.ScalarNode) else "?")
            below = child.start_mark.line > key.start_mark.line
            if below and isinstance(child, yaml.ScalarNode) and re.match(r"[\w.]+ ?[:=]", child.value):
                # YAML would take `max_speed:2` below `limits:` for the text of `limits`.
                problem = "each name needs a colon, and a space after its colon"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=child.start_mark)
            yield path, child
            yield from _entries(child, path)


def _store(sections: Sections, keys: tuple[str, ...], node: yaml.Node, where: str) -> None:
    section = _EVERY_NODE
    if _MARKER in keys:
        split = keys.index(_MARKER)
        section, keys = re.sub("/+", "/", "/".join(keys[:split])) or _EVERY_NODE, keys[split + 1 :]
    if not keys:
        return
    name, value = ".".join(keys), _value(node)
    values = sections.setdefault(section, {})
    if values.setdefault(name, value) != value:
        raise invalid_input(f"{where} sets {name} to {value}, but it is already {values[name]}. Keep one.")


def _value(node: yaml.Node) -> str | list[str]:
    if isinstance(node, yaml.SequenceNode):
        return [item.value if isinstance(item, yaml.ScalarNode) else "a nested list" for item in node.value]
    return str(node.value)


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

    def values(self, name: str, own: Collection[str] = ()) -> dict[str, Any]:
        """What is given to the node of this name, later over earlier.

        `own` are parameters that no other kind of node has. Raises for a file that sets them, but has
        nothing for this node: its key is wrong, and the node would fly on the defaults.
        """
        full_name, values = self.full_name(name), {}
        for flag, source in self.sources:
            sections = read_sections(source) if flag == "--params-file" else _assignment(source)
            keys = [key for key in sections if addresses(key, full_name)]
            values.update(merge_sections(sections, keys))
            meant = [key for key, section in sections.items() if section.keys() & own]
            if meant and all(key.endswith("*") and key not in meant for key in keys):
                raise invalid_input(
                    f"{source} has parameters for {', '.join(meant)}, but this node is {full_name}. "
                    f"Key them by {full_name} or by /**."
                )
        return values


def _assignment(text: str) -> Sections:
    """`name:=value` or `node:name:=value`, as a section."""
    target, found, value = text.partition(":=")
    if not found:
        raise invalid_input(f"Write the parameter {text!r} as name:=value.")
    node, _, name = target.rpartition(":")
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value[1:-1]
    return {node or _EVERY_NODE: {name: value}}
