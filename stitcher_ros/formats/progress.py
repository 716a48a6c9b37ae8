"""How far the reading of a file has come, for whoever shows that. Readers need not pass it along."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO

_BUFFER_BYTES = 1 << 18
_LISTENER: ContextVar[Callable[[float], object] | None] = ContextVar("listener", default=None)


@contextmanager
def following(listener: Callable[[float], object]) -> Iterator[None]:
    """Tell the listener, from 0 to 1, how much is read of each file that this thread reads in the block."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def stage(first: float, last: float) -> AbstractContextManager[None]:
    """Count what is read in the block as the part of a longer reading between two shares."""
    listener = _LISTENER.get()
    return following(lambda share: listener(first + share * (last - first))) if listener else nullcontext()


def report(share: float) -> None:
    """Say how much of the file is read."""
    if listener := _LISTENER.get():
        listener(share)


def open_binary(path: Path) -> BinaryIO:
    """Open a file for a reader that goes through it from end to end."""
    return io.BufferedReader(_ReportingFile(path), _BUFFER_BYTES) if _LISTENER.get() else path.open("rb")


class _ReportingFile(io.FileIO):
    def readinto(self, buffer: Any, /) -> int | None:
        count = super().readinto(buffer)
        report(self.tell() / max(os.fstat(self.fileno()).st_size, 1))
        return count
