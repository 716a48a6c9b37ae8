"""The sections of a parameter file. YAML is slow to import, so this waits until there is a file to read."""

import os
import re
from collections.abc import Iterator
from typing import Any

import yaml

from stitcher_ros.formats.text import read_text
from stitcher_ros.parameters.files import EVERY_NODE, Sections
from stitcher_ros.values.errors import invalid_input

_MAX_CHARACTERS = 200_000
_MAX_VALUES = 20_000  # An alias can repeat a mapping or a list without end.
_MARKER = "ros__parameters"


def parse_sections(path: str | os.PathLike[str]) -> Sections:
    """As `read_sections`."""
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
    section = EVERY_NODE
    if _MARKER in keys:
        split = keys.index(_MARKER)
        section, keys = re.sub("/+", "/", "/".join(keys[:split])) or EVERY_NODE, keys[split + 1 :]
    if not keys:
        return
    name, value = ".".join(keys), _value(node)
    values = sections.setdefault(section, {})
    if values.setdefault(name, value) != value:
        raise invalid_input(f"{where} sets {name} to {value}, but it is already {values[name]}. Keep one.")


def _value(node: yaml.Node) -> str | list[str]:
    if isinstance(node, yaml.SequenceNode):
        items = node.value
        if items and all(isinstance(row, yaml.SequenceNode) and len(row.value) == 3 for row in items):
            items = [item for row in items for item in row.value]  # Positions, such as a box's two corners.
        # YAML has no tuples, so it leaves their brackets on the numbers.
        return [
            item.value.strip("()") if isinstance(item, yaml.ScalarNode) else "a nested list" for item in items
        ]
    return str(node.value)
