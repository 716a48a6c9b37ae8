"""What the pilot asks of a map, whatever its kind."""

from abc import ABC, abstractmethod

from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.replanning.request import Memory, Request
from stitcher_ros.pilot.status import News
from stitcher_ros.primitives.collision import TOLERANCE
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.quintic import hover_table
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.stops.braking import Obstacles, stop_among
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.space import Space


class MapInterface(ABC):
    """A map, and the pilot's questions. Only `locate`, `take_over` and `focus` change the map."""

    clearance: float
    bounds: tuple[Array, Array]  # Low and high. They may be infinite.
    space: Space  # What a kernel may bend a flight round. The verifier has the last word.
    obstacles: Obstacles
    greeting: str  # What the status says when this map is first used.
    least_share = 1.0  # Of the clearance. A stop that keeps this much is no emergency.
    grace = 1.0  # Seconds for which a goal outlasts an emergency, in case the map was wrong for an instant.

    @property
    def revision(self) -> int:
        """A count that grows whenever the map changes."""
        return 0

    @property
    def is_placed(self) -> bool:
        """Whether it covers any space yet."""
        return True

    def has_seen(self, trajectory: Trajectory) -> bool:
        """Whether all round a planned trajectory is known to be empty."""
        return True

    def warning(self, now: float, timeout: float) -> str | None:
        """What the user should know of the map, for as long as it holds."""
        return None

    def fault(self, now: float, timeout: float) -> News | None:
        """Why the map is not being kept up to date, if it should be and is not."""
        return None

    def locate(self, vehicle: State) -> None:  # noqa: B027
        """Hear where the vehicle is."""

    def take_over(self, start: State, last: Leg | None) -> None:  # noqa: B027
        """Hear that a goal is accepted, which is the user's word that the vehicle is in free space."""

    def focus(self, leg: Leg, max_speed: float) -> None:  # noqa: B027
        """Bring the map up to date along where a leg leads, ahead of the rest."""

    @abstractmethod
    def distance(self, positions: Array) -> Array:
        """From each of (n, 3) positions to the nearest known obstacle. Past the clearance, a lower bound."""

    @abstractmethod
    def plan(self, request: Request, memory: Memory) -> tuple[Leg | PlanningError, Memory]:
        """A leg or the refusal, and what to remember. The leg may never be flown."""

    @abstractmethod
    def plan_whole(self, request: Request) -> Leg:
        """A leg all the way to the goal, taking any unseen space for free. Raises PlanningError."""

    @abstractmethod
    def safe_time(self, trajectory: Trajectory, is_new: bool, is_stop: bool = False) -> float:
        """How long a trajectory keeps the bounds and the clearance, in seen space. It may be for ever.

        One that is being flown may be forgiven a graze. A stop need not leave a clearance that it begins in.
        """

    def can_wait(self, leg: Leg, elapsed: float) -> bool:
        """Whether a leg that stops short loses nothing if it is not extended, so many seconds into it."""
        return False

    def brake(self, state: State, limits: Limits) -> Trajectory:
        """A short, safe flight to a hover. Raises PlanningError."""
        moving = is_moving(state)
        table = (
            stop_among(self.obstacles, envelope_of(limits), state) if moving else hover_table(state.position)
        )
        return with_yaw(table, limits, state, None, face_travel=False)

    def has_room(self, positions: Array) -> Array:
        """Whether each of (n, 3) positions keeps the clearance from what is known."""
        return self.distance(positions) >= self.clearance - TOLERANCE / 2
