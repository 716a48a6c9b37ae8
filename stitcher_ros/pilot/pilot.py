"""`Pilot`: one cycle that says what to fly now. Its events and questions are in `controls`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.candidate import Candidate
from stitcher_ros.pilot.controls import Controls, World
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.replanning.replanner import Replanner
from stitcher_ros.pilot.traffic.deconfliction import Deconflicter
from stitcher_ros.pilot.verifier import Verified
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.settings import Settings


class Pilot(Controls):
    """Flies one vehicle. Tell it what happens, and call `update` many times a second.

    Times are seconds on the caller's clock. It has no thread, clock or callback of its own, so a run repeats
    exactly. Every flight that it gives ends at rest, and is safe to its end.

    Args:
        world: the map. With None, goals wait for `set_map`.
        limits, settings: as for `Planner`. They override those of `config`.
        name, separation, max_delay: for a vehicle in a fleet, as the parameters `fleet.*`.
        config: the other parameters, as `read_parameters` gives them.
        stopwatch: gives real time, for a caller whose clock runs on while the pilot thinks. The pilot then
            allows for its own thinking, and notices a clock that pauses or leaps.
    """

    def __init__(
        self,
        world: World | None,
        limits: Limits | None = None,
        settings: Settings | None = None,
        *,
        name: str | None = None,
        separation: float | None = None,
        max_delay: float | None = None,
        config: Config | None = None,
        stopwatch: Callable[[], float] | None = None,
    ) -> None:
        for value, kind in ((limits, Limits), (settings, Settings), (config, Config)):
            if not isinstance(value, kind | None):
                raise invalid_input(f"The pilot needs a {kind.__name__} here, not {value!r:.80}.")
        config = config or Config()
        given: dict[str, Any] = {"name": name, "separation": separation, "max_delay": max_delay}
        fleet = replace(config.fleet, **{key: value for key, value in given.items() if value is not None})
        config = replace(
            config, limits=limits or config.limits, settings=settings or config.settings, fleet=fleet
        )
        self.simulated = True  # Whether the clock may run at any pace beside the stopwatch.
        super().__init__(world, config, stopwatch)
        self._replanner = Replanner(self._context)
        self._deconflicter = Deconflicter(self._context, self._replanner.question)

    def update(self, time: float) -> Flight | None:
        """The flight to follow now, or None before there is one. It is the same object until it changes."""
        moment, faults = self._monitors.check(checked_number("time", time), self.simulated)  # 1. Monitor.
        faults = self._executive.take(moment, faults)  # 2. Take the requests.
        map_changed = self._verifier.check_flight(moment)  # 3. Check the flight against the map,
        threatened = self._monitors.traffic.is_threatened(moment.now)  # and against the traffic.
        for task in self._executive.tasks(moment, faults, map_changed, threatened):
            candidates = self._replanner.plan(task, moment)  # 4. Plan.
            candidates = self._deconflicter.deconflict(task, candidates, moment)  # 5. Deconflict.
            verdict = self._verifier.verify(candidates, moment)  # 6. Verify.
            task.outcome = self._commit(verdict, moment.now)  # 7. Commit. The executive then reports.
        self._monitors.finish(moment)
        return self._context.reference.published

    def _commit(self, verdict: Verified | PlanningError, now: float) -> Candidate | PlanningError:
        """Fly a verified flight, or in a fleet, first propose it."""
        if isinstance(verdict, PlanningError):
            return verdict
        if self._context.gate.admits(verdict.candidate, now):
            self._context.reference.commit(verdict)
            if verdict.candidate.branch is None:
                self._context.odometry.placed = None
        return verdict.candidate
