"""Zones: rules that no scan clears, their proof along a flight, and what planning needs to go round them."""

from stitcher_ros.world.zones.zone_set import Breach, Zones

__all__ = ["Breach", "Zones"]
