"""The messages of a rosbag2 (SQLite or MCAP) or of a ROS 1 bag, through rosbags. ROS is not needed."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stitcher_ros.formats.libraries import blaming, library
from stitcher_ros.formats.progress import report
from stitcher_ros.values.errors import cure_named, invalid_input

_TAIL_NS = 5 * 10**9  # A topic's last message is first looked for in this much of the bag's end.


class Bag:
    """An open bag."""

    def __init__(self, reader: Any, deserialize: Any, path: Path) -> None:
        self._reader, self._deserialize, self.path = reader, deserialize, path

    def topics(self, *kinds: str) -> list[str]:
        """Those that have messages of one of these types, such as "PointCloud2"."""
        links = self._reader.connections
        return sorted(
            {link.topic for link in links if link.msgcount and link.msgtype.split("/")[-1] in kinds}
        )

    def choose(self, name: str | None, choice: str, *kinds: str) -> str:
        """The topic of this name, or with None the only one of these types."""
        offered = self.topics(*kinds)
        fitting = [topic for topic in offered if name is None or topic.strip("/") == name.strip("/")]
        if len(fitting) == 1:
            return fitting[0]
        kind = " or ".join(kinds)
        if not offered:
            others = sorted({f"{link.topic} ({link.msgtype})" for link in self._reader.connections})
            raise invalid_input(
                f"{self.path} has no {kind} message. It has: {', '.join(others)[:500] or 'none'}."
            )
        lack = f"several {kind} topics" if name is None else f"no {kind} on {name}"
        raise invalid_input(
            f"{self.path} has {lack}. Set {choice} to one of: {', '.join(offered)}.", cure_named(choice)
        )

    def messages(self, topics: Sequence[str]) -> Iterator[tuple[str, Any]]:
        """Each message on these topics, with its topic, in the order of their recording."""
        for link, data in self._serialised(topics):
            yield link.topic, self._deserialize(data, link.msgtype)

    def last(self, topic: str) -> Any:
        """The last message on a topic."""
        for start in (self._reader.end_time - _TAIL_NS, None):
            for link, data in deque(self._serialised([topic], start), maxlen=1):
                return self._deserialize(data, link.msgtype)
        raise invalid_input(f"{self.path} is truncated: it counts messages on {topic}, but has none.")

    def _serialised(self, topics: Sequence[str], start: int | None = None) -> Iterator[tuple[Any, bytes]]:
        reader = self._reader
        if links := [link for link in reader.connections if link.topic in topics]:  # With none, it gives all.
            for link, time, data in reader.messages(links, start=start):
                report((time - reader.start_time) / max(reader.duration, 1))
                yield link, data


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """From its metadata.yaml, or from one .mcap, .db3 or .bag file."""
    typesys = library("rosbags.typesys", "bags", path)
    name = path.parent if path.suffix == ".yaml" else path
    with blaming(name):
        if path.suffix == ".bag":
            with library("rosbags.highlevel", "bags", path).AnyReader([path]) as reader:
                yield Bag(reader, reader.deserialize, name)
        else:
            # The types that we read are the same in every release, and older bags do not describe theirs.
            types = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
            with library("rosbags.rosbag2", "bags", path).Reader(name) as reader:
                yield Bag(reader, types.deserialize_cdr, name)
