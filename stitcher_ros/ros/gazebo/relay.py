"""`stitcher_gazebo`: passes a running Gazebo's clock, one sensor's clouds and one model's pose on to ROS."""

import re
import time
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock as NodeClock
from rclpy.clock import ClockType
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from stitcher_ros.ros.followers import BODY_FRAME, odometry_message
from stitcher_ros.ros.gazebo.messages import cloud_message, stamp
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.runtime import run
from stitcher_ros.sim.gazebo.link import Cloud, Link, Motion, Pose
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.option import Option

OPTIONS = (
    Option("world", "", "The name of Gazebo's world. Empty takes the one that is running."),
    Option("model", "", "The model whose true pose goes out on ~/odom. Empty takes none."),
    Option("link", "", "A link of that model, whose pose goes out in place of the model's own."),
    Option("cloud_topic", "", "Gazebo's topic whose clouds go out on scan. Empty takes none."),
    Option("cloud_frame_id", "", "The frame of those clouds. Empty keeps Gazebo's name for it."),
    Option("cloud_period", 0.0, "Least seconds between clouds, on Gazebo's clock.", 0.0, 2.0),
    Option("cloud_stride", 1, "Keep one row and one column of a cloud in so many.", 1, 100),
    Option("tick_period", 0.01, "Seconds of Gazebo's time between ticks of /clock, and poses.", 0.001, 1.0),
    Option("publish_clock", True, "Publish /clock. Of several relays, only one should."),
    Option("frame_id", "map", "The name of Gazebo's world frame."),
    Option("child_frame_id", BODY_FRAME, "The name of the model's frame."),
)

_TURN = 0.1  # Seconds that the relay works before ROS's executor has its turn.
_REVIEW = 1.0  # Seconds between looks at what Gazebo offers.
_SILENCE = 5.0  # Seconds without Gazebo's clock, after which it is taken to be gone.
_NO_CLOUD = 3.0  # Seconds on Gazebo's clock without a cloud, after which that is reported.


class RelayNode(ConfiguredNode):
    """It may start before Gazebo, and outlives one that is reset or started again."""

    def __init__(self) -> None:
        super().__init__("stitcher_gazebo", OPTIONS)
        self._link = Link({})
        self._clock_out = self.create_publisher(Clock, "/clock", 10) if self.values["publish_clock"] else None
        self._scan = self.create_publisher(PointCloud2, "scan", 2)
        self._odom = self.create_publisher(Odometry, "~/odom", 10)
        self._motion = Motion()
        self._watched: set[str] = set()  # Worlds.
        self._names: list[str] | None = None  # What moves in the world, while our model is not among it.
        self._time: float | None = None  # On Gazebo's clock, as is the next.
        self._last_cloud = 0.0
        self._last_heard = self._last_review = time.monotonic()
        self._said = ""
        if self.values["cloud_topic"]:
            self._link.send("watch_cloud", self.values["cloud_topic"], self.values["cloud_period"])
        self._link.send("list_topics")
        # With use_sim_time, the node's own clock would wait for the /clock that this timer publishes.
        self.create_timer(1e-3, self._work, clock=NodeClock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        self._link.close()
        super().destroy_node()

    def _work(self) -> None:
        until = time.monotonic() + _TURN
        try:
            while (left := until - time.monotonic()) > 0:
                self._pass_on(*self._link.receive(left))
            if until > self._last_review + _REVIEW:
                self._last_review = until
                self._link.send("list_topics")
        except PlanningError as error:
            self.get_logger().fatal(error.message)
            raise SystemExit(1) from None

    def _pass_on(self, kind: str, message: Any) -> None:
        if kind == "clock":
            self._on_clock(message)
        elif kind == "cloud":
            self._on_cloud(message)
        elif kind == "pose":
            self._on_pose(message)
        elif kind == "names":
            self._names = message
        elif kind == "topics":
            self._on_topics(message)

    def _on_clock(self, now: float) -> None:
        if self._time is not None and now < self._time:
            self.get_logger().warning(
                f"Gazebo was reset or started again: its clock went from {self._time:.2f} s to {now:.2f} s."
            )
        if self._time is None or now < self._time:
            self._last_cloud = now
        self._time, self._last_heard = now, time.monotonic()
        if self._clock_out:
            self._clock_out.publish(Clock(clock=stamp(now)))

    def _on_cloud(self, cloud: Cloud) -> None:
        self._last_cloud = cloud.time
        self._scan.publish(
            cloud_message(cloud.thinned(self.values["cloud_stride"]), self.values["cloud_frame_id"])
        )

    def _on_pose(self, pose: Pose) -> None:
        self._names = None
        frame_id, child_frame_id = self.values["frame_id"], self.values["child_frame_id"]
        self._odom.publish(
            odometry_message(stamp(pose.time), frame_id, *self._motion.add(pose), child_frame_id)
        )

    def _on_topics(self, topics: list[str]) -> None:
        worlds = [found[1] for topic in topics if (found := re.fullmatch(r"/world/([^/]+)/clock", topic))]
        chosen = [world for world in worlds if self.values["world"] in ("", world)]
        if len(chosen) == 1 and chosen[0] not in self._watched:
            self._watched.add(chosen[0])
            period = self.values["tick_period"]
            self._last_heard = time.monotonic()
            self._link.send("watch_clock", f"/world/{chosen[0]}/clock", period)
            if self.values["model"]:
                poses = f"/world/{chosen[0]}/dynamic_pose/info"
                self._link.send("watch_model", poses, self.values["model"], self.values["link"], period)

        trouble = self._trouble(worlds, chosen, topics)
        if trouble and trouble != self._said:
            self.get_logger().warning(trouble)
        elif not trouble and self._said != chosen[0]:
            self.get_logger().info(f"Relaying Gazebo's world '{chosen[0]}'.")
        self._said = trouble or chosen[0]

    def _trouble(self, worlds: list[str], chosen: list[str], topics: list[str]) -> str:
        """What keeps something from being relayed, or nothing."""
        if self._time is not None and time.monotonic() > self._last_heard + _SILENCE:
            return f"Gazebo has died or hangs: its clock was last heard at {self._time:.2f} s."
        if not worlds:
            return "Waiting for Gazebo. If it is running, give this node its GZ_PARTITION and GZ_IP."
        if len(chosen) != 1:
            return f"Set the parameter `world` to one that Gazebo runs: {', '.join(sorted(worlds))}."
        if self._names is not None:
            link = self.values["link"] and f" with a link '{self.values['link']}'"
            return (
                f"Gazebo has no moving model named '{self.values['model']}'{link}. "
                f"What moves there is: {', '.join(self._names) or 'nothing'}."
            )
        topic = self.values["cloud_topic"]
        if topic and self._time is not None and self._time > self._last_cloud + _NO_CLOUD:
            offered = ", ".join(sorted(name for name in topics if name.endswith("/points"))) or "none"
            return (
                f"Gazebo sends no cloud on {topic}. Its topics of points are: {offered}. "
                "A world needs the Sensors system for any, and Gazebo must be able to render."
            )
        return ""


def main() -> None:
    run(RelayNode)


if __name__ == "__main__":
    main()
