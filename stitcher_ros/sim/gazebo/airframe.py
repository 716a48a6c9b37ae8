"""Our quadrotor as SDF: a 5-inch frame of 0.8 kg, which may carry one sensor."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.limits import GRAVITY
from stitcher_ros.world.live.sensor import Sensor

NAME = "stitcher"
POSE_TOPIC, TWIST_TOPIC, CLOUD_TOPIC = f"/{NAME}/odometry", f"/{NAME}/cmd_vel", f"/{NAME}/scan/points"
TICK = 0.02  # Seconds between poses, and so between commands.
SCAN_PERIOD = 0.1  # Seconds.

HUB = 0.08  # Metres from the centre to each rotor, along x and along y.
ROTOR_RADIUS = 0.0635  # Metres.
ARM_LENGTH = math.hypot(HUB, HUB)
RADIUS = ARM_LENGTH + ROTOR_RADIUS  # Of the ball that holds the whole airframe.
DRAG = 0.2  # m/s² for each m/s across the rotors, at a hover's thrust.

# Gazebo's own controller turns a velocity error into a tilt, and holds that tilt at the rate of the physics.
VELOCITY_GAIN = 1.0  # 1/s
TILT_STIFFNESS, TILT_DAMPING = 300.0, 28.0  # 1/s² and 1/s.
YAW_DAMPING = 12.0  # 1/s

_BODY_MASS, _ROTOR_MASS = 0.78, 0.005  # kg
_MASS = _BODY_MASS + 4 * _ROTOR_MASS
_INERTIA = (0.003, 0.003, 0.0055)  # kg m²
_TOP_SPEED, _TOP_THRUST = 2500.0, 9.0  # Of one rotor, in rad/s and N.
_THRUST_CONSTANT = _TOP_THRUST / _TOP_SPEED**2
_HOVER_SPEED = math.sqrt(_MASS * GRAVITY / 4 / _THRUST_CONSTANT)
_TORQUE_PER_THRUST = 0.02  # Metres.
_ROTOR_HEIGHT = 0.02  # Metres above the centre, as it is drawn.
_MOTOR_LAG = 0.01  # Seconds.
_ROTORS = (
    (1, -1, "ccw"),
    (-1, 1, "ccw"),
    (1, 1, "cw"),
    (-1, -1, "cw"),
)  # The signs of x and y, and the turn.

# Visibility flags. A lidar may sit inside the body, and is blind to the first. The second is the renderer's
# own: what bears only that is drawn by no camera.
_OWN_PARTS, _RESERVED = 1 << 10, 1 << 20
_BLIND_TO_OWN_PARTS = f"<visibility_mask>{_RESERVED - 1 - _OWN_PARTS}</visibility_mask>"
_NEAREST = 0.05  # Metres: the least near clip that leaves the depth buffer its precision.
# Gazebo's lidar reads a cube of pictures, and a ray at exactly 45° gets the far edge of its own: a ghost.
_SKEW_DEG = 0.0123
_FINER = 1.1  # A camera has this many pixels to a step, so that each of the map's cells holds one.


def airframe_sdf(position: tuple[float, float, float], yaw: float, options: SensorOptions) -> str:
    """The <model>."""
    return f"""
    <model name="{NAME}">
      <pose>{" ".join(map(repr, position))} 0 0 {yaw!r}</pose>
      <link name="base_link">
        {_inertial(_BODY_MASS, _INERTIA)}
        <collision name="airframe">
          <geometry><box><size>{2 * HUB + ROTOR_RADIUS} {2 * HUB + ROTOR_RADIUS} 0.05</size></box></geometry>
        </collision>
        {_visuals(options)} {_sensor(options)}
      </link>
      {"".join(_rotor(number, *rotor) for number, rotor in enumerate(_ROTORS))}
      {_controller()}
      <plugin filename="gz-sim-odometry-publisher-system" name="gz::sim::systems::OdometryPublisher">
        <dimensions>3</dimensions><odom_topic>{POSE_TOPIC}</odom_topic>
        <odom_publish_frequency>{1 / TICK}</odom_publish_frequency>
      </plugin>
    </model>"""


def _rotor(number: int, x: int, y: int, turn: str) -> str:
    return f"""
    <link name="rotor_{number}">
      <pose>{x * HUB} {y * HUB} 0 0 0 0</pose>
      {_inertial(_ROTOR_MASS, (1e-6, 1e-6, 2e-6))}
    </link>
    <joint name="hub_{number}" type="revolute">
      <parent>base_link</parent><child>rotor_{number}</child><axis><xyz>0 0 1</xyz></axis>
    </joint>
    <plugin filename="gz-sim-multicopter-motor-model-system" name="gz::sim::systems::MulticopterMotorModel">
      <robotNamespace>{NAME}</robotNamespace><commandSubTopic>motor_speed</commandSubTopic>
      <jointName>hub_{number}</jointName><linkName>rotor_{number}</linkName>
      <actuator_number>{number}</actuator_number><turningDirection>{turn}</turningDirection>
      <motorType>velocity</motorType><maxRotVelocity>{_TOP_SPEED}</maxRotVelocity>
      <timeConstantUp>{_MOTOR_LAG}</timeConstantUp><timeConstantDown>{_MOTOR_LAG}</timeConstantDown>
      <motorConstant>{_THRUST_CONSTANT}</motorConstant><momentConstant>{_TORQUE_PER_THRUST}</momentConstant>
      <rotorDragCoefficient>{DRAG * _MASS / (4 * _HOVER_SPEED)}</rotorDragCoefficient>
      <rollingMomentCoefficient>0</rollingMomentCoefficient>
      <rotorVelocitySlowdownSim>20</rotorVelocitySlowdownSim>
    </plugin>"""


def _controller() -> str:
    rotors = (
        f"""<rotor>
          <jointName>hub_{number}</jointName><direction>{1 if turn == "ccw" else -1}</direction>
          <forceConstant>{_THRUST_CONSTANT}</forceConstant>
          <momentConstant>{_TORQUE_PER_THRUST}</momentConstant>
        </rotor>"""
        for number, (_, _, turn) in enumerate(_ROTORS)
    )
    roll, pitch, yaw = _INERTIA
    return f"""
    <plugin filename="gz-sim-multicopter-control-system" name="gz::sim::systems::MulticopterVelocityControl">
      <robotNamespace>{NAME}</robotNamespace><commandSubTopic>cmd_vel</commandSubTopic>
      <comLinkName>base_link</comLinkName>
      <velocityGain>{f"{VELOCITY_GAIN * _MASS} " * 3}</velocityGain>
      <attitudeGain>{TILT_STIFFNESS * roll} {TILT_STIFFNESS * pitch} 0</attitudeGain>
      <angularRateGain>{TILT_DAMPING * roll} {TILT_DAMPING * pitch} {YAW_DAMPING * yaw}</angularRateGain>
      <rotorConfiguration>{"".join(rotors)}</rotorConfiguration>
    </plugin>"""


def _sensor(options: SensorOptions) -> str:
    if (sensor := options.build()) is None:
        return ""
    kind, details = ("depth_camera", _camera(sensor)) if sensor.pinhole else ("gpu_lidar", _lidar(sensor))
    return f"""<sensor name="scan" type="{kind}">
      <pose degrees="true">{" ".join(map(str, (*options.position, *options.rpy_deg)))}</pose>
      <topic>{CLOUD_TOPIC.removesuffix("/points")}</topic><update_rate>{1 / SCAN_PERIOD}</update_rate>
      {details}
    </sensor>"""


def _camera(sensor: Sensor) -> str:
    (right, left), (down, up) = sensor.azimuth_deg, sensor.elevation_deg
    if right != -left or down != -up:
        raise invalid_input(
            f"Gazebo's camera sees as far to one side as to the other, and this sensor's view is {right:g}° "
            f"to {left:g}° by {down:g}° to {up:g}°. Centre it."
        )
    wide, tall = math.tan(math.radians(left)), math.tan(math.radians(up))
    width = math.ceil(2 * wide * _FINER / math.radians(sensor.step_deg))
    return f"""<camera>
      <horizontal_fov>{math.radians(2 * left)}</horizontal_fov>
      <image><width>{width}</width><height>{math.ceil(width * tall / wide)}</height></image>
      <clip><near>{_NEAREST}</near><far>{sensor.max_range}</far></clip>
    </camera>"""


def _lidar(sensor: Sensor) -> str:
    rows, columns = sensor.shape
    return f"""<lidar>
      <scan>
        <horizontal>{_fan(columns, *sensor.azimuth_deg)}</horizontal>
        <vertical>{_fan(rows, *sensor.elevation_deg)}</vertical>
      </scan>
      <range><min>{_NEAREST}</min><max>{sensor.max_range}</max></range>{_BLIND_TO_OWN_PARTS}
    </lidar>"""


def _fan(count: int, low_deg: float, high_deg: float) -> str:
    """A ray through the middle of each of `count` cells."""
    inset = (high_deg - low_deg) / count / 2
    low, high = math.radians(low_deg + inset + _SKEW_DEG), math.radians(high_deg - inset + _SKEW_DEG)
    return f"<samples>{count}</samples><min_angle>{low}</min_angle><max_angle>{high}</max_angle>"


def _inertial(mass: float, moments: tuple[float, float, float]) -> str:
    diagonal = (f"<i{axis * 2}>{moment}</i{axis * 2}>" for axis, moment in zip("xyz", moments, strict=True))
    return f"<inertial><mass>{mass}</mass><inertia>{''.join(diagonal)}</inertia></inertial>"


def _visuals(options: SensorOptions) -> str:
    """A depth camera heeds no visibility mask, so the airframe is drawn just behind it."""
    centre = np.zeros(3)
    if (sensor := options.build()) and sensor.pinhole:
        ahead = Rotation.from_euler("xyz", options.rpy_deg, degrees=True).apply((1.0, 0.0, 0.0))
        reach = HUB * np.abs(ahead[:2]).sum() + ROTOR_RADIUS + _ROTOR_HEIGHT * abs(ahead[2])
        centre -= ahead * max(reach - ahead @ options.position, 0.0)
    arm = f"<box><size>{2 * ARM_LENGTH} 0.015 0.008</size></box>"
    disc = f"<cylinder><radius>{ROTOR_RADIUS}</radius><length>0.004</length></cylinder>"
    parts = [("<box><size>0.14 0.07 0.05</size></box>", "0.9 0.9 0.9", centre, 0.0)]
    parts += [(arm, "0.15 0.15 0.15", centre, turn * math.pi / 4) for turn in (1, -1)]
    for x, y, _ in _ROTORS:
        hub = centre + np.array([x * HUB, y * HUB, _ROTOR_HEIGHT])
        parts.append((disc, "1 0.35 0.1" if x > 0 else "0.3 0.3 0.3", hub, 0.0))
    return "".join(
        f"""<visual name="part_{number}">
          <pose>{" ".join(map(str, place))} 0 0 {yaw}</pose><geometry>{shape}</geometry>
          <material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>
          <visibility_flags>{_OWN_PARTS}</visibility_flags>
        </visual>"""
        for number, (shape, colour, place, yaw) in enumerate(parts)
    )
