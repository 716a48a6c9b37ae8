"""The planner node. Each callback converts a message, calls the pilot, and publishes what it says."""

import math
import time
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from nav_msgs.srv import GetPlan
from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from stitcher_ros.parameters.config import NODE_NAME, OPTIONS, Config
from stitcher_ros.parameters.cures import with_parameters
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import Code, FlightState, News, Status
from stitcher_ros.ros.frames import Frames
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.planner import inputs
from stitcher_ros.ros.planner.actions import NavigationActions
from stitcher_ros.ros.planner.display import Display
from stitcher_ros.ros.planner.goals import GoalFeed
from stitcher_ros.ros.planner.inhibit import Inhibition
from stitcher_ros.ros.planner.missions import MissionFeed
from stitcher_ros.ros.planner.odometry import OdometryReader
from stitcher_ros.ros.planner.outputs import FlightPublisher
from stitcher_ros.ros.planner.preview import planned_path
from stitcher_ros.ros.planner.progress import ProgressPublisher
from stitcher_ros.ros.planner.startup import Startup
from stitcher_ros.ros.planner.status import StatusPublisher
from stitcher_ros.ros.planner.traffic import Traffic
from stitcher_ros.ros.planner.worlds import world_feed
from stitcher_ros.ros.runtime import clock_seconds, is_simulated, run, seconds, take_waiting
from stitcher_ros.values.errors import Message, PlanningError
from stitcher_ros.values.state import Array, State
from stitcher_ros.world.checks import check_map_options

_TICK_PERIOD = 0.05  # Seconds of real time, so that a paused clock is noticed too.
_TRAFFIC_TICK_PERIOD = 0.02  # In traffic, a flight that was announced waits for a tick to be committed.
_FLIGHT_SAMPLES = 200  # By which a flight is compared with a map's bounds.
_WITHOUT_A_GOAL = (
    FlightState.IDLE,
    FlightState.ARRIVED,
    FlightState.LANDED,
    FlightState.STOPPED,
    FlightState.FAILED,
)


