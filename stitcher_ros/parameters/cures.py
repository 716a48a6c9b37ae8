"""The parameter, and the flag, behind each cure that a message carries. The library knows of neither."""

from stitcher_ros.values.errors import Cure, Message

# The flag and the parameter. One that cannot be set in one way has no name there.
_NAMES = {
    Cure.CLEARANCE: ("--clearance", "map.clearance"),
    Cure.BOUNDS: ("--bounds", "map.bounds"),
    Cure.RESOLUTION: ("--resolution", "map.resolution"),
    Cure.SOLID_GROUND: ("--solid-ground", "map.solid_ground"),
    Cure.LIMITS: ("--max-speed", "limits.*"),
    Cure.RESCUE: ("", "settings.rescue"),
    Cure.SPEEDS: ("", "settings.speeds and settings.directions"),
    Cure.SCALE: ("--scale", ""),
    Cure.UP: ("--up", ""),
    Cure.HEIGHT: ("--height", ""),
    Cure.TOPIC: ("--topic", ""),
    Cure.CONFIG: ("--config", ""),
}


def with_parameters(message: str) -> str:
    """A message, followed by the planner's parameters for its cures."""
    names = [name for cure in Message(message).cures if (name := _NAMES[cure][1]) not in message]
    return f"{message} Parameters: {', '.join(names)}." if names else str(message)


def with_flags(message: str) -> str:
    """A message, followed by the command line's flags for its cures."""
    names = [_NAMES[cure][0] or f"{_NAMES[cure][1]} in --config" for cure in Message(message).cures]
    return f"{message} See {', '.join(names)}." if names else str(message)
