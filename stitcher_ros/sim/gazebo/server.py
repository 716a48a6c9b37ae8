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
from stitcher_ros.sim.gazebo.process import ChildProcess
from stitcher_ros.sim.gazebo.world_file import WorldFile
from stitcher_ros.values.errors import PlanningError, invalid_input

PATIENCE = 180.0  # Seconds for any one thing. Software rendering starts slowly on a busy machine.

_POLL = 0.1  # Seconds.
_NO_RENDERING = re.compile(
    r"Rendering will not be possible|Unable to create the rendering window"
    r"|Failed to create dummy render window|Failed to load plugin \[.*ogre"
)
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_NOISE = "descriptor"  # In Protobuf's complaints at two versions of gz-msgs in one prefix.
_QUOTED_LINES = 6


class Server:
    """`gz sim`, paused, where no other Gazebo and no other machine can see it. `cleanup` ends it."""

    def __init__(self, world: WorldFile, cleanup: ExitStack, shown: bool = False) -> None:
        gazebo = find_gazebo()
        self.network = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"stitcher-{uuid.uuid4().hex}"}
        self._links = cleanup.enter_context(ExitStack())
        variables = self.network | {"GZ_SIM_RESOURCE_PATH": world.resource_path}
        # With a screen, its driver is the one most likely to work.
        headless = [] if shown and os.environ.get("DISPLAY") else ["--headless-rendering"]
        self.process = ChildProcess(gazebo, ["-s", *headless, str(world.path)], variables)
        cleanup.callback(self.process.close)
        if shown:  # To close the window ends nothing else.
            cleanup.callback(ChildProcess(gazebo, ["-g"], variables).close)

    def connect(self, *topics: str) -> None:
        """Make `link` and `controls`, in place of any before, and wait until both see these topics.

        The bindings keep the GIL while they wait for an answer, which a subscription's callback would then
        hold up for ever. So `link` subscribes, and `controls` calls services.
        """
        self._links.close()
        self.link = self._links.enter_context(closing(Link(self.network)))
        self.controls = self._links.enter_context(closing(Link(self.network)))
        deadline = time.monotonic() + PATIENCE
        for link in (self.link, self.controls):
            link.send("list_topics")
            while missing := set(topics) - set(link.receive(PATIENCE)[1] or ()):
                self.check()
                if time.monotonic() > deadline:
                    raise self.failure(f"Gazebo hangs: it did not offer {min(missing)} in {PATIENCE:g} s.")
                time.sleep(_POLL)
                link.send("list_topics")

    def wait(self, until: Callable[[], object], hear: Callable[[str, Any], None], what: str) -> None:
        """Pass the link's messages to `hear` until a condition holds. Raises if Gazebo fails first."""
        deadline = time.monotonic() + PATIENCE
        while not until():
            kind, message = self.link.receive(_POLL)
            if kind:
                hear(kind, message)
            else:
                self.check()
            if time.monotonic() > deadline:
                raise self.failure(f"Gazebo hangs: {what} did not come in {PATIENCE:g} s.")

    def check(self) -> None:
        """Raise PlanningError if Gazebo has ended, or has said that it cannot render."""
        if _NO_RENDERING.search(self.process.output):
            raise self.failure(
                "Gazebo cannot render, so its sensors see nothing. With no GPU it needs Mesa: on Debian or "
                "Ubuntu, `apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri`."
            )
        if ending := self.process.ending:
            raise self.failure(f"Gazebo {ending}.")

    def failure(self, cause: str) -> PlanningError:
        """The error for a cause, with Gazebo's own first errors."""
        output = _COLOURS.sub("", self.process.output)
        lines = [line for line in output.splitlines() if line.strip() and _NOISE not in line]
        errors = [line for line in lines if re.search(r"\[Err\]|[Ee]rror", line)]
        quoted = "".join(f"\n  {line[:300]}" for line in errors[:_QUOTED_LINES] or lines[-_QUOTED_LINES:])
        return invalid_input(f"{cause}{quoted and ' It said:'}{quoted}")
