"""Names that were meant for one of our parameters."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence

from stitcher_ros.values.errors import invalid_input

_SIMILAR = 0.8  # How alike two names are before we take one for a slip of the other.
_RESEMBLING = 0.65  # And before we offer one for the other.
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")

# A slip of one of these is refused, as the first release refused it. A slip of a later name is only warned
# of, because a file that held it opened then, and must go on opening. So this list never grows.
_FIRST_GROUPS = ("map", "goal", "flight", "limits", "settings")
_FIRST_NAMES = frozenset(
    re.findall(
        r"\w+",
        """frame_id setpoint_rate sample_period clearance resolution bounds tolerance min_height lookahead
        max_tracking_error odom_timeout max_speed min_thrust max_thrust max_tilt_deg max_body_rate
        max_climb_speed max_descent_speed max_jerk max_yaw_rate time_weight speeds directions cone_deg
        edge_cost heuristic prove rescue restitch yaw_mode map spacing child_frame_id start link mavlink_url
        mavlink_system dds_namespace origin origin_yaw_deg takeoff_height link_timeout drag auto_takeoff
        use_sim_time start_type_description_service""",
    )
)

# What other planners call ours: patterns that a name's words must all fit. The first that does counts.
_LIMIT, _SPEED = "max|maximum|limit|lim|top|cruise|des|desired", "v|vel|velocity|speed"
_SYNONYMS = (
    ((_LIMIT, "yaw|yawdot|yawrate|theta|heading"), "limits.max_yaw_rate"),
    ((_LIMIT, "omega|w|angular|bdr|bodyrate"), "limits.max_body_rate"),
    ((f"{_SPEED}|rate", "down|dn|descent|sink"), "limits.max_descent_speed"),
    ((_SPEED, "z|up|vertical|climb|ascent"), "limits.max_climb_speed"),
    ((_LIMIT, _SPEED), "limits.max_speed"),
    ((f"{_SPEED}|vmax|maxvel",), "limits.max_speed"),
    (("min", "f|thrust"), "limits.min_thrust"),
    ((_LIMIT, "a|acc|accel|acceleration|f|thrust"), "limits.max_thrust"),
    (("amax|maxacc",), "limits.max_thrust"),
    (("j|jmax|jerk",), "limits.max_jerk"),
    (("tilt|lean",), "limits.max_tilt_deg"),
    (("goal", "radius|tol|threshold"), "goal.tolerance"),
    (("inflation|inflate|margin|safety|safe|dilate|clearance",), "map.clearance"),
    (("robot|drone|vehicle|uav|collision", "radius|r|size"), "map.clearance"),
    (("voxel|res",), "map.resolution"),
    (("bbox|bound|boundary|geofence|workspace",), "map.bounds"),
    (("global|world|map|fixed", "frame"), "frame_id"),
)


def check_names(names: Iterable[str], own: Collection[str], known: Sequence[str]) -> list[str]:
    """A warning for each name that we do not have, if it is in the node's `own` section or sounds like ours.

    Raises for a plain slip of one of ours. To ignore that would be to fly on the default.
    """
    first = [name for name in known if _is_from_the_first_release(name)]
    warnings = []
    for name in sorted(name for name in set(names) - set(known) if not name.startswith(_ROS_OWN)):
        meant = _nearest(name, known, _SIMILAR)
        if slipped := _nearest(name, first, _SIMILAR):
            raise invalid_input(f"There is no parameter {name}. Did you mean {meant or slipped}?")
        group = name.partition(".")[0] + "."
        members = [other for other in known if other.startswith(group) and "." in name]
        if members and group[:-1] in _FIRST_GROUPS:
            raise invalid_input(f"There is no parameter {name}. That group has: {', '.join(members)}.")
        meant = meant or _synonym(name, known)
        if meant or members or name in own:
            meant = meant or _nearest(name, known, _RESEMBLING)
            guess = f" Did you mean {meant}?" if meant else ""
            warnings.append(f"There is no parameter named {name}, so that is ignored.{guess}")
    return warnings


def _is_from_the_first_release(name: str) -> bool:
    group, _, leaf = name.rpartition(".")
    return group in ("", *_FIRST_GROUPS) and leaf in _FIRST_NAMES


def _nearest(name: str, known: Sequence[str], cutoff: float) -> str | None:
    """The known name that is most alike, whole or without its group."""
    leaves = {other.rpartition(".")[2]: other for other in known}
    name = name.lower()
    for word, candidates in ((name, {other: other for other in known}), (name.rpartition(".")[2], leaves)):
        if matches := difflib.get_close_matches(word, candidates, n=1, cutoff=cutoff):
            return candidates[matches[0]]
    return None


def _synonym(name: str, known: Sequence[str]) -> str | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition(".")[2]).lower())
    for patterns, ours in _SYNONYMS:
        if ours in known and all(any(re.fullmatch(pattern, word) for word in words) for pattern in patterns):
            return ours
    return None
