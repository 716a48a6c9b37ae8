"""What a bag holds of each vehicle's flight, but for its maps."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from stitcher_ros.cli.review.timeline import Timeline
from stitcher_ros.cli.review.topics import VehicleTopics
from stitcher_ros.formats.bags.bag import Bag
from stitcher_ros.formats.flight_messages import odometry_position, trajectory_points
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.state import Array


class FlightLog:
    """One vehicle's odometry, reference and timeline, as they are read."""

    def __init__(self, topics: VehicleTopics) -> None:
        self.topics, self.timeline = topics, Timeline(topics)
        self.odometry_frame = self.reference_frame = ""
        self.odometry: list[
            tuple[float, ...]
        ] = []  # Rows of the time of arrival, the stamp and the position.
        self.references: list[Array] = []  # For each message, rows of a time, a position and a velocity.
        self.reference_arrivals: list[float] = []

    def add_odometry(self, time: float, data: bytes) -> bool:
        """Whether the message was sound."""
        if (read := odometry_position(data)) is None or not math.hypot(*read[2]) < MAX_COORDINATE:
            return False
        stamp, self.odometry_frame, position = read
        self.odometry.append((time, stamp or time, *position))
        return True

    def add_reference(self, time: float, data: bytes) -> bool:
        """Whether the message was sound. It cuts the last one short."""
        if (read := trajectory_points(data)) is None:
            return False
        stamp, self.reference_frame, points = read
        rows = np.empty((len(points), 7))
        rows[:, 0] = stamp + points["sec"] + points["nanosec"] * 1e-9
        rows[:, 1:4], rows[:, 4:] = points["position"], points["velocity"]
        if not (abs(rows[:, 1:]) < MAX_COORDINATE).all():
            return False
        if self.references and len(last := self.references[-1]) > 1:
            self.references[-1] = last[: np.searchsorted(last[:, 0], rows[0, 0]) + 1].copy()
        self.references.append(rows)
        self.reference_arrivals.append(time)
        return True


def read_logs(bag: Bag, vehicles: Sequence[VehicleTopics]) -> list[FlightLog]:
    """In one pass through the bag."""
    logs, readers = [FlightLog(topics) for topics in vehicles], defaultdict[str, list[FlightLog]](list)
    for log in logs:
        own = log.topics
        events = (
            own.status,
            *own.other_statuses,
            own.goal_pose,
            own.waypoints,
            *bag.topics("ParameterEvent"),
        )
        for topic in filter(None, (own.odometry, own.reference, *events)):
            readers[topic].append(log)
    for link, time, data in bag.serialised(list(readers)):
        for log in readers[link.topic]:
            if link.topic in (log.topics.odometry, log.topics.reference):
                add = log.add_odometry if link.topic == log.topics.odometry else log.add_reference
                if not add(time, bytes(data)):
                    bag.note_damage(link.topic)
            elif (message := bag.decode(link, data)) is not None:
                log.timeline.hear(link.topic, time, message)
    return logs
