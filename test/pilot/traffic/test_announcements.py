"""Announcements that are malformed, oversized, stale or from another clock."""

import numpy as np
import pytest
from scenery import open_air

from stitcher_ros import Pilot, PlanningError, State
from stitcher_ros.pilot.traffic.announcement import MAX_BYTES
from stitcher_ros.pilot.traffic.fleet import MAX_NEIGHBOURS

WORLD = open_air()


def pilot_at(name, position, time=10.0):
    pilot = Pilot(WORLD, name=name)
    pilot.observe(State(position), time)
    pilot.update(time)
    return pilot


def busy_message():
    other = pilot_at("other", (5, 5, 0))
    other.go_to((9, 9, 0))
    other.update(10.0)
    return other.announce(10.0)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda message: b"", "cut short"),
        (lambda message: message[:-8], "length does not fit"),
        (lambda message: b"XXXX" + message[4:], "format"),
        (lambda message: message[:-8] + np.float64("nan").tobytes(), "not finite"),
        (lambda message: message + bytes(MAX_BYTES), "the limit is"),
        (lambda message: message.hex(), "must be bytes"),
        (lambda message: None, "must be bytes"),
    ],
)
def test_a_bad_announcement_is_refused_with_its_cause(spoil, words):
    pilot = pilot_at("one", (0, 0, 0))
    pilot.hear(spoil(busy_message()), 10.0)
    assert pilot.status.code == "invalid_traffic" and words in pilot.status.message


def test_no_damaged_byte_keeps_a_pilot_from_flying_on():
    random, message = np.random.default_rng(0), busy_message()
    for place in [*range(120), *random.integers(len(message), size=30)]:
        pilot, damaged = pilot_at("one", (0, 0, 0)), bytearray(message)
        damaged[place] = random.integers(256)
        pilot.hear(damaged, 10.0)
        pilot.go_to((0, 3, 0))
        assert pilot.update(10.0).trajectory.state_at(0).position == pytest.approx(0)


def test_a_clock_that_is_ahead_is_named_until_it_is_mended():
    pilot, other = pilot_at("one", (0, 0, 0)), pilot_at("other", (5, 0, 0), 70.0)
    pilot.hear(other.announce(70.0), 10.0)
    pilot.update(10.0)
    assert pilot.status.code == "clocks_disagree" and "60.00 s" in pilot.status.message
    for now in np.arange(10.1, 12, 0.1):
        for each, position in ((pilot, (0, 0, 0)), (other, (5, 0, 0))):
            each.observe(State(position), now)
            each.update(now)
        if message := other.announce(now):
            pilot.hear(message, now)
    assert pilot.status.code == "ok"


def test_an_old_copy_changes_nothing():
    pilot, other = pilot_at("one", (0, 0, 0)), pilot_at("other", (5, 0, 0), 9.5)
    old, new = other.announce(9.5), other.announce(10.0)
    for message in (new, old, new):
        pilot.hear(message, 10.0)
    pilot.update(10.0)
    assert pilot.status.code == "ok"


def test_neighbours_past_the_limit_are_refused_and_nothing_is_committed_blind():
    pilot = pilot_at("one", (0, 0, 0))
    for index in range(MAX_NEIGHBOURS + 1):
        pilot.hear(pilot_at(f"uav{index}", (20, index / 10, 0)).announce(10.0), 10.0)
    assert f"the limit is {MAX_NEIGHBOURS}" in pilot.status.message
    pilot.go_to((0, 3, 0))
    pilot.update(10.0)
    for now in np.arange(10.05, 10.9, 0.05):
        pilot.announce(now)
        assert pilot.update(now).trajectory.duration == 0
    assert (pilot.status.state, pilot.status.code) == ("blocked", "invalid_traffic")


@pytest.mark.parametrize(
    "options", [{"name": "a\nb"}, {"name": "x" * 65}, {"separation": 0}, {"max_delay": -1}]
)
def test_bad_fleet_options_are_refused(options):
    with pytest.raises(PlanningError, match=next(iter(options))):
        Pilot(WORLD, **options)
