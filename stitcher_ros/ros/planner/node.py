"""The planner node. Each callback converts a message, calls the pilot, and publishes what it says."""

import gc
import time
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from nav_msgs.srv import GetPlan
from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from stitcher_ros.compiled.cache import is_cold
from stitcher_ros.parameters.config import NODE_NAME, OPTIONS, Config
from stitcher_ros.pilot.clock_watch import MAX_GOALS_PER_SECOND
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.goal import Goal
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import Code, FlightState, News, Status
from stitcher_ros.planner import warm_up
from stitcher_ros.ros import wire
from stitcher_ros.ros.frames import Frames
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.planner import inputs
from stitcher_ros.ros.planner.map_feed import MapFeed
from stitcher_ros.ros.planner.markers import flight_markers
from stitcher_ros.ros.planner.setpoints import SetpointStream
from stitcher_ros.ros.planner.status import StatusPublisher
from stitcher_ros.ros.runtime import LATCHED, clock_seconds, is_simulated, run, seconds
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.option import checked_number
from stitcher_ros.world.obstacle_map import ObstacleMap, check_map_options

_TICK_PERIOD = 0.05  # Seconds of real time, so that a paused clock is noticed too.
_COMPLAINT_PERIOD = 1.0  # Seconds between two reports of bad odometry.
_GOAL_QUEUE = 10 * MAX_GOALS_PER_SECOND  # Deep, so that each goal of a burst gets its answer.
_NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # Hears every publisher.


