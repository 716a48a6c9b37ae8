"""The live map, and the sensors that feed it."""
