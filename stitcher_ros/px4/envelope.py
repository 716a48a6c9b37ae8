"""Warnings of where PX4's parameters do not suit the flight. It clips setpoints without a word."""

import math
from collections.abc import Mapping

from stitcher_ros.values.limits import GRAVITY, Limits

STOCK_PARAMETERS = {
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_TILTMAX_AIR": 45.0,
    "MPC_THR_MIN": 0.12,
    "MPC_THR_HOVER": 0.5,
    "MPC_THR_MAX": 1.0,
    "MC_ROLLRATE_MAX": 220.0,
    "MC_PITCHRATE_MAX": 220.0,
    "MC_YAWRATE_MAX": 200.0,
    "COM_OBL_RC_ACT": 0.0,
}

_POSITION, _LAND, _HOLD = 0, 4, 5  # Of COM_OBL_RC_ACT.
_LEAST_HOVER = 0.1  # The least MPC_THR_HOVER that PX4 documents, though it stores any.
_ROUNDING = 1e-6  # Relative. PX4's parameters are float32.


def excesses(limits: Limits, parameters: Mapping[str, float]) -> list[str]:
    """A sentence for each limit that is past PX4's. A stock value stands in for an unread parameter."""
    px4 = {**STOCK_PARAMETERS, **parameters}
    per_throttle = GRAVITY / max(px4["MPC_THR_HOVER"], _LEAST_HOVER)
    slower_axis = min("MC_ROLLRATE_MAX", "MC_PITCHRATE_MAX", key=px4.__getitem__)
    # The limit, the most that the planner can ask under it, PX4's parameter, and that parameter's unit.
    rows = [
        ("max_speed", limits.max_speed, "MPC_XY_VEL_MAX", 1.0),
        (
            "max_climb_speed",
            min(limits.max_climb_speed or math.inf, limits.max_speed),
            "MPC_Z_VEL_MAX_UP",
            1.0,
        ),
        (
            "max_descent_speed",
            min(limits.max_descent_speed or math.inf, limits.max_speed),
            "MPC_Z_VEL_MAX_DN",
            1.0,
        ),
        ("max_tilt_deg", limits.max_tilt_deg, "MPC_TILTMAX_AIR", 1.0),
        ("max_thrust", limits.max_thrust, "MPC_THR_MAX", per_throttle),
        ("min_thrust", limits.min_thrust, "MPC_THR_MIN", per_throttle),
        ("max_body_rate", limits.max_body_rate, slower_axis, math.radians(1)),
        ("max_yaw_rate", limits.max_yaw_rate, "MC_YAWRATE_MAX", math.radians(1)),
    ]
    sentences = []
    for name, asked, parameter, unit in rows:
        allowed = px4[parameter] * unit
        excess = asked - allowed if name.startswith("max") else allowed - asked
        if excess > _ROUNDING * allowed:
            source = parameter if parameter in parameters else f"the stock {parameter}"
            sentences.append(
                f"limits.{name} lets the planner ask for {asked:.3g}, but {source} allows {allowed:.3g}."
            )
    return sentences


def failsafe_warnings(parameters: Mapping[str, float], lacks_global_position: bool = False) -> list[str]:
    """A sentence if PX4 might not stay where it is when our setpoints stop."""
    action = parameters.get("COM_OBL_RC_ACT")
    if lacks_global_position:
        warning = (
            "PX4 has no global position, so it can neither Hold nor return. At Ctrl-C the bridge leaves it "
            "in Position mode if a remote control is on, and otherwise lands it where it is."
        )
        if action not in (_POSITION, _LAND):
            warning += " Set COM_OBL_RC_ACT to 0 (Position) or 4 (Land): 5 (Hold) would land too."
        return [warning]
    if action is None:
        return ["COM_OBL_RC_ACT has not been read. Check that it is 5 (Hold)."]
    if action in (_LAND, _HOLD):
        return []
    return [
        f"COM_OBL_RC_ACT is {action:g}. If the setpoints stop, PX4 may climb and return with no regard "
        "for the map. Set it to 5 (Hold)."
    ]
