"""Leaving a vehicle with PX4 when the bridge shuts down, in the best mode that PX4 will enter."""

from collections.abc import Callable, Generator

from stitcher_ros.px4.commands import carry_out
from stitcher_ros.px4.link import OFFBOARD, Command, Link
from stitcher_ros.px4.state import Code, Fault
from stitcher_ros.px4.vehicle import Vehicle

# Hold needs a global position, and Position a remote control. PX4 never refuses to land.
_IN_THE_AIR = (Command.HOLD, Command.POSITION, Command.LAND)
_STEP = 0.02  # Seconds.

Outcome = tuple[Code, str]


def hand_over(
    link: Link, vehicle: Vehicle, halt: Callable[[], None], sleep: Callable[[float], None], now: float
) -> Outcome:
    """Keep the vehicle still with `halt` until PX4 has it, and say what became of it.

    This alone blocks, and counts its own time: the same Ctrl-C may have ended a simulator's /clock.
    """
    procedure, elapsed = _asking(link, vehicle), None
    while True:
        for report in link.poll(now):
            vehicle.hear(report, now)
        if vehicle.status.mode == OFFBOARD:
            halt()
        try:
            next(procedure) if elapsed is None else procedure.send(elapsed)
        except StopIteration as end:
            return end.value
        sleep(_STEP)
        now, elapsed = now + _STEP, _STEP


def _asking(link: Link, vehicle: Vehicle) -> Generator[None, float, Outcome]:
    refused = []
    for command in _IN_THE_AIR if vehicle.airborne else (Command.LAND,):
        if vehicle.status.mode != OFFBOARD:  # Someone else has it.
            break
        try:
            yield from carry_out(command, link, vehicle, lambda: vehicle.status.mode != OFFBOARD)
        except Fault as fault:
            # With no answer, PX4 may have obeyed unheard: a landing must not follow a Hold that worked.
            if fault.code is not Code.REFUSED or command is Command.LAND:
                return fault.code, f"{fault.message} Its failsafe acts now: see COM_OBL_RC_ACT."
            refused.append(command.words)
    if refused:
        return Code.REFUSED, f"PX4 refused to {' or '.join(refused)}, and is in {vehicle.status.mode} mode."
    return Code.OK, f"PX4 is in {vehicle.status.mode} mode."
