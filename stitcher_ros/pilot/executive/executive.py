"""The executive: which changes of flight a cycle calls for, in the order of their need."""

import math
from collections import deque
from collections.abc import Callable, Iterator

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.actions import Actions
from stitcher_ros.pilot.executive.goal_handler import GoalHandler
from stitcher_ros.pilot.executive.navigation import Navigation
from stitcher_ros.pilot.executive.phases import WITH_A_GOAL, Event, Flying
from stitcher_ros.pilot.executive.status_log import StatusLog
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.monitors.monitors import Faults
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.tasks import Adopt, Replan, Stop, Task
from stitcher_ros.values.errors import ErrorCode
from stitcher_ros.values.state import State
from stitcher_ros.world.zones import Zones

Command = Callable[[Moment], Iterator[Task]]

_HIT = News(ErrorCode.NO_TRAJECTORY, "The new map blocks the flight.")
_CROWDED = News(ErrorCode.START_OCCUPIED, "The new map has a point within the clearance of the hover.")


class Executive:
    """Keeps the flight safe first, then obeys the user, and then gets on with the goal."""

    def __init__(
        self, context: Context, log: StatusLog, safe_until: Callable[[Flight, float], float]
    ) -> None:
        self._context, self._log, self.actions = context, log, Actions(context, log)
        self.goals = GoalHandler(context, log, self.actions)
        self.navigation = Navigation(context, log, self.actions, safe_until)
        self.commands: deque[Command] = deque()  # The user's, in order.
        self.maps: deque[tuple[MapInterface | News, int]] = deque()  # What came of each numbered build.
        self.zones: Zones | None = None  # Those that have been set since the last cycle.
        self._built = 0  # The number of the last build that ended, well or not.
        self._greeting_due, self._crowded = context.map is None, False
        self._stranded: tuple[State, float] | None = None  # The reference at a clock jump, and when.

    def take(self, moment: Moment, faults: Faults) -> Faults:
        """Take a clock's jump and the new maps, which the flight is checked on. Gives the faults left."""
        context = self._context
        if faults.jumped_from is not None:
            self._after_a_clock_jump(faults.jumped_from, moment.now)
        zones, self.zones = context.zones if self.zones is None else self.zones, None
        while self.maps:
            world, build = self.maps.popleft()
            self._built = max(self._built, build)
            if isinstance(world, News):  # The last good map stays.
                self._greeting_due = True
                self._log.remark(world)
            else:
                context.map = world
                faults = faults._replace(scans=world.fault(moment.now, context.config.sensor.timeout))
        context.use(context.map, zones)
        if context.map and context.reference.leg and not faults.scans and self.navigation.unfinished:
            context.map.focus(context.reference.leg, context.config.limits.max_speed)
        self.goals.scan_fault = faults.scans
        return faults

    def tasks(self, moment: Moment, faults: Faults, map_changed: bool, threatened: bool) -> Iterator[Task]:
        """Each task is carried out before the next is thought of."""
        context, before = self._context, self._context.reference.flight
        yield from self._answer_faults(moment, faults)
        if map_changed:
            yield from self._answer_the_map(moment, faults)
        sound = not (faults.scans or context.odometry.suspicious)
        if (agreed := context.gate.agreed(moment.latest)) and (sound or agreed.leg is None):
            yield from self.actions.fly(Adopt(agreed), moment)
        while self.commands:
            yield from self.commands.popleft()(moment)
        if self._stranded is None:
            self._log.note(faults.gravest)
        self.navigation.notice_rest(moment.now)
        yield from self.goals.serve_held(self._built, moment)
        if sound and not self.goals.inhibition:
            yield from self.navigation.leave_zones(moment)
        yield from self.navigation.press_on(moment, faults.scans)
        if self.actions.stop_due and context.gate.proposal is None:
            self.actions.stop_due = not context.reference.at_rest(moment.now)
            yield Stop()
        if threatened and sound and context.reference.flight is before and not self.goals.inhibition:
            yield from self.navigation.dodge(moment)
        self.navigation.notice_traffic(moment.now)

    def _after_a_clock_jump(self, before: float, now: float) -> None:
        if flight := self._context.reference.flight:
            self._stranded = (self._context.nominal_start(flight.published.state_at(before)), now)
        elif self._stranded:
            self._stranded = (self._stranded[0], now)
        self._context.forget_the_clock()
        self.actions.pending, self.actions.stop_due = None, False
        cause = News(Code.CLOCK_JUMPED, f"The clock jumped by {now - before:+.2f} s. Any goal is dropped.")
        dropped = self._log.release()
        self._log.enter(Event.GIVE_UP if dropped else Event.FAULT, cause, dropped, braking=False)

    def _answer_faults(self, moment: Moment, faults: Faults) -> Iterator[Task]:
        """A fault of the clock or of the odometry drops the goal, and leaves the vehicle in a hover."""
        context, options, fault = self._context, self._context.config.flight, faults.odometry
        if context.reference.flight is not None:
            self._stranded = None
        if self._stranded:  # Odometry knows best where the vehicle now is, so wait a while for it.
            state, since = self._stranded
            if (
                not context.odometry.staleness(moment.now, options)
                or moment.now - since > options.odom_timeout
            ):
                self._stranded = None
                yield from self.actions.brake(moment, None, self._log.standing.cause, state=state)
        # Even a hover moves to a vehicle that strays: the straight line back to it was never checked.
        elif fault and (isinstance(self._log.standing, WITH_A_GOAL) or fault.code == Code.OFF_REFERENCE):
            yield from self.actions.brake(moment, Event.FAULT, fault)

    def _answer_the_map(self, moment: Moment, faults: Faults) -> Iterator[Task]:
        """Go round what a new map puts in the way, or else brake. From a stop there is time to plan."""
        context, log, standing, now = self._context, self._log, self._log.standing, moment.now
        assert context.map is not None
        safe, breach, hit = not context.reference.must_change, context.reference.breach, _HIT
        if breach and context.reference.safe_until == math.inf:
            hit = News(Code.ZONE_BREACH, f"With the new zones, the flight {breach.message}.")
        crowded = context.reference.at_rest(now) and self._ends_too_near()
        if safe and crowded and not self._crowded:
            log.remark(_CROWDED)
        elif safe and self._greeting_due:
            log.remark(News(Code.OK, context.map.greeting))
        elif not safe and not isinstance(standing, Flying):
            yield from self.actions.brake(moment, None, News(standing.cause.code, hit.message))
        elif not safe:
            if not faults.scans and self._has_time_to_replan(moment):
                yield from self.actions.fly(task := Replan(), moment)
                if not context.reference.must_change:
                    self.actions.set_out(task, standing.number, hit.message)
            if context.reference.must_change:
                yield from self.actions.brake(moment, Event.BLOCK, hit)
        self._greeting_due, self._crowded = False, crowded or (not safe and self._ends_too_near())

    def _has_time_to_replan(self, moment: Moment) -> bool:
        """Whether a try at going round would not delay the brakes."""
        context, leg = self._context, self._context.reference.leg
        if leg is None or self.actions.pending or context.gate.patience(moment.now):
            return False
        return moment.on_the_clock(leg.plan.stats.total_ms * 1e-3) <= context.config.flight.lookahead

    def _ends_too_near(self) -> bool:
        """Whether the flight ends, or has ended, inside the clearance."""
        world, flight = self._context.map, self._context.reference.flight
        if self._context.reference.descends:
            return False
        return bool(world and flight and not world.has_room(flight.state_at(math.inf).position[None])[0])
