"""Named values as people type them: `5` for `5.0`, `True` or `on`, and now and then a misspelt name."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stitcher_ros.values.errors import invalid_input

_TRUE, _FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
_SIMILAR = 0.8  # How alike two names are before we take one for a slip of the other.


@dataclass(frozen=True)
class Option:
    """One parameter. Its type is its default's: bool, int, float, str, or a tuple of floats."""

    name: str
    default: bool | int | float | str | tuple[float, ...]
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    length: int | None = None  # Of a tuple.
    live: bool = False  # Whether it may change while its node runs.

    def parse(self, value: Any) -> Any:
        """The value in this option's type, from text or from a near type. Raises if it is not allowed."""
        if isinstance(self.default, tuple):
            return self._numbers(value)
        if isinstance(self.default, bool):
            return self._switch(value)
        if isinstance(self.default, str):
            return self._text(value)
        number = self._number(value)
        if isinstance(self.default, float):
            return number
        if not number.is_integer():
            raise invalid_input(f"{self.name} must be a whole number, not {value}.")
        return int(number)

    def _number(self, value: Any) -> float:
        try:
            number = float(str(value).replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            hint = " Write a decimal point, not a comma." if isinstance(value, str) and "," in value else ""
            raise invalid_input(f"{self.name} must be a finite number, not {value!r}.{hint}")
        if not self.low <= number <= self.high:
            raise invalid_input(f"{self.name} is {number:g}, and must be from {self.low:g} to {self.high:g}.")
        return number

    def _numbers(self, value: Any) -> tuple[float, ...]:
        if isinstance(value, str):
            value = value.strip("[]() ").replace(",", " ").split()
        numbers = tuple(map(self._number, value if isinstance(value, Iterable) else [value]))
        if self.length is not None and len(numbers) != self.length:
            raise invalid_input(f"{self.name} needs {self.length} numbers, and has {len(numbers)}.")
        return numbers

    def _switch(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in _TRUE + _FALSE:
            raise invalid_input(f"{self.name} must be true or false, not {value!r}.")
        return word in _TRUE

    def _text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise invalid_input(f"{self.name} must be text, not {value!r}.")
        if not self.choices:
            return value
        if value.strip().lower() not in self.choices:
            raise invalid_input(f"{self.name} is {value!r}, and must be one of: {', '.join(self.choices)}.")
        return value.strip().lower()


def parse_values(options: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """Every option's value: the given one, or else its default."""
    return {
        option.name: option.parse(given[option.name]) if option.name in given else option.default
        for option in options
    }


def refuse_misspelt(names: Iterable[str], known: Sequence[str]) -> None:
    """Raise for a name that was meant for one of ours. To ignore it would be to fly on the default."""
    groups = {name.partition(".")[0] for name in known if "." in name}
    for name in sorted(set(names) - set(known)):
        if meant := _nearest(name, known):
            raise invalid_input(f"There is no parameter {name}. Did you mean {meant}?")
        group, dot, _ = name.partition(".")
        if dot and group in groups:
            members = ", ".join(other for other in known if other.startswith(f"{group}."))
            raise invalid_input(f"There is no parameter {name}. That group has: {members}.")


def _nearest(name: str, known: Sequence[str]) -> str | None:
    """The known name that is most alike, whole or without its group."""
    leaves = {other.rpartition(".")[2]: other for other in known}
    name = name.lower()
    for word, candidates in ((name, {other: other for other in known}), (name.rpartition(".")[2], leaves)):
        if matches := difflib.get_close_matches(word, candidates, n=1, cutoff=_SIMILAR):
            return candidates[matches[0]]
    return None
