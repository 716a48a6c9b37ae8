"""Messages that have no index, read as rosbags reads a bag: those of a cut file, or of live topics."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple


class Recorded(NamedTuple):
    """One serialised message."""

    topic: str
    msgtype: str
    time: int  # When it was received, in nanoseconds.
    data: bytes


class Link(NamedTuple):
    """A topic, under the names that rosbags gives a connection's fields."""

    topic: str
    msgtype: str
    msgcount: int


class StreamReader:
    """Goes through `source()` once to count its messages, and again for each reading."""

    def __init__(self, source: Callable[[], Iterable[Recorded]]) -> None:
        self._source, counts, times = source, Counter[tuple[str, str]](), []
        for message in source():
            counts[message.topic, message.msgtype] += 1
            times.append(message.time)
        self.connections = [Link(*key, count) for key, count in counts.items()]
        self.start_time, self.end_time = min(times, default=0), max(times, default=0)
        self.duration = self.end_time - self.start_time

    def messages(
        self, links: Collection[Link], start: int | None = None
    ) -> Iterator[tuple[Link, int, bytes]]:
        """The link, time and bytes of each message on some links, from a time on."""
        wanted = {(link.topic, link.msgtype): link for link in links}
        for topic, msgtype, time, data in self._source():
            if (link := wanted.get((topic, msgtype))) and time >= (start or 0):
                yield link, time, data
