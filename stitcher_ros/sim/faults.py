"""What real range sensors and their drivers get wrong, applied to a perfect scan."""

from dataclasses import dataclass

import numpy as np

from stitcher_ros.values.option import check_fields, described
from stitcher_ros.values.state import Array

PATCH_WIDTH = 1.0  # Metres: the side of a dark patch.
DARK_RANGE = 4.0  # Metres within which a dark patch still gives returns.
DUST_RANGE = 5.0  # Metres within which dust is bright enough to give a return.
PACKET_SPAN = (0.1, 0.25)  # The least and the most of the view's width that one loss of packets takes.

# Of the order that public recordings of a Mid-360, a VLP-16 and a D435 show.
TYPICAL = {
    "noise": 0.02,
    "stereo_noise": 0.003,
    "lost_rays": 0.15,
    "dark_patches": 0.15,
    "dust": 0.001,
    "blind_zone": 0.5,
    "lost_packets": 0.2,
}

_HASH_FACTORS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)
_PATCH_SHIFT = 0.413  # Of a patch, so that a wall on a round coordinate is not on the edge between two.


@dataclass(frozen=True)
class SensorFaults:
    """The faults of a simulated sensor. The planner is told nothing of them."""

    noise: float = described(0.01, "Deviation of every range, in m", 0, 10, live=False)
    stereo_noise: float = described(
        0.0, "Further deviation at 1 m, which grows with the square of the range, in m", 0, 1, live=False
    )
    lost_rays: float = described(0.0, "Share of the rays that give no return, at random", 0, 1, live=False)
    dark_patches: float = described(
        0.0, f"Share of all surfaces that gives no return from beyond {DARK_RANGE:g} m", 0, 1, live=False
    )
    dust: float = described(
        0.0, f"Share of the rays that return from the air, within {DUST_RANGE:g} m", 0, 1, live=False
    )
    blind_zone: float = described(0.0, "Range within which nothing gives a return, in m", 0, 100, live=False)
    lost_packets: float = described(
        0.0, "Share of the scans that lose a sector of the view", 0, 1, live=False
    )

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def loses_rays(self) -> bool:
        """Whether a ray that meets a surface may fail to report it."""
        return any((self.lost_rays, self.dark_patches, self.dust, self.blind_zone, self.lost_packets))

    def apply(
        self, ranges: Array, origin: Array, directions: Array, across: Array, random: np.random.Generator
    ) -> Array:
        """The ranges (n,) that the device reports for the true ones. Infinity is no return.

        The rays run from `origin` along `directions` (n, 3) in the world. `across` is each one's place in the
        view's width, from 0 to 1.
        """
        count, found = len(ranges), np.flatnonzero(ranges < np.inf)
        reported, true = ranges.copy(), ranges[found]
        deviation = np.hypot(self.noise, self.stereo_noise * true**2)
        reported[found] += deviation * random.standard_normal(len(found))
        if self.dark_patches:
            far = found[true > DARK_RANGE]
            hits = origin + directions[far] * ranges[far, None]
            reported[far[_patch_values(hits) < self.dark_patches]] = np.inf
        if self.dust:
            rays = np.flatnonzero(random.random(count) < self.dust)
            reach = random.uniform(0.0, DUST_RANGE, len(rays))
            reported[rays] = np.where(reach < ranges[rays], reach, reported[rays])
        if self.lost_rays:
            reported[random.random(count) < self.lost_rays] = np.inf
        if self.lost_packets and random.random() < self.lost_packets:
            reported[(across - random.random()) % 1.0 < random.uniform(*PACKET_SPAN)] = np.inf
        if self.blind_zone:
            reported[reported < self.blind_zone] = np.inf
        return reported


def _patch_values(points: Array) -> Array:
    """For each point, a number from 0 to 1 that is fixed for its patch of the world, and even over them."""
    patches = np.floor(points / PATCH_WIDTH + _PATCH_SHIFT).astype(np.int64).view(np.uint64)
    mixed = (patches * _HASH_FACTORS).sum(axis=1)
    for factor in _HASH_FACTORS[:2]:
        mixed = (mixed ^ mixed >> np.uint64(32)) * factor
    return mixed / 2.0**64
