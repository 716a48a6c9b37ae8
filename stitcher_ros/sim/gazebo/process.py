"""A process that ends when we do, however we end."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress

from stitcher_ros.sim.gazebo.install import Program

# A watcher reads a pipe that only we hold open, and kills its process group when that closes. So not even
# SIGKILL leaves Gazebo behind. It kills outright because Gazebo can miss a SIGINT.
_WATCHED = 'exec 3<&0; (read -r _ <&3; kill -s KILL 0) & exec "$@" </dev/null 3<&-'


class ChildProcess:
    """A running program, and all that it has printed."""

    def __init__(
        self, program: Program, arguments: Sequence[str], variables: Mapping[str, str], *shared_files: int
    ) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHED, "sh", *program.words, *arguments],
            env={**os.environ, **program.variables, **variables},
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            pass_fds=shared_files,
            start_new_session=True,
        )
        self.pid = self._process.pid

    @property
    def ending(self) -> str | None:
        """How it ended, in words, or None while it runs."""
        status = self._process.poll()
        if status is None:
            return None
        return f"exited with status {status}" if status >= 0 else f"died of signal {-status}"

    @property
    def output(self) -> str:
        file = self._log.fileno()
        return os.pread(file, os.fstat(file).st_size, 0).decode(errors="replace")

    def close(self) -> None:
        """End it, and whatever it started."""
        if self._log.closed:
            return
        with suppress(ProcessLookupError):  # The watcher keeps the group's number from being used again.
            os.killpg(self.pid, signal.SIGKILL)
        self._process.communicate()
        self._log.close()
