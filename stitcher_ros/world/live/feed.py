"""The record of the scans that a live map was given: when, from where, and what was wrong with them."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.evidence.model import MeasurementModel
from stitcher_ros.world.live.image import Image
from stitcher_ros.world.live.sensor import Sensor

MAX_SENSORS = 16  # Past this, the one that has been silent longest is forgotten.
MAX_RECENT = 3
MAX_INTERVAL = 1.0  # Seconds.
JITTER = 0.05  # Seconds by which a scan may be older than the last, as from a second sensor of one make.
NEW_CLOCK = 5  # So many scans in a row that are out of order show that the clock was set back.
LEFT_BEHIND = 2.0  # Seconds.
UNIT_TOLERANCE = 0.01


class View(NamedTuple):
    """A sensor's latest scan."""

    time: float
    image: Image
    position: Array
    rotation: Array  # (3, 3), from the view's frame to the world.
    turn: int  # How many scans came before.


@dataclass(eq=False)
class Channel:
    """One sensor's record."""

    name: str
    sensor: Sensor | None = None  # As described with the last scan that was taken.
    view: View | None = None
    refusal: PlanningError | None = None  # Of its last scan.
    out_of_order: int = 0  # Scans in a row.
    model: MeasurementModel | None = None

    def works(self, now: float, timeout: float) -> bool:
        return self.refusal is None and self.view is not None and abs(now - self.view.time) <= timeout

    def model_for(self, sensor: Sensor) -> MeasurementModel:
        """Its measurement model, which begins afresh if its description changes."""
        if self.model is None or (self.model.sensor is not sensor and self.model.sensor != sensor):
            self.model = MeasurementModel(sensor)
        return self.model

    def check_order(self, time: float) -> None:
        """Refuse a scan from before the last: it would bring back what has since moved."""
        count, self.out_of_order = self.out_of_order + 1, 0
        if self.view and time < self.view.time - JITTER and count < NEW_CLOCK:
            self.out_of_order = count
            raise invalid_input(
                f"The scan is out of order: it is stamped {self.view.time - time:.3f} s before the one that "
                "came ahead of it. Check the sensor's clock, and that only one source sends its scans."
            )


class Feed:
    """Knows each sensor's latest view and health. A sensor is known by its name, or else its description."""

    def __init__(self) -> None:
        self._channels: dict[str | Sensor, Channel] = {}  # The one that was heard last is last.
        self.recent: deque[View] = deque(maxlen=MAX_RECENT)  # Newest last.
        self.time = -math.inf  # Of the scan that was taken last.
        self.interval = 0.0  # Seconds between the last two scans of one sensor, up to a limit.

    @property
    def views(self) -> dict[Sensor, View]:
        """The latest view of each kind of sensor, but for those that have fallen far behind the rest."""
        return {
            channel.sensor: channel.view
            for channel in self._channels.values()
            if channel.sensor and channel.view and abs(self.time - channel.view.time) <= LEFT_BEHIND
        }

    @property
    def refusal(self) -> PlanningError | None:
        """Why the last scan was refused, if it was. To set it is to `refuse` with no name."""
        return next(reversed(self._channels.values())).refusal if self._channels else None

    @refusal.setter
    def refusal(self, error: PlanningError) -> None:
        self.refuse(error)

    def refuse(self, error: PlanningError, source: str = "") -> None:
        """Record why a sensor's scan could not be given to the map. Its next good scan clears that."""
        unnamed = [key for key in self._channels if isinstance(key, Sensor)]
        self.channel(source or (unnamed[-1] if unnamed else "")).refusal = error

    def stamp(self, now: float) -> float:
        """Of each sensor's last good scan, the time that is nearest to now. With none it is −inf."""
        times = (channel.view.time for channel in self._channels.values() if channel.view)
        return min(times, key=lambda time: abs(now - time), default=-math.inf)

    def fault(self, now: float, timeout: float) -> PlanningError | None:
        """The latest refusal that stands, unless some sensor works. Stale scans show in `stamp`."""
        channels = self._channels.values()
        if any(channel.works(now, timeout) for channel in channels):
            return None
        return next((channel.refusal for channel in reversed(channels) if channel.refusal), None)

    def warnings(self, now: float, timeout: float) -> list[str]:
        """Each sensor that has failed while another works, and each way that one belies its description.

        The words hold still while their cause does.
        """
        channels, found = sorted(self._channels.values(), key=lambda channel: channel.name), []
        working = [channel for channel in channels if channel.works(now, timeout)]
        for channel in channels:
            label = f"Sensor {channel.name!r}" if channel.name else "A sensor"
            if channel in working:
                notes = channel.model.notes.standing if channel.model else ()
                found += [f"{label}: {note}" if len(channels) > 1 else note for note in notes]
            elif working and channel.refusal:
                found.append(f"{label} is not used. {channel.refusal.message}")
            elif working:
                found.append(f"{label} is not used: it has no scan stamped within {timeout:g} s of now.")
        return found

    def channel(self, key: str | Sensor) -> Channel:
        """The record of a sensor that has just been heard."""
        channel = self._channels.pop(key, None) or Channel(key if isinstance(key, str) else "")
        self._channels[key] = channel
        if len(self._channels) > MAX_SENSORS:
            del self._channels[next(iter(self._channels))]
        return channel

    def record(
        self, channel: Channel, sensor: Sensor, time: float, image: Image, position: Array, rotation: Array
    ) -> View:
        """Note a scan that was taken."""
        last = channel.view
        view = View(time, image, position, rotation, last.turn + 1 if last else 0)
        channel.sensor, channel.view, channel.refusal = sensor, view, None
        self._channels.pop("", None)  # A refusal that named no sensor.
        self.interval = min(time - last.time, MAX_INTERVAL) if last else 0.0
        self.recent.append(view)
        self.time = time
        return view


def rotation_of(attitude: ArrayLike) -> Array:
    """The matrix of a quaternion (x, y, z, w). Raises PlanningError."""
    try:
        x, y, z, w = np.asarray(attitude, float).tolist()
        length = math.hypot(x, y, z, w)
    except (TypeError, ValueError, OverflowError):
        length = math.nan
    if not abs(length - 1) <= UNIT_TOLERANCE:
        raise invalid_input(
            f"The scan has no pose. Its attitude is {attitude!r:.80}, and must be a unit quaternion."
        )
    two = 2 / length**2
    return np.array(
        (
            (1 - two * (y * y + z * z), two * (x * y - z * w), two * (x * z + y * w)),
            (two * (x * y + z * w), 1 - two * (x * x + z * z), two * (y * z - x * w)),
            (two * (x * z - y * w), two * (y * z + x * w), 1 - two * (x * x + y * y)),
        )
    )
