"""Seeded worlds of pillars and walls, as SDF."""

import math

import numpy as np

START, GOAL = (0.0, 0.0, 1.5), (24.0, 0.0, 1.5)
BOUNDS = ((-3.0, -8.0, 0.0), (27.0, 8.0, 3.5))  # Lower than any obstacle, so the way is round and not over.

_HEIGHT = 5.0  # Metres, as are all of these.
_FIELD = ((3.5, -8.0), (20.5, 8.0))
_GAP = 1.6  # The least room between any two obstacles.
_WALL_LENGTHS, _WALL_THICKNESS, _PILLAR_RADII = (3.0, 6.0), 0.2, (0.15, 0.5)
_WALLS, _PILLARS, _TRIES = 3, 25, 2000
_PITCH = 0.1  # Between the spots along a wall that room is measured from.


def course_sdf(seed: int) -> str:
    """A world in which one wall stands across the straight way from START to GOAL."""
    random = np.random.default_rng(seed)
    shapes = [("<box><size>60 50 0.2</size></box>", "12 0 -0.1 0 0 0")]
    taken = np.empty((0, 3))  # Discs, as x, y and radius.
    for _ in range(_TRIES):
        x, y = random.uniform(*_FIELD)
        if len(shapes) <= _WALLS:
            length, yaw = random.uniform(*_WALL_LENGTHS), random.uniform(0.25, 0.75) * math.pi
            y = y / 8 if len(shapes) == 1 else y
            along = np.linspace(-length / 2, length / 2, math.ceil(length / _PITCH))[:, None]
            discs = (x, y, _WALL_THICKNESS / 2) + along * (math.cos(yaw), math.sin(yaw), 0)
            shape = f"<box><size>{length:.3f} {_WALL_THICKNESS} {_HEIGHT}</size></box>"
        else:
            radius, yaw = random.uniform(*_PILLAR_RADII), 0.0
            discs = np.array([(x, y, radius)])
            shape = f"<cylinder><radius>{radius:.3f}</radius><length>{_HEIGHT}</length></cylinder>"
        apart = np.linalg.norm(discs[:, None, :2] - taken[:, :2], axis=2) - discs[:, 2:] - taken[:, 2]
        if (apart >= _GAP).all() and len(shapes) <= _WALLS + _PILLARS:
            shapes.append((shape, f"{x:.3f} {y:.3f} {_HEIGHT / 2} 0 0 {yaw:.4f}"))
            taken = np.vstack([taken, discs])
    parts = (
        f'<{tag} name="{tag}_{number}"><pose>{pose}</pose><geometry>{shape}</geometry></{tag}>\n'
        for number, (shape, pose) in enumerate(shapes)
        for tag in ("collision", "visual")
    )
    return (
        f'<sdf version="1.9"><world name="course_{seed}">\n<model name="course"><static>true</static>'
        f'<link name="link">\n{"".join(parts)}</link></model>\n</world></sdf>\n'
    )
