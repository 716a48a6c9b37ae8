"""Dataclass fields that carry their own description and range.

`Limits` and `Settings` are checked against these, and the node's parameters are derived from them.
"""

import dataclasses
import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.values.errors import invalid_input


class Spec(NamedTuple):
    """What a field means, and the values that it takes. Both ends of the range are allowed."""

    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()


def described(default: Any, spec: Spec) -> Any:
    """A field of the default's type. A default of None makes it a number that may be left off."""
    return dataclasses.field(default=default, metadata={"spec": spec})


def check_fields(instance: Any) -> None:
    """Check each field of a frozen dataclass, and store it as the type of its default."""
    for field in dataclasses.fields(instance):
        value = _checked(field.name, getattr(instance, field.name), field.default, field.metadata["spec"])
        object.__setattr__(instance, field.name, value)


def checked_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """The value as a finite float within a range."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not abs(value) < math.inf:
        raise invalid_input(f"{name} must be a finite number, not {value!r:.80}.")
    if not low <= value <= high:
        raise invalid_input(f"{name} is {value}, and must be from {low:g} to {high:g}.")
    return float(value)


def _checked(name: str, value: Any, default: Any, spec: Spec) -> Any:
    if default is None and (value is None or (isinstance(value, float) and value == math.inf)):
        return None
    if isinstance(default, bool):
        if not isinstance(value, bool | np.bool_):
            raise invalid_input(f"{name} must be true or false, not {value!r}.")
        return bool(value)
    if isinstance(default, str):
        if not isinstance(value, str) or value not in spec.choices:
            raise invalid_input(f"{name} is {value!r}, and must be one of: {', '.join(spec.choices)}.")
        return value
    if isinstance(default, tuple):
        if isinstance(value, str) or not np.iterable(value):
            raise invalid_input(f"{name} must be a list of numbers, not {value!r}.")
        return tuple(checked_number(f"Each of {name}", item, spec.low, spec.high) for item in value)
    number = checked_number(name, value, spec.low, spec.high)
    if isinstance(default, int):
        if not number.is_integer():
            raise invalid_input(f"{name} must be a whole number, not {value}.")
        return int(number)
    return number
