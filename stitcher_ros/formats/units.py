"""Units of length, as headings and coordinate systems name them, and degrees that pass for lengths."""

import re

import numpy as np

from stitcher_ros.values.errors import Cure, invalid_input

FOOT, US_FOOT = 0.3048, 1200 / 3937  # Metres.

_PREFIXES = {"": 1.0, "micro": 1e-6, "milli": 1e-3, "centi": 0.01, "deci": 0.1, "kilo": 1e3}
_FEET = ("ft", "foot", "feet")
METRES_PER_UNIT = {
    **{"m": 1.0, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "mm": 1e-3, "cm": 0.01, "dm": 0.1, "km": 1e3},
    **{
        f"{prefix}{metre}{plural}": metres
        for prefix, metres in _PREFIXES.items()
        for metre in ("meter", "metre", "mètre", "metro")
        for plural in ("", "s")
    },
    **{f"{kind}{foot}": FOOT for kind in ("", "i", "int ", "intl ", "international ") for foot in _FEET},
    **{f"{kind}{foot}": US_FOOT for kind in ("us", "us ", "u s ", "survey ", "us survey ") for foot in _FEET},
    **{f"{foot}{kind}": US_FOOT for kind in ("us", " us", " us survey") for foot in _FEET},
    **dict.fromkeys(("sft", "usf", "us sft", "u s survey feet", "u s survey foot"), US_FOOT),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("yd", "yds", "yard", "yards"), 0.9144),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
}
_WKT_UNIT = re.compile(r'\b(?:LENGTH)?UNIT\s*\[\s*"([^"]*)"\s*,\s*(\d+\.?\d*)')


def wkt_units(wkt: str) -> tuple[float, float] | None:
    """A coordinate system's units across and up, in metres, or None if it is in degrees."""
    if re.search("GEOGC|GEODCRS", wkt) and not re.search("PROJC|Cartesian", wkt):
        return None
    plan, _, height = re.sub("VERTCRS|VERTCS", "VERT_CS", wkt).partition("VERT_CS")
    across = _last_unit(plan) or 1.0
    return across, _last_unit(height) or across


def _last_unit(wkt: str) -> float | None:
    """In metres. A system's own unit comes after those of the systems that it is derived from."""
    if not (units := _WKT_UNIT.findall(wkt)):
        return None
    name, metres = units[-1][0].lower(), float(units[-1][1])
    if metres == 1 and re.search("foot|feet", name):  # Real surveys have heights in a "foot" of 1.0.
        return US_FOOT if "us" in name else FOOT
    return metres


def refuse_degrees(points: np.ndarray, source: str) -> None:
    """Refuse longitude and latitude that are not named so. As metres, they make a needle far from 0, 0."""
    if len(points) < 3:
        return
    low, high = points.min(axis=0), points.max(axis=0)
    reach, (*across, tall) = np.maximum(-low, high)[:2], high - low
    wide = max(across)
    if not (min(across) > 0 and reach.max() <= 360 and reach.min() <= 90):
        return
    # A pole is thicker than the first of these, and is less slender than the second.
    is_needle = wide < 0.02 or (wide < 0.1 and not 0 < tall < 5 * wide) or (wide < 2 and tall > 100 * wide)
    if is_needle and (reach.max() > 20 * wide or tall > 1000 * wide):
        raise invalid_input(
            f"{source} seems to be in degrees of longitude and latitude: X runs from {low[0]:.8g} to "
            f"{high[0]:.8g}, and Y from {low[1]:.8g} to {high[1]:.8g}. Project it, to UTM for example. "
            "If these are metres, set scale to 1.",
            cures=[Cure.SCALE],
        )
