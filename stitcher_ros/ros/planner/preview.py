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
from stitcher_ros.values.option import checked_number


def planned_path(request: GetPlan.Request, pilot: Pilot, frames: Frames, now: float) -> Path:
    """The answer to a request. GetPlan has no field for a refusal's cause, so that goes on the status."""
    config, start = pilot.config, None
    try:
        if request.start != PoseStamped():
            start = inputs.state_from_pose(request.start.header, request.start.pose, frames)
        goal = inputs.goal_from_pose(request.goal, frames)
        answer = pilot.preview(goal, start, checked_number("tolerance", request.tolerance, 0), now)
    except PlanningError as error:
        answer = News.of(error)
    if isinstance(answer, News):
        pilot.report(answer._replace(message=f"~/plan: {answer.message}"))
        path = Path()
        path.header.frame_id = config.frame_id
        return path
    message = wire.path_bytes(answer.plan.trajectory, config.sample_period, now, config.frame_id)
    return deserialize_message(message, Path)
