"""The parameters `sensor.*`: the sensor whose scans build a live map."""

from dataclasses import dataclass

from stitcher_ros.values.option import check_fields, described


@dataclass(frozen=True)
class SensorOptions:
    """The sensor, and what is expected of its scans."""

    timeout: float = described(0.5, "Age in seconds at which the last scan is stale", 0.01, 3600)

    def __post_init__(self) -> None:
        check_fields(self)
