"""What `stitcher review` prints."""

import math
from collections.abc import Iterator

import numpy as np

from stitcher_ros.cli.output import printable
from stitcher_ros.cli.record import norm
from stitcher_ros.cli.review.findings import Findings, Flight
from stitcher_ros.cli.review.flown import Extreme
from stitcher_ros.values.state import xyz

_LEG = 0.5  # Seconds. The length flown is summed over these, so that an estimator's noise adds little.


def report(name: str, findings: Findings) -> str:
    """Each vehicle's timeline and figures. Times count from the bag's start."""
    (start, end), count = findings.span, len(findings.flights)
    lines = [f"{name}: {end - start:.1f} s" + f", {count} vehicles" * (count > 1)]
    lines += [f"Note: {note}" for note in findings.notes]
    for flight in findings.flights:
        lines += ["", *[f"{flight.name or '/'}:"] * (count > 1)]
        lines += [f"{event.time - start:7.1f} s  {event.kind:<9}  {event.text}" for event in flight.events]
        lines += [*[""] * bool(flight.events), *_figures(flight, start)]
    if findings.separation:
        nearest, one, other = findings.separation
        lines += ["", f"Least separation: {_where(nearest, start)}, between {one} and {other}."]
    return "\n".join(map(printable, lines))


def _figures(flight: Flight, start: float) -> Iterator[str]:
    if (flown := flight.flown) is None:
        return
    legs = np.unique((flown.times - start) // _LEG, return_index=True)[1]
    length = norm(np.diff(flown.positions[[*legs, -1]], axis=0)).sum()
    yield f"Flown: about {length:.0f} m, to {xyz(flown.positions[-1].round(2) + 0.0)}."
    if clearance := flight.clearance:
        asked = "" if math.isnan(flight.asked) else f" {flight.asked:g} m was asked for."
        if clearance.least:
            voxel = ", to the centre of a live map's voxel" * clearance.is_live
            yield f"Least clearance: {_where(clearance.least, start)}{voxel}.{asked}"
        else:
            yield f"Least clearance: in flight, nothing in the map was within {clearance.reach:g} m."
    if flight.largest_error and flight.errors is not None:
        rms = math.sqrt(np.nanmean(flight.errors**2))
        yield f"Largest tracking error: {_where(flight.largest_error, start)}. It was {rms:.3f} m RMS."
    elif flight.errors is not None:
        yield "Largest tracking error: none, since no reference was followed while there was odometry."


def _where(extreme: Extreme, start: float) -> str:
    return f"{extreme.value:.3f} m at {extreme.time - start:.1f} s, at {xyz(extreme.position.round(2) + 0.0)}"
