"""`~/plan`: a flight that is planned and not flown."""

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from nav_msgs.srv import GetPlan
from rclpy.serialization import deserialize_message

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import News
from stitcher_ros.ros import wire
from stitcher_ros.ros.frames import Frames
from stitcher_ros.ros.planner import inputs
from stitcher_ros.values.errors import PlanningError


def planned_path(request: GetPlan.Request, pilot: Pilot, frames: Frames, now: float) -> Path | News:
    """The way to the request's goal, or why there is none."""
    config, start = pilot.config, None
    try:
        if request.start != PoseStamped():
            start = inputs.state_from_pose(request.start.header, request.start.pose, frames)
        goal = inputs.goal_from_pose(request.goal, frames)
    except PlanningError as error:
        return News.of(error)
    answer = pilot.preview(goal, start=start, tolerance=request.tolerance)
    if answer.trajectory is None:
        return News(answer.code, answer.message)
    return deserialize_message(
        wire.path_bytes(answer.trajectory, config.sample_period, now, config.frame_id), Path
    )
