"""The parameters `odom.*`: how the odometry is read."""

from dataclasses import dataclass

from stitcher_ros.values.option import check_fields, described


@dataclass(frozen=True)
class OdometryOptions:
    """Some estimators, FAST-LIO among them, take their IMU's first pose for the world, level or not."""

    rpy_deg: tuple[float, ...] = described(
        (0.0, 0.0, 0.0),
        "For odometry whose frame is its IMU's first pose: that IMU's roll, pitch and yaw on the vehicle",
        -360,
        360,
        length=3,
        live=False,
    )

    def __post_init__(self) -> None:
        check_fields(self)
