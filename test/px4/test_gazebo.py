"""The warnings for a PX4 that runs in Gazebo."""

import pytest

from stitcher_ros.px4.gazebo import PARAMETERS

pytest_plugins = ["px4_bench"]


@pytest.mark.parametrize(
    ("name", "stock", "cure"),
    [("SENS_GPS0_DELAY", 110, 0), ("EKF2_GPS_DELAY", 110.0, 0.0), ("EKF2_MAG_TYPE", 0, 6)],
)
def test_what_misleads_the_estimator_is_warned_of_until_it_is_cured(make_bench, name, stock, cure):
    bench = make_bench(origin_topic="stitcher_gazebo/odom")
    bench.px4.parameters |= {"SIM_GZ_EN": 1, name: stock}
    bench.run(5.2 if name == "EKF2_GPS_DELAY" else 1.2)  # The older name is asked for second.
    (warning,) = bench.bridge.warnings(None)
    assert name in warning
    bench.px4.parameters[name] = cure
    bench.run(5.1)
    assert bench.bridge.warnings(None) == []


def test_an_origin_that_is_not_gazebos_is_warned_of(bench):
    bench.px4.parameters["SIM_GZ_EN"] = 1
    bench.run(1.2)
    (warning,) = bench.bridge.warnings(None)
    assert "px4_gazebo.launch.xml" in warning


@pytest.mark.parametrize(("others", "unknown"), [({}, ["SIM_GZ_EN"] * 2), ({"SIM_GZ_EN": 0}, [])])
def test_elsewhere_there_is_no_warning_and_px4_is_not_pestered(bench, others, unknown):
    bench.px4.parameters |= {"SENS_GPS0_DELAY": 110, "EKF2_MAG_TYPE": 0} | others
    bench.run(16)
    assert bench.bridge.warnings(None) == []
    assert [name for name in bench.px4.unknown_parameters if name in PARAMETERS] == unknown
