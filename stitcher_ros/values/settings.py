"""How the planner searches."""

from dataclasses import dataclass
from typing import Any

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import check_fields, described

MAX_VELOCITIES = 128  # At one waypoint. The graph grows with the square of this.


@dataclass(frozen=True)
class Settings:
    """The defaults are our best. `Settings.paper()` is the algorithm as published."""

    time_weight: float = described(
        1000.0, "ρ in the cost ρT + ∫|jerk|². Higher flies sooner, and is harder to track", 0.001, 1e9
    )
    speeds: tuple[float, ...] = described(
        (0.25, 0.55, 1.0), "Speeds tried at a waypoint, as fractions of top speed", 0.0, 1.0
    )
    directions: int = described(
        1, "Directions tried at a waypoint: the cone's axis, and the rest around its rim", 1, 33
    )
    cone_deg: float = described(20.0, "Full angle of the cone of directions, in degrees", 0.0, 180.0)
    edge_cost: str = described(
        "lqmt", "What stage 3 minimises: ρT + ∫|jerk|², or time alone", choices=("lqmt", "time")
    )
    heuristic: bool = described(True, "Guide stage 3 by the cost-to-go. Off is Dijkstra's search")
    prove: bool = described(True, "Prove the limits at every instant. Off samples them every 0.1 s")
    rescue: bool = described(True, "Keep the graph connected: rest nodes, cruising and lengthened primitives")
    restitch: int = described(14, "Sweeps that re-stitch the flight to shorten it. 0 is off", 0, 1000)
    yaw_mode: str = described(
        "travel", "Face the way of travel, or hold the heading", choices=("travel", "hold")
    )
    long_route: float = described(
        75.0,
        "Metres. A route that reaches this far is searched again, voxel by voxel, to shorten it",
        0.0,
        1e9,
    )
    kept_thrust: float = described(
        0.0, "Share of a hover's thrust that a plan keeps, if min_thrust is less. It eases tracking", 0.0, 0.9
    )
    slits: bool = described(True, "Has no effect. It is accepted so that older parameter files open")
    optimise: int = described(
        0, "With a vehicle, iterations that optimise a whole plan for time. The pilot does none", 0, 10_000
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if not self.speeds:
            raise invalid_input("speeds is empty. Give at least one fraction of the top speed.")
        count = sum(self.directions if speed else 1 for speed in set(self.speeds))
        if count > MAX_VELOCITIES:
            raise invalid_input(
                f"speeds and directions give {count} velocities at a waypoint, "
                f"and the limit is {MAX_VELOCITIES}. Use fewer of either."
            )

    @classmethod
    def paper(cls, **changes: Any) -> "Settings":
        """The published algorithm, with any changes. It samples the limits, so do not fly on it."""
        published: dict[str, Any] = {
            "speeds": (0.0, 0.25, 0.5, 0.75, 1.0),
            "directions": 3,
            "cone_deg": 20.0,
            "prove": False,
            "rescue": False,
            "restitch": 0,
            "long_route": 1e9,
            "slits": False,
        }
        return cls(**(published | changes))
