"""What the bridge tells its user. The latest news is the status, so each piece must be true by itself."""

from stitcher_ros.px4.state import Code, News, Phase


class Bulletin:
    """The bridge's phase, why it entered it, and what has happened within it."""

    def __init__(self, first: News) -> None:
        self.cause = self._latest = first
        self._unread = [first]

    def take(self) -> list[News]:
        """What has happened since the last call."""
        news, self._unread = self._unread, []
        return news

    def enter(self, phase: Phase, code: Code, message: str) -> None:
        """Begin a phase. To go on as before is no news, as when a flight on scans is replanned."""
        self.cause = News(phase, code, message)
        if self.cause != self._latest:
            self._latest = self.cause
            self._unread.append(self._latest)

    def remark(self, code: Code, message: str) -> None:
        """Add news within a phase. It never hides why the bridge stopped or let go."""
        if self.cause.phase in (Phase.STOPPED, Phase.RELEASED):
            code, message = self.cause.code, f"{self.cause.message} {message}"
        self._latest = News(self.cause.phase, code, message)
        self._unread.append(self._latest)

    def interrupt(self, code: Code, message: str) -> None:
        """Say only this until `resume`, in place of the latest news, which may no longer hold."""
        self._unread = [*self._unread[:-1], News(self.cause.phase, code, message)]

    def resume(self) -> None:
        """Say again what was said before the interruption."""
        self._unread.append(self._latest)
