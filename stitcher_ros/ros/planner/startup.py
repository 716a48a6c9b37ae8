"""The first start compiles for a minute. The node answers meanwhile, so that no goal or stop is lost."""

import gc
import threading
from collections.abc import Callable
from concurrent.futures import Future

from rclpy.node import Node

from stitcher_ros.compiled.cache import is_cold
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.pilot.warm_up import warm_up as warm_up_pilot
from stitcher_ros.pilot.warm_up import warm_up_live, warm_up_traffic
from stitcher_ros.planner import warm_up
from stitcher_ros.ros.runtime import waker
from stitcher_ros.ros.sampling import warm_up_sampling

_COMPILING = "Compiling the planner, which takes up to a minute. Later starts reuse the result."
_LOADING = "Loading the planner. The first start with a sensor or a fleet may compile for a minute."
_HELD = "The goal is held until the planner is compiled, which takes up to a minute."


class Startup:
    """Has every kernel ready, and then sets `done` and calls `on_done`."""

    def __init__(self, node: Node, config: Config, has_traffic: bool, on_done: Callable[[], None]) -> None:
        self.done = threading.Event()
        self._extras = [warm_up_live] * bool(config.sensors) + [warm_up_traffic] * has_traffic
        self._on_done = on_done
        self._doing = _COMPILING if is_cold() else _LOADING
        self._outcome: Future[None] = Future()
        self._wake = waker(node, self._finish)

    def begin(self) -> None:
        """What may have to be compiled gets a thread. Nothing says whether the extras must be."""
        if self._extras or is_cold():
            # A daemon, so that Ctrl-C does not wait for it.
            threading.Thread(target=self._compile, name="compiler", daemon=True).start()
        else:
            self._warm_up()
            self._outcome.set_result(None)
            self._finish()

    def reword(self, status: Status) -> Status:
        """Until the end, the pilot is kept without a map, and takes that for what everything waits on."""
        if self.done.is_set():
            return status
        if status.state == FlightState.IDLE:
            return status._replace(
                state=FlightState.STARTING, message=self._doing if status.code == Code.OK else status.message
            )
        return status._replace(message=_HELD) if status.code == Code.NO_MAP and status.goal else status

    def _warm_up(self) -> None:
        for step in (warm_up, warm_up_pilot, warm_up_sampling, *self._extras):
            step()

    def _compile(self) -> None:
        try:
            self._warm_up()
            self._outcome.set_result(None)
        except Exception as error:  # The executor raises it. To die here would be to start for ever.
            self._outcome.set_exception(error)
        self._wake()

    def _finish(self) -> None:
        self._outcome.result()
        # Numba leaves many objects behind. A collection that walked them would stall the setpoints.
        gc.freeze()
        self.done.set()
        self._on_done()
