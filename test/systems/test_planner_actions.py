"""A real action client drives the planner node, as a behaviour tree would."""

import importlib
import importlib.util
import os
import shutil
import sys

import nav2_actions
import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from cockpit import wall
from ideal_vehicle import PATIENT, IdealVehicle
from planner_client import PlannerClient, pose, seconds, xyz
from rclpy.action import ActionClient
from ros_harness import RosGraph


@pytest.fixture(scope="module")
def nav2():
    """Nav2's actions, and the environment in which a node finds them."""
    environment = {}
    if importlib.util.find_spec("nav2_msgs") is None:
        if not (shutil.which("cc") and nav2_actions.has_generators()):
            pytest.skip("Neither nav2_msgs nor what builds it is installed.")
        sys.path.append(folder := str(nav2_actions.built()))
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), folder]))
    return importlib.import_module("nav2_msgs.action"), environment


class Client:
    def __init__(self, ros, kind, name):
        self._ros, self._client, self.feedback = ros, ActionClient(ros.node, kind, name), []
        ros.wait_for(self._client.server_is_ready, name)

    def done(self, future):
        self._ros.wait_for(future.done, "the action server")
        return future.result()

    def send(self, goal, is_flown=True):
        self.feedback = heard = []
        handle = self.done(self._client.send_goal_async(goal, lambda message: heard.append(message.feedback)))
        self._ros.wait_for(lambda: heard or not is_flown, "feedback")
        return handle

    def end(self, handle):
        return self.done(handle.get_result_async())


def test_goals_succeed_fail_are_cancelled_and_are_preempted(tmp_path, nav2):
    actions, environment = nav2
    with RosGraph(tmp_path) as ros:
        planner = PlannerClient(ros, PATIENT | {"limits.max_speed": 3}, environment=environment)
        planner.set_map(wall(-3))
        vehicle = IdealVehicle(planner)
        one = Client(ros, actions.NavigateToPose, "navigate_to_pose")
        many = Client(ros, actions.NavigateThroughPoses, "navigate_through_poses")

        def to(*position):
            return actions.NavigateToPose.Goal(pose=pose(position))

        through, poses = actions.NavigateThroughPoses.Goal(), [pose((2, 2, 2)), pose((4, 0, 3))]
        through.poses = poses if isinstance(through.poses, list) else type(through.poses)(goals=poses)
        assert many.end(many.send(through)).status == GoalStatus.STATUS_SUCCEEDED
        assert vehicle.now.position == pytest.approx((4, 0, 3), abs=1e-3)
        first, last = many.feedback[0], many.feedback[-1]
        assert (first.number_of_poses_remaining, last.number_of_poses_remaining) == (2, 1)
        assert first.distance_remaining > 4 > last.distance_remaining
        assert seconds(first.estimated_time_remaining) > seconds(last.estimated_time_remaining)
        assert np.linalg.norm(xyz(last.current_pose.pose.position) - (4, 0, 3)) < 3

        assert planner.set_parameter("limits.max_speed", 0.2).successful
        old = one.send(to(30, 0, 2))
        refused = one.end(one.send(to(30, 0, 90), is_flown=False))
        assert refused.status == GoalStatus.STATUS_ABORTED
        assert "goal_outside_bounds" in getattr(refused.result, "error_msg", "goal_outside_bounds")
        assert old.status == GoalStatus.STATUS_EXECUTING

        new = one.send(to(30, 4, 2))
        assert one.end(old).status == GoalStatus.STATUS_ABORTED
        planner.flight_to((30, 4, 2))
        assert one.done(new.cancel_goal_async()).goals_canceling
        assert one.end(new).status == GoalStatus.STATUS_CANCELED
        planner.status(state="stopped")
        assert vehicle.references[-1].at(np.inf).position[0] < 20
        assert planner.process.interrupt() == 0 and "Traceback" not in planner.process.log
