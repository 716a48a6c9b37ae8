"""`~/save_map`: the live map is copied on the executor's thread, and written on another."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.task import Future as Awaited
from std_srvs.srv import Trigger

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.ros.runtime import waker
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.world.live.live_map import LiveMap


class MapSaver:
    """Answers once the file is whole, one request at a time. `current` gives the map, if it is ready."""

    def __init__(self, node: Node, pilot: Pilot, current: Callable[[], LiveMap | None]) -> None:
        self._node, self._pilot, self._current = node, pilot, current
        self._written = Awaited()
        self._wake = waker(node, lambda: self._written.set_result(None))
        # In the node's own group, a callback that waits would hold up every other.
        node.create_service(
            Trigger, "~/save_map", self._save, callback_group=MutuallyExclusiveCallbackGroup()
        )

    async def _save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if (world := self._current()) is None:
            response.message = "The planner is still starting, so there is no map to save."
            return response
        name = self._pilot.config.save_path or time.strftime("live_map_%Y-%m-%d_%H-%M-%S.bt")
        path, outcome = Path(os.path.expanduser(name)).absolute(), Future[None]()
        self._written = Awaited(executor=self._node.executor)
        try:
            # Not a daemon, so that Ctrl-C waits for the file.
            job = (world.snapshot().save, path, outcome)
            threading.Thread(target=self._write, args=job, name="map saver").start()
            await self._written
            outcome.result()
        except (PlanningError, MemoryError) as error:
            response.message = f"The map was not saved. {str(error) or 'It does not fit in memory.'}"
            self._node.get_logger().error(response.message)
        else:
            response.success, response.message = True, f"Saved the live map to {path}."
            self._node.get_logger().info(response.message)
        return response

    def _write(self, save: Callable[[Path], None], path: Path, outcome: "Future[None]") -> None:
        try:
            save(path)
            outcome.set_result(None)
        except Exception as error:  # The executor raises it. To die here would be never to answer.
            outcome.set_exception(error)
        self._wake()
