"""A Gazebo of our own, which moves only when it is told to, and the ways in which it can fail."""

import os
import re
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from stitcher_ros.sim.gazebo.install import find_gazebo
from stitcher_ros.sim.gazebo.link import Link
from stitcher_ros.sim.gazebo.process import Tethered
from stitcher_ros.sim.gazebo.stage import Stage
from stitcher_ros.values.errors import PlanningError, invalid_input

PATIENCE = 180.0  # Seconds for any one thing. Software rendering starts slowly on a busy machine.

_POLL = 0.1  # Seconds.
_NO_RENDERING = re.compile(
    r"Rendering will not be possible|Unable to create the rendering window"
    r"|Failed to create dummy render window|Failed to load plugin \[.*ogre"
)
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_NOISE = "descriptor_database"  # Protobuf's complaint at two versions of gz-msgs in one prefix.
_QUOTED_LINES = 6


class Server:
    """`gz sim`, paused, where no other Gazebo and no other machine can see it. `cleanup` ends it."""

    def __init__(self, stage: Stage, cleanup: ExitStack, shown: bool = False) -> None:
        gazebo = find_gazebo()
        self.network = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"stitcher-{uuid.uuid4().hex}"}
        self.link = cleanup.enter_context(closing(Link(self.network)))
        # The bindings keep the GIL while they wait for an answer, which a subscription's callback would then
        # hold up for ever. So a courier that calls services subscribes to nothing.
        self.controls = cleanup.enter_context(closing(Link(self.network)))
        variables = self.network | {"GZ_SIM_RESOURCE_PATH": stage.resource_path}
        # With a screen, its driver is the one most likely to work.
        headless = [] if shown and os.environ.get("DISPLAY") else ["--headless-rendering"]
        self.process = Tethered(gazebo, ["-s", *headless, str(stage.file)], variables)
        cleanup.callback(self.process.close)
        if shown:  # To close the window ends nothing else.
            cleanup.callback(Tethered(gazebo, ["-g"], variables).close)

    def wait(self, until: Callable[[], object], hear: Callable[[str, Any], None], what: str) -> None:
        """Pass the link's news to `hear` until a condition holds. Raises if Gazebo fails first."""
        deadline = time.monotonic() + PATIENCE
        while not until():
            kind, news = self.link.receive(_POLL)
            if kind:
                hear(kind, news)
            else:
                self.check()
            if time.monotonic() > deadline:
                raise self._failure(f"Gazebo hangs: {what} did not come in {PATIENCE:g} s.")

    def wait_for_topics(self, *wanted: str) -> None:
        missing, deadline = set(wanted), time.monotonic() + PATIENCE
        while missing:
            self.check()
            if time.monotonic() > deadline:
                raise self._failure(f"Gazebo hangs: it did not offer {min(missing)} in {PATIENCE:g} s.")
            self.link.send("list_topics")
            kind, topics = self.link.receive(PATIENCE)
            missing -= set(topics if kind == "topics" else ())
            time.sleep(_POLL)

    def check(self) -> None:
        """Raise PlanningError if Gazebo has ended, or has said that it cannot render."""
        if _NO_RENDERING.search(self.process.output):
            raise self._failure(
                "Gazebo cannot render, so its sensors see nothing. With no GPU it needs Mesa: on Debian or "
                "Ubuntu, `apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri`."
            )
        if ending := self.process.ending:
            raise self._failure(f"Gazebo {ending}.")

    def _failure(self, cause: str) -> PlanningError:
        output = _COLOURS.sub("", self.process.output)
        lines = [line for line in output.splitlines() if line.strip() and _NOISE not in line]
        errors = [line for line in lines if re.search(r"\[Err\]|[Ee]rror", line)]
        quoted = "".join(f"\n  {line[:300]}" for line in errors[:_QUOTED_LINES] or lines[-_QUOTED_LINES:])
        return invalid_input(f"{cause}{quoted and ' It said:'}{quoted}")