class PlannerNode(ConfiguredNode):
    """Clouds, odometry and goals in; trajectories, setpoints and statuses out."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME, OPTIONS)
        config = self._checked(self.values)
        self._status = StatusPublisher(self)
        if is_cold():
            compiling = "Compiling the planner, which takes up to a minute. Later starts reuse the result."
            self._status.publish(Status(FlightState.STARTING, Code.OK, compiling), {})
        warm_up()  # Before any subscription, so that no goal waits for the compiler.

        self._pilot = Pilot(None, config=config, stopwatch=time.perf_counter)
        self._flight: Flight | None = None
        self._frames = Frames(self, config.frame_id)
        self._maps = MapFeed(self, self._frames, config, self._on_map, self._on_map)
        self._trajectory = self.create_publisher(MultiDOFJointTrajectory, "~/trajectory", LATCHED)
        self._path = self.create_publisher(Path, "~/path", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._setpoints = SetpointStream(self, config.setpoint_rate, config.frame_id)
        self._undrawn: tuple[Flight, Leg | None] | None = None
        self._published_leg: Leg | None = None
        self._goal_began: float | None = None
        self._latency_ms = self._complained = 0.0

        self.create_subscription(Odometry, "odom", self._on_odometry, _NEWEST_ONLY)
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, 10)
        self.create_subscription(
            PoseStamped, "goal_pose", self._goal_callback(inputs.goal_from_pose), _GOAL_QUEUE
        )
        self.create_subscription(Path, "waypoints", self._goal_callback(inputs.goal_from_path), _GOAL_QUEUE)
        self.create_service(GetPlan, "~/plan", self._on_plan)
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.create_timer(_TICK_PERIOD, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

        # Numba leaves many objects behind. A collection that walked them all would stall the setpoints.
        gc.freeze()
        self._publish_status(self._pilot.status)

    def apply_parameters(self, values: dict[str, Any], changed: Collection[str]) -> None:
        self._pilot.config = self._checked(values)
        if any(name.startswith("map.") for name in changed):
            self._maps.reconfigure(self._pilot.config)

    def destroy_node(self) -> None:
        self._setpoints.close()
        super().destroy_node()

    def _checked(self, values: dict[str, Any]) -> Config:
        config = Config.from_values(values)
        check_map_options(config.map.clearance, config.map.resolution or None, config.map.box)
        if not config.settings.prove:
            self.get_logger().warning(
                "settings.prove is off, so limits are only sampled. Do not fly on this."
            )
        return config

    def _goal_callback(self, convert: Callable[[Any, Frames], Goal]) -> Callable[[Any], None]:
        def on_goal(message: Any) -> None:
            self._goal_began = time.perf_counter()
            goal: Goal | PlanningError
            try:
                goal = convert(message, self._frames)
            except PlanningError as error:
                goal = error
            self._pilot.request(goal, self._maps.build_due)
            self._update()
            self._goal_began = None

        return on_goal

    def _on_odometry(self, message: Odometry) -> None:
        now = clock_seconds(self)
        try:
            state = inputs.state_from_odometry(message, self._frames)
        except PlanningError as error:
            if time.monotonic() - self._complained > _COMPLAINT_PERIOD:
                self._complained = time.monotonic()
                self._pilot.report(News(Code.INVALID_ODOMETRY, error.message))
        else:
            self._pilot.observe(state, seconds(message.header.stamp) or now)
            self._update(now)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        try:
            self._pilot.place(inputs.state_from_pose(message.header, message.pose.pose, self._frames))
        except PlanningError as error:
            self._pilot.report(News.of(error))
        self._update()

    def _on_map(self, world: ObstacleMap | PlanningError | News, build: int = 0) -> None:
        before = self._pilot.status
        self._pilot.set_map(News.of(world) if isinstance(world, PlanningError) else world, build)
        self._update()
        if self._pilot.status is before:  # No news, but a script may be waiting for the count of maps.
            self._publish_status(before)

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pilot.stop()
        status = self._update()[-1]
        response.success, response.message = status.code == Code.OK, status.message
        return response

    def _on_plan(self, request: GetPlan.Request, response: GetPlan.Response) -> GetPlan.Response:
        config, now = self._pilot.config, clock_seconds(self)
        response.plan.header.frame_id = config.frame_id
        try:
            given = request.start != PoseStamped()
            start = (
                inputs.state_from_pose(request.start.header, request.start.pose, self._frames)
                if given
                else None
            )
            goal = inputs.goal_from_pose(request.goal, self._frames)
            answer = self._pilot.preview(goal, start, checked_number("tolerance", request.tolerance, 0), now)
        except PlanningError as error:
            answer = News.of(error)
        if isinstance(answer, News):  # GetPlan has no field for the cause.
            self._pilot.report(answer._replace(message=f"~/plan: {answer.message}"))
        else:
            path = wire.path_bytes(answer.plan.trajectory, config.sample_period, now, config.frame_id)
            response.plan = deserialize_message(path, Path)
        return response

    def _on_tick(self) -> None:
        self._maps.retry()
        self._update()
        if self._undrawn and self._markers.get_subscription_count():
            (flight, leg), self._undrawn, config = self._undrawn, None, self._pilot.config
            plan = leg.retrace() if leg and leg.retrace else None
            self._markers.publish(
                flight_markers(flight.trajectory, plan, config.limits.max_speed, config.frame_id)
            )

    def _update(self, now: float | None = None) -> list[Status]:
        """Let the pilot decide, and publish what is new."""
        self._pilot.simulated = is_simulated(self)
        flight = self._pilot.update(clock_seconds(self) if now is None else now)
        statuses = self._pilot.take_statuses()
        if any(status.code == Code.CLOCK_JUMPED for status in statuses):
            self._frames.clear()
        if flight is not self._flight:
            self._flight = flight
            self._publish_flight(flight)
        for status in statuses:
            self._publish_status(status)
        return statuses

    def _publish_flight(self, flight: Flight | None) -> None:
        self._setpoints.follow(flight)
        if flight is None:
            return
        config, leg = self._pilot.config, self._pilot.leg
        timing = (config.sample_period, flight.start_time, config.frame_id)
        self._trajectory.publish(wire.trajectory_bytes(flight.trajectory, *timing))
        if self._goal_began is not None:
            self._latency_ms = (time.perf_counter() - self._goal_began) * 1e3
        self._path.publish(wire.path_bytes(flight.trajectory, *timing))
        self._undrawn, self._published_leg = (flight, None if leg is self._published_leg else leg), leg

    def _publish_status(self, status: Status) -> None:
        figures = {"maps": self._maps.maps_built, "map_ms": self._maps.build_ms}
        if leg := self._pilot.leg:
            figures |= {"flight_s": leg.plan.trajectory.duration, "latency_ms": self._latency_ms}
            figures |= asdict(leg.plan.stats)
        self._status.publish(status, figures)


def main() -> None:
    run(PlannerNode)
