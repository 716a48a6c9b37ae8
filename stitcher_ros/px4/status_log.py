"""What the bridge tells its user. The latest update is the status, so each must be true by itself."""

from stitcher_ros.px4.state import Code, Phase, StatusUpdate


class StatusLog:
    """The bridge's phase, why it entered it, and what has happened within it."""

    def __init__(self, first: StatusUpdate) -> None:
        self.cause = self._latest = first
        self._unread = [first]

    def take(self) -> list[StatusUpdate]:
        """What has happened since the last call."""
        updates, self._unread = self._unread, []
        return updates

    def enter(self, phase: Phase, code: Code, message: str) -> None:
        """Begin a phase. To go on as before is no update, as when a flight on scans is replanned."""
        self.cause = StatusUpdate(phase, code, message)
        if self.cause != self._latest:
            self._latest = self.cause
            self._unread.append(self._latest)

    def remark(self, code: Code, message: str) -> None:
        """Add an update within a phase. It never hides why the bridge stopped or let go."""
        if self.cause.phase in (Phase.STOPPED, Phase.RELEASED):
            code, message = self.cause.code, f"{self.cause.message} {message}"
        self._latest = StatusUpdate(self.cause.phase, code, message)
        self._unread.append(self._latest)

    def interrupt(self, code: Code, message: str) -> None:
        """Say only this until `resume`, in place of the latest update, which may no longer hold."""
        self._unread = [*self._unread[:-1], StatusUpdate(self.cause.phase, code, message)]

    def resume(self) -> None:
        """Say again what was said before the interruption."""
        self._unread.append(self._latest)
