"""What every step of the cycle reads."""

import math
from dataclasses import replace
from functools import lru_cache

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.monitors.odometry import OdometryMonitor
from stitcher_ros.pilot.reference import Reference
from stitcher_ros.pilot.traffic.airspace import Airspace
from stitcher_ros.pilot.traffic.gate import Gate
from stitcher_ros.pilot.verifier import BOUNDS_SLACK
from stitcher_ros.primitives.rotors.averaging import window_of
from stitcher_ros.primitives.rotors.history import nominal_behind
from stitcher_ros.primitives.rotors.reserve import nominal_limits
from stitcher_ros.search.stops.braking import within_limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.world.zones import Zones

HOVER_SLACK = 0.2  # Of flight.max_tracking_error. A vehicle further from its hover starts where it is.


class Context:
    """The parameters, the map, the vehicle, the traffic and the flight."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.map: MapInterface | None = None
        self.zones = Zones()  # They outlast a map.
        self._prepared: MapInterface | None = None
        self.home: Array | None = None  # Where the first goal was accepted.
        self.revision = 0  # How many maps, or changes of one, the flight has been checked against.
        self.odometry, self.reference = OdometryMonitor(), Reference()
        self.airspace = Airspace(config)
        self.gate = Gate(self.airspace.fleet)

    def prepare(self, world: MapInterface | None, zones: Zones) -> None:
        """Make a map ready for some zones now, since a roadmap takes too long to build in an update."""
        self._prepared = world.under(zones, self.planning()) if world and not world.is_live else None

    def use(self, world: MapInterface | None, zones: Zones) -> None:
        """Fly on a map, under some zones."""
        self.zones, ready = zones, self._prepared
        if world is None or world.zones is zones:
            self.map = world
        elif ready and ready.zones is zones and ready.world is world.world:
            self.map, self._prepared = ready, None
        else:
            self.map = world.under(zones, self.planning())

    def forget_the_clock(self) -> None:
        """Drop all that was timed by a clock which has since jumped."""
        self.reference.withdraw()
        self.odometry.forget()
        self.airspace = Airspace(self.config)
        self.gate = Gate(self.airspace.fleet)

    def lookahead(self, now: float) -> float:
        """For how many seconds a new flight must keep to the old, for the follower and for the fleet."""
        return self.config.flight.lookahead + self.gate.patience(now)

    def departure(self, now: float) -> State | None:
        """Where a plan made now would begin, if that is known."""
        flight = self.reference.flight
        return self.measured_start(now) or self.odometry.placed or (flight.state_at(now) if flight else None)

    def drifted_start(self, now: float) -> State | None:
        """The measured state, if the vehicle has drifted from a hover. After a takeover, by any distance."""
        share = HOVER_SLACK if self.odometry.followed else 0.0
        return self.measured_start(now, share) if self.reference.at_rest(now) else None

    def measured_start(self, now: float, share: float = 1.0) -> State | None:
        """The measured state, if it is confirmed, and off any flight by a share of the tracking error."""
        odometry, flight, options = self.odometry, self.reference.flight, self.config.flight
        if not odometry.is_confirmed(flight, now, options):
            return None
        if flight and odometry.error(flight) <= share * options.max_tracking_error:
            return None
        state = odometry.state_at(now)
        inside = state.position.clip(*self.map.bounds) if self.map else state.position
        if 0 < math.dist(inside, state.position) <= BOUNDS_SLACK:
            state = replace(state, position=inside)
        return self.nominal_start(state)

    def nominal_start(self, state: State) -> State:
        """The state, within the limits, to plan from so that the published flight begins in another."""
        if not state.velocity.any():
            return state
        state, window = (
            within_limits(state, nominal_limits(self.config.limits)),
            window_of(self.config.limits),
        )
        return nominal_behind(state, window)[0] if window else state

    def planning(self, retry: int = 0) -> Config:
        """The parameters to plan with. They leave a vehicle's rotors a reserve, and more on a `retry`."""
        return _with_reserve(self.config, retry) if self.config.limits.vehicle else self.config


@lru_cache(16)  # Planners are kept for as long as their limits are the same object.
def _with_reserve(config: Config, retry: int) -> Config:
    return replace(config, limits=nominal_limits(config.limits, retry))
