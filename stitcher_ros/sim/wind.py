"""A steady wind with gusts. RotorPy's own gusts need PyTorch, and take no seed."""

import math
from dataclasses import dataclass

import numpy as np

from stitcher_ros.values.option import check_fields, described
from stitcher_ros.values.state import Array

# Near the ground, vertical gusts are weaker and shorter than level ones.
_STRENGTHS, _DURATIONS = np.array([1.0, 1.0, 0.5]), np.array([3.0, 3.0, 1.0])  # Shares, and seconds.


@dataclass(frozen=True)
class Wind:
    """The air's motion, which is the same everywhere: obstacles give no shelter."""

    velocity: tuple[float, ...] = described(
        (0.0, 0.0, 0.0), "The mean velocity of the air, in m/s", -50, 50, length=3, live=False
    )
    gusts: float = described(0.0, "Deviation of the wind along each level axis, in m/s", 0, 20, live=False)

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def is_still(self) -> bool:
        return not (self.gusts or any(self.velocity))

    def describe(self) -> str:
        """Words that follow "in"."""
        if self.is_still:
            return "still air"
        gusts = f" with gusts of {self.gusts:g} m/s" if self.gusts else ""
        return f"a wind of {math.hypot(*self.velocity):.3g} m/s{gusts}"


class WindProcess:
    """The wind from step to step. Each axis's gusts are a first-order Gauss-Markov process."""

    def __init__(self, wind: Wind, step: float, seed: int) -> None:
        self._mean, self._random = np.array(wind.velocity), np.random.default_rng(seed)
        self._kept = np.exp(-step / _DURATIONS)
        self._fresh = wind.gusts * _STRENGTHS * np.sqrt(1 - self._kept**2)
        self._gust = wind.gusts * _STRENGTHS * self._random.standard_normal(3)

    def step(self) -> Array:
        """The air's velocity over the next step."""
        self._gust = self._kept * self._gust + self._fresh * self._random.standard_normal(3)
        return self._mean + self._gust
