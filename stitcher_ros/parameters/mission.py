"""The parameters `mission.*`: a file of waypoints and zones for the planner node to fly."""

from dataclasses import dataclass

from stitcher_ros.values.option import check_fields, described


@dataclass(frozen=True)
class MissionOptions:
    """The file is read when `file` is set, and the others hold from then."""

    file: str = described("", "A mission file, or inspection, the example. To set it is to fly it")
    datum: tuple[float, ...] = described(
        (0.0, 0.0, 0.0), "The origin's latitude, longitude and height. Zeros take the file's home", length=3
    )
    frame_id: str = described("", "The frame of its positions, if that is not the world frame")

    def __post_init__(self) -> None:
        check_fields(self)
