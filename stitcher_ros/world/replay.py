"""A live map, from the scans and poses that a bag recorded."""

import os

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor


def replay_bag(
    path: str | os.PathLike[str],
    world: LiveMap,
    sensor: Sensor,
    topic: str | None = None,
    poses: str | None = None,
) -> int:
    """Feed a map the scans on a topic, each from where its sensor then was. Returns how many it was fed.

    `topic` may be left out if only one has clouds. The poses come from tf, or else from the only topic of
    odometry, unless `poses` names a topic. A scan with no pose near its stamp, or out of order, is skipped.
    """
    from stitcher_ros.formats.bags import read_scans

    if not isinstance(world, LiveMap) or not isinstance(sensor, Sensor):
        raise invalid_input(f"A replay needs a LiveMap and a Sensor, not {world!r:.80} and {sensor!r:.80}.")
    count, latest = 0, -float("inf")
    for scan in read_scans(path, topic, poses):
        if scan.time > latest:
            world.add_scan(sensor, *scan)
            count, latest = count + 1, scan.time
    return count
