"""Searches that count their work, and go on in a later cycle when a budget runs out."""

from collections.abc import Generator
from typing import Generic, TypeVar

from stitcher_ros.values.errors import ErrorCode, PlanningError

Result = TypeVar("Result")
Steps = Generator[int, None, Result]  # A search that yields the work of each step, and returns what it found.


class Deferred(PlanningError):
    """There is no flight in this cycle, but there may be one in a later."""

    def __init__(self, message: str) -> None:
        super().__init__(ErrorCode.NO_TRAJECTORY, message)


class OutOfBudget(Deferred, Generic[Result]):
    """Holds a search that is not finished."""

    def __init__(self, search: Steps[Result]) -> None:
        super().__init__("A long search for a route is under way.")
        self.search = search


class Budget:
    """The work that is left for one plan."""

    def __init__(self, work: float) -> None:
        self._left = work

    def run(self, search: Steps[Result]) -> Result:
        """What a search finds. Raises OutOfBudget, or the search's own error."""
        try:
            while self._left > 0:
                self._left -= next(search)
        except StopIteration as finished:
            return finished.value
        raise OutOfBudget(search)
