"""A navigator that shares the air: each flight is drafted round the traffic, announced, and committed."""

import math
from contextlib import suppress
from dataclasses import replace

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.navigator import Navigator
from stitcher_ros.pilot.replanning.branching import START_ERRORS, Branching, Moment, stop_from
from stitcher_ros.pilot.traffic.airspace import Airspace
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.pilot.traffic.deconfliction import HORIZON, Draft, Drafter
from stitcher_ros.pilot.traffic.gate import Proposer
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.plan import Plan, Stats
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory

_RETRY = 0.1  # Seconds after a failed draft, and a tenth of the time for which drafts have failed, up to:
_SLOWEST_RETRY = 0.5
_STUCK = 1.5  # Seconds at rest with no way on, after which other ways are tried.
_FIRST_REACH, _FARTHEST = 3.0, 30.0  # Separations within which those are looked for, at first and at last.
_STOP_DELAYS = (0.0, 0.2, 0.5, 1.0, 2.0)  # Seconds later at which a stop may clash with nobody.


class TrafficNavigator(Navigator):
    """With no name and no moving obstacle, it is a plain navigator."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.airspace = Airspace(config)
        self.proposer = Proposer(self.airspace.fleet)
        self.obstruction: tuple[Intent | str, bool] | None = (
            None  # What is in the way, and if it holds the goal.
        )
        self.on_errand = False  # Whether the flight is for a goal, and no stop has been asked for since.
        self._wish: Goal | None = None  # A goal that no committed flight is for yet.
        self._detoured = False  # Whether the leg stops short for the traffic, and not for the map.
        self._halting = False  # Whether a stop is still to be committed.
        self._retry_at, self._failing_since = -math.inf, math.inf

    @property
    def busy(self) -> bool:
        return bool(self.airspace.fleet.name or self.airspace.movers)

    @property
    def unfinished(self) -> Goal | None:
        """The goal, while the committed flight does not end there."""
        if self._wish is None and self.on_errand and self.leg and not self.leg.complete:
            return self.leg.goal
        return self._wish

    def has_arrived(self, now: float) -> bool:
        return self._wish is None and super().has_arrived(now)

    def goal_left(self, time: float) -> Goal:
        return self._wish or super().goal_left(time)

    def divert_to(self, goal: Goal, moment: Moment, amends: bool = False) -> Leg:
        return super().divert_to(goal, self._allowing_for_others(moment), amends and self._wish is None)

    def swerve(self, moment: Moment) -> Leg | None:
        return None if self.proposer.patience(moment.now) else super().swerve(moment)

    def carry_on(self, moment: Moment) -> None:
        if self.proposer.draft or self.proposer.fault or moment.now < self._retry_at or not self.unfinished:
            return
        if self._wish is None and not self._detoured:
            super().carry_on(self._allowing_for_others(moment))
        elif self.flight and (self._wish or self.flight.end_time - moment.now < HORIZON / 2):
            self._try_again(self.flight, self._allowing_for_others(moment))

    def stop(self, moment: Moment, state: State | None = None) -> None:
        """A stop is proposed like any flight, unless the map or the vehicle leaves no time for that."""
        self.proposer.drop()
        self._wish, self.on_errand, self.obstruction = None, False, None
        fleet, urgent = self.airspace.fleet, self.safe_until < math.inf
        self._halting = bool(fleet.neighbours and self.flight) and not (
            urgent or state or self._measured_start(moment.now)
        )
        if self._halting:
            self.look_out(moment)
        elif not (urgent and self._stop_among_others(moment)):
            super().stop(moment, state)

    def withdraw(self) -> None:
        super().withdraw()
        self.airspace = Airspace(self.config)
        self.proposer = Proposer(self.airspace.fleet)
        self._wish, self.on_errand, self._halting, self._retry_at = None, False, False, -math.inf

    def settle(self, moment: Moment) -> None:
        """Commit the draft that has been announced, or drop it, if it is time."""
        if (
            (draft := self.proposer.verdict(moment.latest))
            and self.chart
            and self.chart.admits(draft.flight.since(draft.leave))
        ):
            self._commit(draft, moment)

    def look_out(self, moment: Moment, threatened: bool = False) -> None:
        """Draft the stop that is due, or a way round whatever threatens the committed flight."""
        if self.proposer.draft or self.chart is None:
            return
        moment = self._allowing_for_others(moment)
        if self._halting and self.flight:
            self._draft_stop(self.flight, moment)
        if threatened and not self.proposer.draft:
            with suppress(PlanningError):
                self._dodge(moment)

    @property
    def _amendable(self) -> bool:
        return self._detoured or super()._amendable

    def _allowing_for_others(self, moment: Moment) -> Moment:
        return moment.looking(self.config.flight.lookahead + self.proposer.patience(moment.now))

    def _leaving(self, flight: Flight, moment: Moment) -> tuple[Drafter, float]:
        """The drafter for a flight, and when a draft can leave that. A hover needs no lookahead."""
        assert self.chart is not None
        agreed = moment.now + self.proposer.patience(moment.now)
        leave = max(min(moment.now + moment.lookahead, flight.end_time), agreed)
        return Drafter(self.airspace, self.chart, self._planning, flight, moment.now, leave), leave

    def _fly_from(self, start: State, goal: Goal, moment: Moment) -> Leg:
        if not self.busy:
            return super()._fly_from(start, goal, moment)
        before = self.flight, self.safe_until  # The vehicle is where it is, whatever the others have heard.
        self.flight, self.safe_until = stop_from(start, moment.now, self.chart, self.config.limits)
        try:
            leg = self.divert_to(goal, moment)
        except PlanningError:
            self.flight, self.safe_until = before
            raise
        self.placed = None
        return leg

    def _fly(self, flight: Flight, leg: Leg, moment: Moment) -> Leg:
        """Take a flight that was planned as if alone."""
        self.on_errand, self._halting = True, False
        if not self.busy or self.flight is None:
            self._wish, self._detoured, self.obstruction = None, False, None
            return super()._fly(flight, leg, moment)
        if self.leg is None or self._wish or leg.goal.number != self.leg.goal.number or self.leg.complete:
            self._wish = leg.goal
        if self.proposer.draft is None or not self.proposer.suits(leg):
            self.proposer.drop()
            drafter, leave = self._leaving(self.flight, moment)
            onward = flight.since(leave) if leave < self.flight.end_time else leg.trajectory
            self._draft_toward(
                drafter, replace(leg, start=self.flight.state_at(leave), trajectory=onward), moment
            )
        return leg

    def _draft_toward(self, drafter: Drafter, leg: Leg, moment: Moment) -> None:
        assert self.flight is not None
        now = moment.now
        self._failing_since = min(self._failing_since, now)
        drafter.tried_for = now - self._failing_since
        draft = drafter.toward(leg)
        blocker, stuck = drafter.obstruction, now - max(self._failing_since, self.flight.end_time)
        if draft is None and stuck > _STUCK and isinstance(blocker, Intent):
            reach = min(_FIRST_REACH * stuck / _STUCK, _FARTHEST) * self.airspace.fleet.room.across
            # Of two that block each other, the later name gives way. If it cannot, the other does.
            if blocker.goal is not None and (blocker.name < self.airspace.fleet.name or stuck > 4 * _STUCK):
                draft = drafter.aside(leg, leg.start.position, reach, now + HORIZON, blocker)
            if draft is None and not drafter.goal_is_held:
                draft = drafter.round_about(leg, reach)
        self.obstruction = (
            (blocker, drafter.goal_is_held) if blocker and (drafter.goal_is_held or not draft) else None
        )
        if draft is None:
            self._retry_at = now + min(_RETRY * (1 + now - self._failing_since), _SLOWEST_RETRY)
        else:
            self._propose(draft, moment, detoured=leg.complete and not draft.leg.complete)

    def _try_again(self, flight: Flight, moment: Moment) -> None:
        """Plan what is left of the goal. A flight that has its way through the traffic may be kept."""
        try:
            Navigator.divert_to(
                self, self.goal_left(moment.now + moment.lookahead), moment, amends=self._wish is None
            )
        except PlanningError as error:
            if error.code not in START_ERRORS or moment.now >= flight.end_time:
                raise

    def _dodge(self, moment: Moment) -> None:
        if self.flight is None and (start := self.departure(moment.now)):
            flight = stop_from(start, moment.now, self.chart, self.config.limits)[0]
        elif self.flight is None:
            return
        else:
            flight = self.flight
        drafter, leave = self._leaving(flight, moment)
        leg = self._leg_of(flight.since(leave))
        if self.on_errand and self.leg and self._wish is None:
            goal = self.goal_left(leave)
            leg = replace(
                self.leg,
                goal=goal,
                targets=self.leg.targets[-len(goal) :],
                start=leg.start,
                trajectory=leg.trajectory,
            )
        draft = drafter.dodging(leg)
        if draft and (draft.improved or drafter.obstruction):
            self._propose(draft, moment, self._detoured or draft.leg.complete != leg.complete)

    def _draft_stop(self, flight: Flight, moment: Moment) -> None:
        drafter, leave = self._leaving(flight, moment)
        self._halting = leave < flight.end_time
        if self._halting and self.chart:
            with suppress(PlanningError):
                stop = self.chart.brake(flight.state_at(leave), flight.limits_at(leave))
                if draft := drafter.proved(self._leg_of(stop)):
                    self._propose(draft, moment, False)

    def _stop_among_others(self, moment: Moment) -> bool:
        """Take at once a stop that the map allows and that clashes with nobody, if there is one."""
        assert self.flight is not None and self.chart is not None
        for delay in _STOP_DELAYS if self.airspace.fleet.neighbours else ():
            later = moment.looking(moment.lookahead + delay)
            stop, safe_until = Branching(self.flight, self.safe_until, self.chart, later).stop()
            if safe_until == math.inf and not self.proposer.clashes(stop, moment.now):
                self.flight, self.safe_until = stop, safe_until
                return True
        return False

    def _leg_of(self, trajectory: Trajectory) -> Leg:
        """A leg that is for no goal of the user's."""
        goal = Goal.of(trajectory.state_at(math.inf).position)
        return Leg(
            goal,
            goal.positions,
            trajectory.state_at(0.0),
            Plan(trajectory, goal.positions, Stats()),
            trajectory,
        )

    def _propose(self, draft: Draft, moment: Moment, detoured: bool) -> None:
        draft = replace(draft, detoured=detoured)
        if self.proposer.propose(draft, moment.now):
            self._commit(draft, moment)

    def _commit(self, draft: Draft, moment: Moment) -> None:
        flight = replace(draft.flight, trajectory=draft.flight.since(moment.now), start_time=moment.now)
        self.proposer.committed(flight, draft.track)
        self._halting, self._failing_since = False, math.inf
        if draft.leg.goal.number:
            super()._fly(flight, draft.leg, moment)
            self._detoured = draft.detoured
            if (
                self._wish and self._wish.number == draft.leg.goal.number
            ):  # A later goal may have come meanwhile.
                self._wish = None
        else:
            self.flight, self.safe_until = flight, math.inf
