"""What a program that drives `Pilot` by itself may count on."""

import re
from pathlib import Path

import pytest
from scenery import open_air

from stitcher_ros import Limits, Pilot, Planner, PlanningError, State
from stitcher_ros.pilot.executive.phases import TRANSITIONS
from stitcher_ros.pilot.status import Code, FlightState
from stitcher_ros.values.errors import ErrorCode

DOCS = Path(__file__).parents[2] / "docs"


def test_a_goal_is_planned_by_the_next_update_even_at_time_zero():
    pilot = Pilot(open_air(), Limits(max_speed=5))
    pilot.observe(State((0, 0, 1)), 0)
    assert pilot.update(0) is None
    pilot.go_to((9, 0, 0), via=[(4, 3, 1)], goal_yaw=1)
    flight = pilot.update(0)
    plan = Planner(open_air(), Limits(max_speed=5)).plan((0, 0, 1), (9, 0, 0), [(4, 3, 1)], 1)
    assert (flight.start_time, flight.trajectory.duration) == (0, plan.trajectory.duration)
    assert pilot.update(0.1) is flight
    assert (f"{pilot.status.state}", f"{pilot.status.code}") == ("flying", "ok")


@pytest.mark.parametrize(
    "arguments", [{"goal": (1, 2)}, {"goal": (1, 2, 3), "via": 5}, {"goal": (1, 2, 3), "goal_yaw": "north"}]
)
def test_a_refused_goal_is_a_status(arguments):
    pilot = Pilot(open_air())
    pilot.go_to(**arguments)
    assert pilot.update(1) is None
    assert (pilot.status.state, pilot.status.code, pilot.status.goal) == ("failed", "invalid_input", 1)


@pytest.mark.parametrize("arguments", [("map.pcd",), (None, {"max_speed": 5})])
def test_a_pilot_refuses_what_is_no_map_or_no_limits(arguments):
    with pytest.raises(PlanningError, match="The pilot needs"):
        Pilot(*arguments)


def test_the_manuals_diagram_is_the_table_of_transitions():
    drawn = set(
        re.findall(r"^ +(\w+) --> (\w+): (.*)$", (DOCS / "pilot.md").read_text(encoding="utf-8"), re.M)
    )
    expected = set()
    for event, moves in TRANSITIONS.items():
        from_any = len(moves) == 8 and len(set(moves.values())) == 1
        for old, new in moves.items():
            if from_any or old is not new:
                expected.add(("any" if from_any else old.state.value, new.state.value, event.value))
    assert drawn == expected


@pytest.mark.parametrize(
    ("page", "words"), [("pilot.md", FlightState), ("troubleshooting.md", [*ErrorCode, *Code])]
)
def test_the_manual_explains_every_state_and_code(page, words):
    text = (DOCS / page).read_text(encoding="utf-8")
    assert [word for word in words if f"`{word}`" not in text] == []
