"""What `stitcher check` prints."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from stitcher_ros.cli.output import printable
from stitcher_ros.cli.sensor_check.capture import Capture
from stitcher_ros.cli.sensor_check.findings import Findings
from stitcher_ros.world.live.measuring import Measured
from stitcher_ros.world.live.sensor import Sensor

_UNITS = {1.0: "metres", 0.01: "centimetres", 0.001: "millimetres"}
_WIDTH = 100
_GUESSES = (
    "No sensor was described, so all this is measured. Scans show only what was there to be seen: take "
    "max_range, for dark surfaces, min_range and the view from the data sheet."
)


def report(capture: Capture, findings: Findings) -> str:
    """The measurements beside the description, what is amiss, and the parameters to use."""
    kind = "depth images" if capture.camera else "clouds"
    lines = [f"{capture.topics.scans}: {len(capture.stamps)} {kind}"]
    measured = _traits(findings.measured, findings.measured.nearest, findings.measured.farthest)
    if sensor := findings.described:
        described = _traits(sensor, sensor.min_range, sensor.max_range)
        lines.append(f"  {'':<11} {'measured':<22} described")
        measured = {name: f"{text:<22} {described[name]}" for name, text in measured.items()}
    lines += [f"  {name:<11} {text}" for name, text in (*measured.items(), *_facts(capture, findings))]
    for title, sentences in (("Faults", findings.faults), ("Differences", findings.differences)):
        if sentences:
            lines += ["", f"{title}:"]
            for sentence in sentences:
                lines += textwrap.wrap(sentence, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
    if not findings.described:
        lines += ["", *textwrap.wrap(_GUESSES, _WIDTH)]
    elif not findings.faults and not findings.differences:
        lines += ["", "The scans are as described."]
    if findings.parameters:
        lines += ["", "Parameters to use, beside those that you have:", "", *_yaml(findings.parameters)]
    return "\n".join(map(printable, lines))


def _traits(sensor: Sensor | Measured, nearest: float, farthest: float) -> dict[str, str]:
    return {
        "azimuth": "{:.1f}° to {:.1f}°".format(*sensor.azimuth_deg),
        "elevation": "{:.1f}° to {:.1f}°".format(*sensor.elevation_deg),
        "density": f"a ray in each {sensor.step_deg:.2g}°",
        "blind zone": f"{'at most ' * isinstance(sensor, Measured)}{nearest:.2f} m",
        "range": f"{farthest:.1f} m",
        "axes": "z ahead, y down" if sensor.optical else "x ahead, z up",
    }


def _facts(capture: Capture, findings: Findings) -> Iterator[tuple[str, str]]:
    measured, placing, mapped = findings.measured, findings.placing, findings.mapped
    yield "rate", "unknown, from one stamp" if math.isnan(measured.rate) else f"{measured.rate:.1f} Hz"
    yield "points", f"{measured.points:,} a scan, {measured.lost:.0%} of them with no return"
    yield "units", _UNITS[measured.unit]
    if not capture.camera and not placing.registered_in and not mapped.time_fault:
        span = f"they span {mapped.sweep_seconds * 1e3:.0f} ms, so motion is corrected"
        yield "point times", span if mapped.sweep_seconds else "none, so motion is not corrected"
    registered = ", a fixed frame. The sensor is" if placing.registered_in else ","
    yield "frame", f"'{capture.frame}'{registered} placed {placing.source}"
    if not math.isnan(findings.slope_deg):
        yield "ground", f"it slopes by {findings.slope_deg:.1f}° in the map"
    odometry = f", and odometry {capture.odometry_age:,.3f} s" if capture.odometry else ""
    yield "clock", f"scans arrive {capture.age:,.3f} s after their stamp{odometry}"
    yield "map", f"{len(mapped.poses)} scans gave {len(mapped.world.occupied()):,} occupied voxels"


def _yaml(parameters: Mapping[str, Any]) -> list[str]:
    """The lines of a parameter file."""
    values = {name: list(value) if isinstance(value, tuple) else value for name, value in parameters.items()}
    rows = [
        yaml.safe_dump({name: value}, default_flow_style=None if isinstance(value, list) else False).strip()
        for name, value in values.items()
    ]
    return ["/**:", "  ros__parameters:", *(f"    {row}" for row in rows)]