class PlannerNode(ConfiguredNode):
    """Clouds, scans, odometry and goals in; trajectories, setpoints and statuses out."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME, OPTIONS)
        config = self._checked(self.values)
        self._pilot = pilot = Pilot(None, config=config, stopwatch=time.perf_counter)
        self._measured: State | None = None  # By the latest odometry.
        self._is_placed = False  # Whether initialpose has given a start.
        self._latency_ms, self._complaints = 0.0, inputs.Complaints(pilot)

        # It is first, so that a goal which is sent the moment it lifts is taken after that.
        self._inhibition = Inhibition(self, self._on_inhibit)
        self._frames = Frames(self, config.frame_id)
        self._odometry_reader = OdometryReader(pilot, self._frames)
        self._traffic = Traffic(self, pilot, self._frames)
        self._startup = Startup(self, config, self._traffic.is_on, self._on_started)
        self._world = world_feed(self, pilot, self._frames, self._startup.done, self._places, self._on_world)
        self._status = StatusPublisher(self, self._figures)
        self._flights = FlightPublisher(self, config)
        self._display = Display(self, pilot)

        # Best effort hears every publisher.
        odometry = QoSProfile(depth=self._world.odometry_depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._odometry = self.create_subscription(Odometry, "odom", self._on_odometry, odometry)
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, 10)
        self._goals = GoalFeed(
            self, pilot, self._frames, self._display.goals, lambda: self._world.build_due, self._on_goal
        )
        self._missions = MissionFeed(self, pilot, self._frames, self._goals)
        if config.mission.file:
            self._missions.hold(self._missions.read(config.mission), config.mission.frame_id)
        self._actions = NavigationActions(self, pilot, self._goals, self._pose, self._on_goal)
        self._progress = ProgressPublisher(self, pilot)
        self.create_service(GetPlan, "~/plan", self._on_plan)
        for command in (pilot.stop, pilot.pause, pilot.resume, pilot.go_home, pilot.land):
            self.create_service(Trigger, f"~/{command.__name__}", partial(self._on_command, command))
        self.create_service(Trigger, "~/start_mission", self._on_start_mission)
        period = _TRAFFIC_TICK_PERIOD if self._traffic.is_on else _TICK_PERIOD
        self.create_timer(period, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

        self._startup.begin()
        if not self._startup.done.is_set():
            self._publish_status(pilot.status)

    def apply_parameters(self, values: dict[str, Any], changed: Collection[str]) -> None:
        config = self._checked(values)
        is_new = "mission.file" in changed and config.mission.file
        mission = self._missions.read(config.mission) if is_new else None
        self._world.reconfigure(config)
        self._pilot.config = config
        if mission:
            self._missions.hold(mission, config.mission.frame_id)

    def destroy_node(self) -> None:
        self._flights.close()
        self._display.close()
        super().destroy_node()

    def _checked(self, values: dict[str, Any]) -> Config:
        config = Config.from_values(values)
        check_map_options(config.map.clearance, config.map.resolution or None, config.map.box)
        if not config.settings.prove:
            self.get_logger().warning("settings.prove is off, and is ignored: every flight is proved.")
        for warning in config.warnings:
            self.get_logger().warning(warning)
        return config

    def _on_goal(self, began: float | None = None) -> None:
        self._missions.drop()
        self._update(goal_began=began)

    def _on_odometry(self, first: Odometry) -> None:
        messages, now = [first, *take_waiting(self._odometry)], clock_seconds(self)
        for message in messages:
            try:
                state, body = self._odometry_reader.read(message)
            except PlanningError as error:
                self._complaints.make(News(Code.INVALID_ODOMETRY, error.message))
            else:
                self._measured, stamp = state, seconds(message.header.stamp) or now
                self._pilot.observe(state, stamp)
                self._world.observe(message, body, stamp)
        self._update(now)
        self._world.retry()

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        try:
            self._pilot.place(inputs.state_from_pose(message.header, message.pose.pose, self._frames))
            self._is_placed = True
        except PlanningError as error:
            self._pilot.report(News.of(error))
        self._update()

    def _on_inhibit(self, reason: str) -> None:
        self._pilot.inhibit(reason)
        self._update()

    def _on_started(self) -> None:
        self._world.begin()
        self._traffic.begin()
        self._on_world(True)

    def _on_world(self, announce: bool) -> None:
        """Even with no news, a script may be waiting for the count of maps."""
        if not self._update() and announce:
            self._publish_status(self._pilot.status)

    def _on_command(
        self, command: Callable[[], int | None], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        self._missions.drop()
        if number := command():
            self._goals.note(number, None, None)
        return self._answer(response)

    def _on_start_mission(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        options = self._pilot.config.mission
        try:
            self._missions.hold(self._missions.read(options), options.frame_id)
        except PlanningError as error:
            response.message = str(error)
            return response
        if self._missions.start(self._hindrance()) is None:
            response.success, response.message = True, "The mission is held. The status's warnings say why."
            return response
        return self._answer(response)

    def _answer(self, response: Trigger.Response) -> Trigger.Response:
        """Update, and say what the pilot made of its latest request."""
        status = self._worded([self._pilot.status, *self._update()][-1])
        response.success, response.message = status.code == Code.OK, str(status.message)
        return response

    def _hindrance(self) -> str:
        """What a mission must wait for, if anything. PX4's bridge inhibits before it gives odometry."""
        if not self._startup.done.is_set():
            return "The planner is starting."
        if self._measured is None and not self._is_placed:
            return "No odometry has come."
        return self._inhibition.reason

    def _on_plan(self, request: GetPlan.Request, response: GetPlan.Response) -> GetPlan.Response:
        answer = planned_path(request, self._pilot, self._frames, clock_seconds(self))
        if not isinstance(answer, News):
            response.plan = answer
            return response
        # GetPlan has no field for a cause, so that goes on the status, where it concerns no goal.
        response.plan.header.frame_id, standing = self._frames.world, self._pilot.status
        refusal = standing._replace(code=answer.code, message=Message("~/plan:", answer.message), goal=0)
        self._status.publish(self._worded(refusal))
        if standing.state not in _WITHOUT_A_GOAL:
            self._status.publish(self._worded(standing))
        return response

    def _on_tick(self) -> None:
        self._inhibition.watch()
        self._world.tick()
        self._missions.start(self._hindrance())
        self._update()
        self._goals.follow_frames()
        self._missions.follow_frames()
        self._display.draw(self._position, self._world.bounds, tuple(self._pilot.zones))

    def _update(self, now: float | None = None, goal_began: float | None = None) -> list[Status]:
        """Let the pilot decide, and publish what is new."""
        self._pilot.simulated = is_simulated(self)
        now = clock_seconds(self) if now is None else now
        self._traffic.listen()
        flight = self._pilot.update(now)
        if flight is not self._flights.flight:
            self._flights.publish(flight, self._pilot.config)
            self._display.follow(flight)
            if goal_began is not None and flight is not None:
                self._latency_ms = (self._flights.published_at - goal_began) * 1e3
        self._traffic.announce(now)
        statuses = self._pilot.take_statuses()
        for status in statuses:
            if status.code == Code.CLOCK_JUMPED:
                self._frames.clear()
            self._publish_status(status)
        self._actions.hear(statuses)
        return statuses

    def _publish_status(self, status: Status) -> None:
        status = self._worded(status)
        self._status.publish(status)
        self._display.hear(status)

    def _worded(self, status: Status) -> Status:
        """A status of the pilot's, with the node's own warnings and the parameters behind its cures."""
        status = self._startup.reword(status)
        warnings = (*self.warnings, *self._pilot.config.warnings, *status.warnings)
        return status._replace(message=with_parameters(status.message), warnings=warnings)

    def _figures(self) -> dict[str, float]:
        figures = self._world.figures | {"clearance": self._pilot.config.map.clearance}
        if self._pilot.config.fleet.name:
            figures["neighbours"] = self._pilot.neighbours
            figures["dropped_announcements"] = self._pilot.dropped_announcements
        if leg := self._pilot.leg:
            figures |= {"flight_s": leg.plan.trajectory.duration, "latency_ms": self._latency_ms}
            figures |= vars(leg.plan.stats)
        return figures

    def _state(self) -> State | None:
        """Of the vehicle, or with no odometry, of the reference."""
        flight = self._flights.flight
        return self._measured or (flight.state_at(clock_seconds(self)) if flight else None)

    def _position(self) -> Array | None:
        return state.position if (state := self._state()) else None

    def _pose(self) -> PoseStamped:
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._frames.world
        if state := self._state():
            place, turn = message.pose.position, message.pose.orientation
            place.x, place.y, place.z = state.position.tolist()
            turn.z, turn.w = math.sin(state.yaw / 2), math.cos(state.yaw / 2)
        return message

    def _places(self) -> Array:
        """Where the vehicle is and will be, as (n, 3)."""
        places = [np.empty((0, 3)) if self._measured is None else self._measured.position]
        if flight := self._flights.flight:
            times = np.linspace(
                clock_seconds(self), max(flight.end_time, clock_seconds(self)), _FLIGHT_SAMPLES
            )
            places.append(flight.trajectory.sample(times - flight.start_time).position)
        return np.vstack(places)


def main() -> None:
    run(PlannerNode)
