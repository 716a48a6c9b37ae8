"""Some seconds of a sensor's scans, with the poses that were published meanwhile."""

import math
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.cli.sensor_check.topics import Topics
from stitcher_ros.formats.bags.bag import Bag
from stitcher_ros.formats.bags.frames import Track, frame_of, pose_track, seconds, transform_tracks
from stitcher_ros.formats.point_cloud2 import cloud_points
from stitcher_ros.formats.scans.depth_image import Pinhole, depth_points
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

MAX_POINTS = 20_000_000  # Later scans are only timed.
_POSES_AFTER = 1.0  # Seconds of poses that are read after the last scan.


class Sweep(NamedTuple):
    """One cloud or depth image."""

    message: Any
    points: Array  # (n, 3), in the message's frame.
    stamp: float


class Capture(NamedTuple):
    topics: Topics
    sweeps: list[Sweep]
    stamps: Array  # Of every scan. One of 0 is replaced by the time of arrival, as the node does.
    age: float  # Seconds from a scan's stamp to its arrival, at the median.
    camera: Pinhole | None
    transforms: dict[str, Track]
    body: str  # The odometry's child frame.
    odometry: Track | None
    odometry_age: float  # NaN with no odometry.

    @property
    def frame(self) -> str:
        return frame_of(self.sweeps[0].message.header)


def capture(bag: Bag, topics: Topics, duration: float) -> Capture:
    """The scans of `duration` seconds from the first. Raises PlanningError if there are none to read."""
    heard: dict[str, list[tuple[float, Any]]] = {topic: [] for topic in topics.names}
    scans, times, end, count = list[Any](), [], math.inf, 0
    for topic, time, message in bag.timed_messages(topics.names):
        if time > end + _POSES_AFTER:
            break
        if topic != topics.scans:
            heard[topic].append((time, message))
        elif time <= end:
            end, count = min(end, time + duration), count + message.height * message.width
            times.append((seconds(message.header) or time, time))
            if count <= MAX_POINTS or not scans:
                scans.append(message)
    for topic, messages in ((topics.scans, scans), (topics.camera_info, heard.get(topics.camera_info))):
        if topic and not messages:
            raise invalid_input(f"Nothing came on {topic} in {duration:g} s. Try a larger --seconds.")

    camera = Pinhole.of(heard[topics.camera_info][-1][1]) if topics.camera_info else None
    stamps, arrivals = np.array(times).T
    sweeps = [Sweep(scan, _points(scan, camera), stamp) for scan, stamp in zip(scans, stamps, strict=False)]
    transforms = transform_tracks((name, step) for name in topics.transforms for _, step in heard[name])
    body, odometry, odometry_age = "", None, math.nan
    if poses := heard.get(topics.odometry):
        body, odometry = pose_track(message for _, message in poses)
        odometry_age = float(np.median([time - seconds(message.header) for time, message in poses]))
    age = float(np.median(arrivals - stamps))
    return Capture(topics, sweeps, stamps, age, camera, transforms, body, odometry, odometry_age)


def _points(scan: Any, camera: Pinhole | None) -> Array:
    if camera:
        return depth_points(scan, scan.data, camera)
    with np.errstate(over="ignore"):
        return cloud_points(scan, "A scan").astype(np.float32)
