"""The acceleration to send, so that PX4's position controller is left with nothing to correct."""

from stitcher_ros.px4.state import BridgeSettings
from stitcher_ros.values.reference import Setpoint

_HORIZONTAL = (1, 1, 0)  # Thrust answers at once, and PX4 damps nothing vertically as stock.


def compensated(setpoint: Setpoint, settings: BridgeSettings) -> Setpoint:
    """The setpoint, with more acceleration for what is lost between PX4's input and the vehicle's motion.

    PX4 tilts the vehicle for u = a_sent - D a, where D is MPC_XY_VEL_D_ACC. The tilt follows with a
    first-order lag T, and the rotors drag by k v. So the vehicle accelerates by a if
    u = (1 + T d/dt) (a + k v).
    """
    drag = settings.drag * setpoint.velocity
    lead = settings.tilt_lag * (setpoint.jerk + settings.drag * setpoint.acceleration)
    damping = settings.damping * setpoint.acceleration
    return setpoint._replace(acceleration=setpoint.acceleration + (drag + lead + damping) * _HORIZONTAL)
