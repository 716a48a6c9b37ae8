"""Where PX4 as stock does not suit Gazebo, and the parameters that tell."""

import itertools
from collections.abc import Iterator, Mapping

IN_GAZEBO, _COMPASS_USE = "SIM_GZ_EN", "EKF2_MAG_TYPE"
_GNSS_DELAYS = ("SENS_GPS0_DELAY", "EKF2_GPS_DELAY")  # One parameter, from PX4 1.18 and before it.
PARAMETERS = (IN_GAZEBO, _COMPASS_USE, *_GNSS_DELAYS)

_TRIES = 2
_COMPASS_IN_FLIGHT = (0, 1)  # Of EKF2_MAG_TYPE.
_HARMLESS_DELAY = 20  # Milliseconds.


def questions(answers: Mapping[str, float]) -> Iterator[tuple[str, ...]]:
    """The names to ask for in each round, as `answers` fills. PX4 prints an error for each that it lacks."""
    for _ in range(_TRIES):
        if IN_GAZEBO not in answers:
            yield (IN_GAZEBO,)
    for guess in itertools.cycle(_GNSS_DELAYS):
        delay = next((name for name in _GNSS_DELAYS if name in answers), guess)
        yield (_COMPASS_USE, delay) if answers.get(IN_GAZEBO) else ()


def gazebo_warnings(parameters: Mapping[str, float], has_true_origin: bool) -> list[str]:
    """A sentence for each thing that puts a vehicle in Gazebo elsewhere than PX4 believes."""
    if not parameters.get(IN_GAZEBO):
        return []
    warnings = [
        f"{name} is {delay:g} ms, and Gazebo's GNSS has no delay, so the estimate runs {delay / 1000:g} m "
        "ahead of the vehicle for each m/s. Set it to 0, and restart PX4."
        for name in _GNSS_DELAYS
        if (delay := parameters.get(name, 0)) > _HARMLESS_DELAY
    ]
    # Harmonic gives the field as north, east and down along the world's east, north and up. PX4 swaps
    # the first two in the vehicle's frame, which is right only while the vehicle is level.
    if parameters.get(_COMPASS_USE) in _COMPASS_IN_FLIGHT:
        warnings.append(
            "Gazebo's compass reads a pitch as a roll, which throws the estimate off in flight. "
            f"Set {_COMPASS_USE} to 6 (Init), and restart PX4."
        )
    if not has_true_origin:
        warnings.append(
            "PX4's origin is where Gazebo spawned the vehicle, and not the world's. Launch "
            "px4_gazebo.launch.xml, which takes the origin from Gazebo."
        )
    return warnings
