"""Zones, as the pictures from above show them."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Polygon

from stitcher_ros.cli.pictures.top_view import LIMIT
from stitcher_ros.values.zone import Zone

_SLOW, _FENCE = "#c98500", "#6a3d9a"
_LOOKS: dict[str, dict[str, Any]] = {
    "keep-out": {"edgecolor": LIMIT, "facecolor": to_rgba(LIMIT, 0.15), "hatch": "///"},
    "slow": {"edgecolor": _SLOW, "facecolor": to_rgba(_SLOW, 0.15)},
    "fence": {"edgecolor": _FENCE, "fill": False, "linestyle": "-."},
}
_MOST_LABELS = 20


def draw_zones(axes: Axes, zones: Sequence[Zone]) -> None:
    """Outline each, and write its speed and heights in it. The view stays, and each kind is named once."""
    named, view = set[str](), axes.axis()
    for zone in zones:
        look, label = _LOOKS[zone.kind], None if zone.kind in named else zone.kind
        axes.add_patch(Polygon(zone.polygon, linewidth=1.3, label=label, **look))
        named.add(zone.kind)
        if len(zones) <= _MOST_LABELS and (rules := _rules(zone)):
            corner = max(zone.polygon.tolist(), key=lambda corner: corner[1] - corner[0])
            place: dict[str, Any] = {"xytext": (3, -3), "textcoords": "offset points", "va": "top"}
            axes.annotate(rules, tuple(corner), color=look["edgecolor"], fontsize=8, **place)
    axes.axis(view)


def _rules(zone: Zone) -> str:
    rules = [f"{zone.max_speed:g} m/s"] if zone.max_speed else []
    heights = [
        f"{word} {z:g} m" for word, z in (("from", zone.low), ("up to", zone.high)) if math.isfinite(z)
    ]
    return ", ".join(rules + heights)
