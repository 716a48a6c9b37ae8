from dataclasses import replace
from pathlib import Path

import pytest

from stitcher_ros.parameters.reading import read_parameters
from stitcher_ros.px4.envelope import excesses, failsafe_warnings

SHIPPED = read_parameters(Path(__file__).parents[2] / "config" / "px4.yaml").limits


def test_the_shipped_limits_suit_a_stock_px4_and_an_x500():
    assert excesses(SHIPPED, {}) == excesses(SHIPPED, {"MPC_THR_HOVER": 0.6}) == []


@pytest.mark.parametrize(
    ("change", "parameter"),
    [
        ({"max_speed": 13}, "MPC_XY_VEL_MAX allows 12"),
        ({"max_speed": 5, "max_climb_speed": None}, "MPC_Z_VEL_MAX_UP allows 3"),
        ({"max_descent_speed": 1.6}, "MPC_Z_VEL_MAX_DN allows 1.5"),
        ({"max_tilt_deg": 60}, "MPC_TILTMAX_AIR allows 45"),
        ({"max_thrust": 20}, "MPC_THR_MAX allows 19.6"),
        ({"min_thrust": 1}, "MPC_THR_MIN allows 2.35"),
        ({"max_body_rate": 6}, "MC_ROLLRATE_MAX allows 3.84"),
        ({"max_yaw_rate": 4}, "MC_YAWRATE_MAX allows 3.49"),
    ],
)
def test_each_limit_past_px4s_gets_one_warning(change, parameter):
    (warning,) = excesses(replace(SHIPPED, **change), {})
    assert f"the stock {parameter}." in warning


def test_the_vehicles_own_parameters_replace_the_stock_ones():
    assert excesses(replace(SHIPPED, max_tilt_deg=60), {"MPC_TILTMAX_AIR": 60}) == []
    (warning,) = excesses(SHIPPED, {"MPC_XY_VEL_MAX": 1})
    assert warning == "limits.max_speed lets the planner ask for 2, but MPC_XY_VEL_MAX allows 1."


def test_a_failsafe_that_may_fly_through_the_map_gets_a_warning():
    assert failsafe_warnings({"COM_OBL_RC_ACT": 5}) == []
    assert "Set it to 5" in failsafe_warnings({"COM_OBL_RC_ACT": 0})[0]
    assert "not been read" in failsafe_warnings({})[0]


@pytest.mark.parametrize(("action", "is_advised"), [(0, False), (4, False), (3, True), (5, True)])
def test_with_no_global_position_hold_is_never_advised(action, is_advised):
    (warning,) = failsafe_warnings({"COM_OBL_RC_ACT": action}, lacks_global_position=True)
    assert "no global position" in warning
    assert ("Set COM_OBL_RC_ACT to 0 (Position) or 4 (Land)" in warning) == is_advised
