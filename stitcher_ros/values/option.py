"""A named value, declared once with its range and its help.

A frozen dataclass of `described` fields is a group of options. It checks itself, and a node's descriptors,
the reader of parameter files and the manual's tables all follow from it.
"""

import dataclasses
import functools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from stitcher_ros.values.errors import cure_named, invalid_input

Group = TypeVar("Group")

_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


@dataclasses.dataclass(frozen=True)
class Option:
    """Its type is its default's: bool, int, float, str or a tuple of floats. None is a number left off."""

    name: str
    default: bool | int | float | str | tuple[float, ...] | None
    description: str
    low: float = -math.inf  # Both ends of the range are allowed.
    high: float = math.inf
    choices: tuple[str, ...] = ()
    length: int | None = None  # Of a tuple.
    live: bool = False  # Whether it may change while its node runs.

    def check(self, value: Any) -> Any:
        """A program's value, in this option's type. Raises if it is not allowed."""
        name, default = self.name, self.default
        if default is None and (value is None or (isinstance(value, float) and value == math.inf)):
            return None
        if isinstance(default, bool):
            if not isinstance(value, bool | np.bool_):
                raise invalid_input(f"{name} must be true or false, not {value!r}.")
            return bool(value)
        if isinstance(default, str):
            if self.choices and not (isinstance(value, str) and value in self.choices):
                raise invalid_input(f"{name} is {value!r}, and must be one of: {', '.join(self.choices)}.")
            if not isinstance(value, str):
                raise invalid_input(f"{name} must be text, not {value!r}.")
            return value
        if isinstance(default, tuple):
            if isinstance(value, str) or not np.iterable(value):
                raise invalid_input(f"{name} must be a list of numbers, not {value!r}.")
            numbers = tuple(checked_number(f"Each of {name}", item, self.low, self.high) for item in value)
            if self.length not in (None, len(numbers)):
                raise invalid_input(f"{name} needs {self.length} numbers, and has {len(numbers)}.")
            return numbers
        number = checked_number(name, value, self.low, self.high)
        if isinstance(default, int) and not number.is_integer():
            raise invalid_input(f"{name} must be a whole number, not {value}.")
        return int(number) if isinstance(default, int) else number

    def parse(self, value: Any) -> Any:
        """The same for a value as people type it: `5` for `5.0`, `on` for true, or any of them as text."""
        if isinstance(self.default, tuple):
            items = re.findall(r"[^][(),\s]+", value) if isinstance(value, str) else value
            value = [self._number(item) for item in (items if np.iterable(items) else [items])]
        elif isinstance(self.default, bool):
            value = _SWITCHES.get(str(value).strip().lower(), value)
        elif not isinstance(self.default, str):
            value = self._number(value)
        elif isinstance(value, str) and value.strip().lower() in self.choices:
            value = value.strip().lower()
        return self.check(value)

    def _number(self, value: Any) -> Any:
        if isinstance(value, str):
            with suppress(ValueError):
                return float(value.replace("\N{MINUS SIGN}", "-"))
            hint = " Write a decimal point, not a comma." if "," in value else ""
            raise invalid_input(f"{self.name} must be a finite number, not {value!r}.{hint}")
        return value


def checked_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """The value as a finite float within a range."""
    is_number = isinstance(value, float | Real) and not isinstance(value, bool)
    if not is_number or not abs(value) < math.inf:
        raise invalid_input(f"{name} must be a finite number, not {value!r:.80}.", cure_named(name))
    if not low <= value <= high:
        shown = str(value).removesuffix(".0")
        raise invalid_input(f"{name} is {shown}, and must be from {low:g} to {high:g}.", cure_named(name))
    return float(value)


def described(default: Any, description: str, *allowed: float, live: bool = True, **more: Any) -> Any:
    """A field of a group. The arguments are those of `Option`."""
    option = Option("", default, description, *allowed, live=live, **more)  # type: ignore[arg-type, misc]
    return dataclasses.field(default=default, metadata={"option": option})


def check_fields(group: Any) -> None:
    """Check each described field of a frozen dataclass, and store it as the type of its default."""
    for option in _own_options(type(group)):  # type: ignore[arg-type]
        object.__setattr__(group, option.name, option.check(getattr(group, option.name)))


@functools.cache
def _own_options(kind: Any) -> list[Option]:
    fields = (field for field in dataclasses.fields(kind) if "option" in field.metadata)
    return [dataclasses.replace(field.metadata["option"], name=field.name) for field in fields]


def _parameters(kind: Any) -> list[dataclasses.Field[Any]]:
    """The fields of a group that are options or groups. Any other, such as a vehicle, is set by its owner."""
    fields = dataclasses.fields(kind)
    return [field for field in fields if "option" in field.metadata or callable(field.default_factory)]


def options_of(kind: Any, prefix: str = "") -> Iterator[Option]:
    """The options of a group and of those inside it, by dotted name. ROS has no None, so 0 stands for it."""
    for field in _parameters(kind):
        name, option = prefix + field.name, field.metadata.get("option")
        if option is None:
            yield from options_of(field.default_factory, f"{name}.")
        elif option.default is None:
            text = f"{option.description}. 0 is off"
            yield dataclasses.replace(option, name=name, default=0.0, low=0.0, description=text)
        else:
            yield dataclasses.replace(option, name=name)


def group_of(kind: type[Group], values: Mapping[str, Any], prefix: str = "") -> Group:
    """The group that holds the parsed value of each of its options."""
    given: dict[str, Any] = {}
    for field in _parameters(kind):
        name = prefix + field.name
        if "option" not in field.metadata:
            given[field.name] = group_of(field.default_factory, values, f"{name}.")  # type: ignore[arg-type]
        elif values[name] or field.default is not None:
            given[field.name] = values[name]
    return kind(**given)


def parse_values(options: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """Every option's value: the given one, or else its default."""
    return {
        option.name: option.parse(given[option.name]) if option.name in given else option.default
        for option in options
    }
