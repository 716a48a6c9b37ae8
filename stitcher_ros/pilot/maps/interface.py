"""What the pilot asks of a map, whatever its kind."""

from abc import ABC, abstractmethod

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.replanning.request import Memory, Request
from stitcher_ros.pilot.status import News
from stitcher_ros.primitives.collision import TOLERANCE
from stitcher_ros.primitives.quintic import as_table, hover_table
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.stops.braking import Obstacles, stop_among, stopping_envelope
from stitcher_ros.search.tables import backward
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space
from stitcher_ros.world.zones import Zones


class MapInterface(ABC):
    """A map, and the pilot's questions. Only `locate`, `take_over` and `focus` change the map."""

    world: ObstacleMap | LiveMap
    clearance: float
    bounds: tuple[Array, Array]  # Low and high. They may be infinite.
    space: Space  # What a kernel may bend a flight round. The verifier has the last word.
    obstacles: Obstacles
    greeting: str  # What the status says when this map is first used.
    zones: Zones
    is_live = False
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
    def under(self, zones: Zones, config: Config) -> "MapInterface":
        """The same map, for planning under other zones with some parameters. This one stays as it is."""

    @abstractmethod
    def free_place(self, position: Array, tolerance: float) -> Array | None:
        """A position, or one within a tolerance of it, that nothing known is too near."""

    @abstractmethod
    def blocked_pose(self, goal: Goal, error: PlanningError, tolerance: float) -> int | None:
        """The index of the pose that a refusal of a goal is for, if that is known."""

    @abstractmethod
    def way_out(self, state: State) -> Array:
        """The nearest place that the zones allow, for a vehicle at rest in breach. Raises PlanningError."""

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

    def allows_descent(self, trajectory: Trajectory, is_new: bool) -> bool:
        """Whether a landing is safe: flown backward, it is a take-off that never gets nearer anything.

        Once it is inside the clearance there is nothing safer than to finish it.
        """
        if not is_new and not self.has_room(trajectory.state_at(0.0).position[None])[0]:
            return True
        return self._climbs_clear(backward(as_table(trajectory.path)), is_new)

    @abstractmethod
    def _climbs_clear(self, table: Array, is_new: bool) -> bool:
        """Whether primitives that may begin inside the clearance leave it, and keep the bounds."""

    def lift_off(self, start: State) -> Array | None:
        """A place straight above a start on the ground to pass first, if planning needs one."""
        return None

    def can_wait(self, leg: Leg, elapsed: float) -> bool:
        """Whether a leg that stops short loses nothing if it is not extended, so many seconds into it."""
        return False

    def brake(self, state: State, limits: Limits) -> Trajectory:
        """A short, safe flight to a hover. Raises PlanningError."""
        moving = is_moving(state)
        table = (
            stop_among(self.obstacles, stopping_envelope(limits, state), state)
            if moving
            else hover_table(state.position)
        )
        return with_yaw(table, limits, state, None, face_travel=False)

    def has_room(self, positions: Array) -> Array:
        """Whether each of (n, 3) positions keeps the clearance from what is known."""
        return self.distance(positions) >= self.clearance - TOLERANCE / 2
