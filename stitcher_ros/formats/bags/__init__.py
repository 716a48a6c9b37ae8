"""Bags, as the last cloud on a topic or as scans with the poses of their sensor."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.formats.bags.bag import Bag, open_bag
from stitcher_ros.formats.bags.frames import (
    POSE_KINDS,
    Track,
    frame_of,
    lineage,
    pose_at,
    read_poses,
    read_transforms,
    seconds,
)
from stitcher_ros.formats.kinds import map_file
from stitcher_ros.formats.point_cloud2 import cloud_points
from stitcher_ros.formats.reading import Reading, collect
from stitcher_ros.formats.source import checked_file
from stitcher_ros.values.errors import Cure, invalid_input

_CLOUD = "PointCloud2"


class Scan(NamedTuple):
    """Points in a sensor's frame, NaN and infinity included, and the sensor's pose in the world."""

    points: np.ndarray
    position: np.ndarray
    attitude: np.ndarray  # x, y, z, w
    time: float


def read_last_cloud(path: Path, reading: Reading) -> np.ndarray:
    """The last cloud on a topic, in `map` or as far toward it as the bag's transforms lead."""
    with open_bag(path) as bag:
        topic = bag.choose(reading.topic, "topic", _CLOUD)
        cloud, source = bag.last(topic), f"The last cloud on {topic} in {bag.path}"
        points, frame = cloud_points(cloud, source), frame_of(cloud.header)
        tracks = {} if frame == "map" else read_transforms(bag)
        if frame in tracks:
            pose = pose_at(tracks, frame, seconds(cloud.header) or np.inf, is_strict=False)
            assert pose is not None
            points = points @ pose[:3, :3].T + pose[:3, 3]
        elif "optical" in frame and reading.up is None:
            raise invalid_input(
                f"{source} is in {frame}, where z is not up, and the bag has no tf for that frame.",
                cures=[Cure.UP],
            )
    return collect([points], reading, source)


def read_scans(
    path: str | os.PathLike[str], topic: str | None = None, poses: str | None = None
) -> Iterator[Scan]:
    """Each cloud on a topic at whose stamp the sensor's pose is known, from tf or from a topic of `poses`."""
    with checked_file(map_file(path)) as file, open_bag(file) as bag:
        topic = bag.choose(topic, "topic", _CLOUD)
        frame = frame_of(bag.last(topic).header)
        tracks, sensor = _locate(bag, frame, poses)
        count = 0
        for _, cloud in bag.messages([topic]):
            time = seconds(cloud.header)
            if (pose := pose_at(tracks, sensor, time, is_strict=True)) is None:
                continue
            points = cloud_points(cloud, f"The cloud on {topic} at {time:.3f} s")
            if sensor != frame and (registered := pose_at(tracks, frame, time, is_strict=False)) is not None:
                back = np.linalg.inv(pose) @ registered
                with np.errstate(invalid="ignore"):
                    points = points @ back[:3, :3].T + back[:3, 3]
            count += 1
            yield Scan(points, pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_quat(), time)
        if not count:
            raise invalid_input(
                f"{bag.path} has no pose at the stamp of any cloud on {topic}. Are they on one clock?"
            )


def _locate(bag: Bag, frame: str, poses: str | None) -> tuple[dict[str, Track], str]:
    """The tracks that place the sensor, and its frame: the clouds' own, unless they are in the world's."""
    tracks = read_transforms(bag)
    frames = lineage(tracks, frame)
    if poses is None and frame not in ("map", "odom"):
        is_moving = any(not tracks[child].is_static for child in frames[:-1])
        if is_moving or (len(frames) > 1 and frames[-1] in ("map", "odom", "world")):
            return tracks, frame
    child, track = read_poses(bag, bag.choose(poses, "poses", *POSE_KINDS))
    if track.parent == frame:  # A mapper has already put each scan where it belongs.
        return tracks | {"": track}, ""
    if child not in frames and poses is None:
        raise invalid_input(
            f"{bag.path} has scans in {frame}, and no tf joins that to {child or 'its poses'}. "
            "If those poses are the sensor's own, name their topic as poses."
        )
    # With no name to go by, the poses are those of what the sensor is bolted to.
    carrier = next(
        name for name in frames if name not in tracks or not tracks[name].is_static or name == frames[-1]
    )
    return tracks | {child if child in frames else carrier: track}, frame
