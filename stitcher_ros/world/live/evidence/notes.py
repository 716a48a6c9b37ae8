"""What the status says where a sensor's scans differ from its description."""

from stitcher_ros.world.live.sensor import Sensor

RAISED, CEILING = 5, 30  # A note stands from when its score reaches the first, until it is back at zero.

_TEXTS = {
    "wider": "The scans span a wider view than described, and only the described part frees space. "
    "Correct azimuth_deg and elevation_deg.",
    "narrower": "The scans span a narrower view than described, and only that part frees space. "
    "Correct azimuth_deg and elevation_deg.",
    "thin": "The scans are thinner than step_deg, {sensor.step_deg:g}°, says, so they free less space. "
    "Lower the sensor's rate, do not downsample its scans, or raise step_deg.",
    "blind zone": "Something seems to be in a blind zone that reaches further than min_range, "
    "{sensor.min_range:g} m. The space behind it stays unseen. Check the range that the driver drops.",
    "lost": "Whole sectors of the scans have no return where there should be one, and stay unseen. "
    "Check for lost packets, for something that covers the sensor, and azimuth_deg.",
}


class Notes:
    """Each scan that shows a difference adds to its score, and each that does not takes away."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self._scores = sensor, dict.fromkeys(_TEXTS, 0)
        self._standing: dict[str, str] = {}

    @property
    def standing(self) -> tuple[str, ...]:
        return tuple(self._standing.values())

    def score(self, name: str, shown: bool) -> None:
        if not (shown or self._scores[name]):
            return
        self._scores[name] = score = min(max(self._scores[name] + (1 if shown else -1), 0), CEILING)
        if score >= RAISED and name not in self._standing:
            self._standing[name] = _TEXTS[name].format(sensor=self._sensor)
        elif not score:
            self._standing.pop(name, None)
