"""The messages of a rosbag2 (SQLite or MCAP) or of a ROS 1 bag, through rosbags. ROS is not needed."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from stitcher_ros.formats.bags.salvage import salvaged, storage_files, write_ahead_log
from stitcher_ros.formats.libraries import blaming, library
from stitcher_ros.formats.progress import report
from stitcher_ros.formats.source import checked_file
from stitcher_ros.values.errors import PlanningError, cure_named, invalid_input

_INDEX = "metadata.yaml"
_TAIL_NS = 5 * 10**9  # A topic's last message is first looked for in this much of the bag's end.


class Bag:
    """An open bag. One that `is_lenient` reads as far as it can, and has `notes` on what it passed over."""

    def __init__(self, reader: Any, deserialize: Any, path: Path) -> None:
        self._reader, self._deserialize, self.path = reader, deserialize, path
        self.is_lenient, self.notes = False, list[str]()

    @property
    def types(self) -> dict[str, str]:
        """The type of each topic that has messages, such as "nav_msgs/msg/Odometry"."""
        links = (link for link in self._reader.connections if link.msgcount)
        return {str(link.topic): str(link.msgtype) for link in links}  # Damage can make either bytes.

    @property
    def span(self) -> tuple[float, float]:
        """When its first and its last message were received, in seconds."""
        return self._reader.start_time * 1e-9, self._reader.end_time * 1e-9

    def topics(self, *kinds: str) -> list[str]:
        """Those that have messages of one of these types, such as "PointCloud2"."""
        return sorted(topic for topic, name in self.types.items() if name.split("/")[-1] in kinds)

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
        return ((topic, message) for topic, _, message in self.timed_messages(topics))

    def timed_messages(self, topics: Sequence[str]) -> Iterator[tuple[str, float, Any]]:
        """The same, with the time in seconds at which each was received."""
        for link, time, data in self.serialised(topics):
            if (message := self.decode(link, data)) is not None:
                yield link.topic, time, message

    def decode(self, link: Any, data: bytes) -> Any:
        """A message from its bytes. A lenient bag gives None for a damaged one."""
        try:
            return self._deserialize(data, link.msgtype)
        except Exception:  # Each library has errors of its own.
            if not self.is_lenient:
                raise
        self.note_damage(link.topic)
        return None

    def note_damage(self, topic: str) -> None:
        """Say, once, that a topic has messages which cannot be read."""
        self.note(f"Some messages on {topic} are damaged, and were passed over.")

    def last(self, topic: str) -> Any:
        """The last message on a topic."""
        for start in (self._reader.end_time - _TAIL_NS, None):
            for link, _, data in deque(self.serialised([topic], start), maxlen=1):
                return self._deserialize(data, link.msgtype)
        raise invalid_input(f"{self.path} is truncated: it counts messages on {topic}, but has none.")

    def serialised(
        self, topics: Sequence[str], start: int | None = None
    ) -> Iterator[tuple[Any, float, bytes]]:
        """The connection, the time in seconds and the bytes of each message on these topics."""
        reader, first, duration = self._reader, self._reader.start_time, max(self._reader.duration, 1)
        links, time = [link for link in reader.connections if link.topic in topics], first
        try:
            for link, time, data in reader.messages(links, start=start) if links else ():  # None gives all.
                report((time - first) / duration)
                yield link, time * 1e-9, data
        except Exception:  # Each library has errors of its own.
            if not self.is_lenient:
                raise
            self.note(f"The bag is damaged, and was read only up to {(time - first) * 1e-9:.0f} s.")

    def note(self, text: str) -> None:
        """Add a note, unless it has been made."""
        if text not in self.notes:
            self.notes.append(text)


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """From its metadata.yaml, or from one .mcap, .db3 or .bag file."""
    deserialize = _cdr_reader(path)
    name = path.parent if path.suffix == ".yaml" else path
    with blaming(name):
        if path.suffix == ".bag":
            with library("rosbags.highlevel", "bags", path).AnyReader([path]) as reader:
                yield Bag(reader, reader.deserialize, name)
        else:
            with library("rosbags.rosbag2", "bags", path).Reader(name) as reader:
                yield Bag(reader, deserialize, name)


@contextmanager
def open_recording(path: str | os.PathLike[str]) -> Iterator[Bag]:
    """A lenient bag, from its folder or a file of it. One that was never closed is read as far as it goes."""
    name = Path(os.path.expanduser(path))
    name = name.parent if name.name == _INDEX else name
    deserialize = _cdr_reader(name)
    with ExitStack() as stack:
        if not name.is_dir():
            stack.enter_context(checked_file(name))
        with blaming(name):
            files = storage_files(name)
        if not files and name.suffix != ".bag" and not (name / _INDEX).is_file():
            raise invalid_input(f"{name} is no bag. Name a rosbag2 folder, or its .mcap or .db3 file.")
        bag = None
        try:
            if not any(map(write_ahead_log, files)):
                bag = stack.enter_context(open_bag(name / _INDEX if name.is_dir() else name))
        except PlanningError:
            if not files:
                raise
        if bag is None or (files and not bag.types):
            with blaming(name):
                bag = Bag(stack.enter_context(salvaged(files)), deserialize, name)
            seconds = bag.span[1] - bag.span[0]
            bag.notes.append(
                f"The bag was cut off, as by a power loss. It was read as far as it goes, {seconds:.1f} s."
            )
        if not bag.types:
            raise invalid_input(f"{name} holds no whole message. It is empty, or was cut off at its start.")
        bag.is_lenient = True
        yield bag


def _cdr_reader(path: Path) -> Any:
    """The types that we read are the same in every release, and older bags do not describe theirs."""
    typesys = library("rosbags.typesys", "bags", path)
    return typesys.get_typestore(typesys.Stores.ROS2_HUMBLE).deserialize_cdr
