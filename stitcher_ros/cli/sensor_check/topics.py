"""Which topics of a bag, or of a running system, are a sensor's."""

from collections.abc import Mapping
from typing import NamedTuple

from stitcher_ros.formats.scans.conventions import TYPE_CURES
from stitcher_ros.values.errors import invalid_input

_MAPS = ("map_cloud", "live_map")  # Clouds of ours that are no scans.
_USUAL_SCANS = ("/scan", "/depth/image")


class Topics(NamedTuple):
    """The names of those that are read. Empty text is for one that there is not."""

    scans: str
    camera_info: str
    odometry: str
    transforms: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [name for name in (*self[:3], *self.transforms) if name]


def choose_topics(types: Mapping[str, str], scans: str | None, info: str | None, odom: str | None) -> Topics:
    """From each topic's type, and the names that the user gave. Raises PlanningError."""
    kinds = {topic: name.rpartition("/")[2] for topic, name in types.items()}

    def of_kind(*wanted: str) -> list[str]:
        return sorted(topic for topic, kind in kinds.items() if kind in wanted)

    scans = _scans(kinds, scans, of_kind("PointCloud2", "Image"))
    if kinds[scans] == "Image":
        beside = f"{scans.rpartition('/')[0]}/camera_info"
        info = _one("CameraInfo", "--camera-info", info, of_kind("CameraInfo"), beside)
        if not info:
            raise invalid_input(f"{scans} has images, and there is no CameraInfo. Include {beside}.")
    else:
        info = ""
    odom = _one("Odometry", "--odom", odom, of_kind("Odometry"), "/odom")
    return Topics(scans, info, odom, tuple(of_kind("TFMessage", "tfMessage")))


def _scans(kinds: Mapping[str, str], name: str | None, offered: list[str]) -> str:
    if name is None:
        offered = [
            topic
            for topic in offered
            if (not topic.endswith(_MAPS) if kinds[topic] == "PointCloud2" else "depth" in topic.lower())
        ]
    wrong = [topic for topic, kind in kinds.items() if kind in TYPE_CURES and _is_named(topic, name)]
    if wrong and (name or not offered):
        kind = kinds[wrong[0]]
        raise invalid_input(f"{wrong[0]} carries {kind}, not PointCloud2 or Image. {TYPE_CURES[kind]}")
    if topic := _one("cloud or depth image", "--topic", name, offered, *_USUAL_SCANS):
        return topic
    others = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(kinds.items()))
    raise invalid_input(f"No topic has clouds or depth images. There are: {others[:500] or 'none'}.")


def _one(kind: str, flag: str, name: str | None, offered: list[str], *usual: str) -> str:
    """The topic of a name, or with None the usual or only one, if there is any."""
    fitting = [topic for topic in offered if _is_named(topic, name)]
    fitting = [topic for topic in fitting if topic in usual] or fitting
    if len(fitting) == 1 or (name is None and not fitting):
        return "".join(fitting)
    lack = f"Several topics have a {kind}" if name is None else f"There is no {kind} on {name}"
    raise invalid_input(f"{lack}. Set {flag} to one of: {', '.join(offered)}." if offered else f"{lack}.")


def _is_named(topic: str, name: str | None) -> bool:
    return name is None or topic.strip("/") == name.strip("/")
