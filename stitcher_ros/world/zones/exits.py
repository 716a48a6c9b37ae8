"""The nearest places that the zones allow, for a vehicle that is in a keep-out zone or outside a fence."""

import numpy as np

from stitcher_ros.formats.reading import Box, within
from stitcher_ros.values.state import Array
from stitcher_ros.world.zones.table import HIGH, LOW, NO_ZONES, SIGN, SPEED, X0, X1, outward_normals
from stitcher_ros.world.zones.zone_set import Zones

EXIT_MARGIN = 0.3  # Metres past a zone's edge.
MOST_EXITS = 512
_MOST_SIDES, _MOST_HEIGHTS = 256, 8  # The nearest of each are tried.
_BATCH = 1024
# Metres along a side, from its nearest point. The first are close together, to get well into a corner.
_ALONG = np.concatenate([[0.0], *(way * 0.15 * 1.4 ** np.arange(18) for way in (1, -1))])


def exits(zones: Zones, position: Array, margin: float = EXIT_MARGIN, bounds: Box | None = None) -> Array:
    """Positions (n, 3) in the bounds and a margin from all forbidden space, nearest first."""
    rules = [rule for rule in zones.rules if not rule[0, SPEED]]
    places, heights = _beside_sides(rules, position[:2], margin), _past_ends(rules, position[2], margin)
    candidates = np.column_stack((np.tile(places, (len(heights), 1)), np.repeat(heights, len(places))))
    candidates = within(candidates, bounds)
    candidates = candidates[np.argsort(np.linalg.norm(candidates - position, axis=1), kind="stable")]
    found = np.empty((0, 3))
    for first in range(0, len(candidates), _BATCH):
        batch = candidates[first : first + _BATCH]
        found = np.concatenate((found, batch[zones.room(batch) >= 0.999 * margin]))
        if len(found) >= MOST_EXITS:
            break
    return found[:MOST_EXITS]


def _beside_sides(rules: list[Array], place: Array, margin: float) -> Array:
    """A place (x, y), and others a margin off the allowed face of the sides that are nearest to it."""
    sides = np.concatenate([NO_ZONES, *(rule[1:] for rule in rules)])
    signs = np.repeat([rule[0, SIGN] for rule in rules], [len(rule) - 1 for rule in rules]) if rules else 1.0
    starts, spans = sides[:, X0 : X0 + 2], sides[:, X1 : X1 + 2] - sides[:, X0 : X0 + 2]
    lengths = np.linalg.norm(spans, axis=1, keepdims=True)
    shares = (((place - starts) * spans).sum(axis=1, keepdims=True) / lengths**2).clip(0, 1)
    nearest = np.argsort(np.linalg.norm(starts + shares * spans - place, axis=1))[:_MOST_SIDES]
    starts = starts + margin * (outward_normals(sides).T * signs).T
    spread = (shares + _ALONG / lengths)[nearest].clip(0, 1)
    side, step = np.nonzero((spread > 0) & (spread < 1))
    between = starts[nearest[side]] + spread[side, step, None] * spans[nearest[side]]
    return np.concatenate(([place], between, starts[nearest], (starts + spans)[nearest]))


def _past_ends(rules: list[Array], height: float, margin: float) -> Array:
    """A height, and the nearest of those a margin off the allowed face of a floor or a ceiling."""
    ends = [
        rule[0, column + 2] + way * rule[0, SIGN] * margin
        for rule in rules
        for column, way in ((LOW, -1), (HIGH, 1))
    ]
    heights = np.unique([height, *filter(np.isfinite, ends)])
    return heights[np.argsort(abs(heights - height))[:_MOST_HEIGHTS]]
