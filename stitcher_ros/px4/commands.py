"""Waiting, and seeing a command through, without blocking.

Each function here is a procedure: a generator that is resumed once a control step, and sent the
seconds that have passed since the last. It returns when it is done, or raises a Fault.
"""

from collections.abc import Callable, Generator

from stitcher_ros.px4.link import Command, Link
from stitcher_ros.px4.state import Code, Fault
from stitcher_ros.px4.vehicle import Vehicle

Procedure = Generator[None, float, None]

_TRIES = 3
_ANSWER_TIME = 1.0  # Seconds.
_EFFECT_TIME = 3.0  # Seconds for an accepted command to show in the status.
_REASON_TIME = 0.7  # Seconds. PX4's reasons trail its refusal.
_ACCEPTED, _IN_PROGRESS = 0, 5
_REFUSALS = {1: "temporarily rejected", 2: "denied", 3: "unsupported", 4: "failed", 6: "cancelled"}


def wait(seconds: float, until: Callable[[], bool] = lambda: False) -> Procedure:
    """Let time pass, or less of it if a condition comes true."""
    while seconds > 0 and not until():
        seconds -= yield


def carry_out(command: Command, link: Link, vehicle: Vehicle, done: Callable[[], bool]) -> Procedure:
    """Send a command, and wait until its effect shows. An acknowledgement alone proves nothing."""
    vehicle.results.pop(command.number, None)

    def result() -> int | None:
        return vehicle.results.get(command.number)

    def refused() -> bool:
        return result() not in (None, _ACCEPTED, _IN_PROGRESS)

    # An answered command is never repeated, for that could undo what a pilot has done since.
    for _ in range(_TRIES):
        link.send_command(command)
        yield from wait(_ANSWER_TIME, lambda: done() or result() is not None)
        if done() or result() is not None:
            break
    else:
        raise Fault(Code.TIMEOUT, f"PX4 did not answer {_TRIES} requests to {command.words}.")

    yield from wait(_EFFECT_TIME, lambda: done() or refused())
    if refused():
        verdict = _REFUSALS.get(vehicle.results[command.number], f"result {result()}")
        yield from wait(_REASON_TIME)
        raise Fault(Code.REFUSED, f"PX4 refused to {command.words} ({verdict}). {_reasons(link)}")
    if not done():
        raise Fault(Code.TIMEOUT, f"PX4 agreed to {command.words}, but did not. {_reasons(link)}")


def _reasons(link: Link) -> str:
    if complaints := link.complaints():
        return f"It reports: {'; '.join(complaints)}."
    return "It sent no reason: see its console or the ground station."
