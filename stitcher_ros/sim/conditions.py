"""What a simulated flight is put through: the simulator's own parameters."""

from dataclasses import dataclass, field

from stitcher_ros.sim.faults import SensorFaults
from stitcher_ros.sim.wind import Wind
from stitcher_ros.values.option import check_fields, described


@dataclass(frozen=True)
class Conditions:
    """Each parameter is the attribute of its name: `wind.gusts` is `conditions.wind.gusts`."""

    seed: int = described(0, "The same seed gives the same gusts and faults", 0, 2**31 - 1, live=False)
    wind: Wind = field(default_factory=Wind)
    faults: SensorFaults = field(default_factory=SensorFaults)

    def __post_init__(self) -> None:
        check_fields(self)
