import pytest
from px4_autopilot import (
    ARM,
    COMPASS_UNCALIBRATED,
    NO_GROUND_STATION,
    NO_MISSION,
    NO_SIGNAL_BEFORE_1_16,
    RETURN,
    SAFETY_BUTTON,
    Autopilot,
    mav,
)

from stitcher_ros.px4.link import Status
from stitcher_ros.px4.mavlink import MavlinkLink
from stitcher_ros.values.errors import PlanningError

pytest_plugins = ["px4_bench"]

EVERY_MODE, MISSION_ONLY = 0xFFFFFFFF, 1 << 3
ERROR, INFO = 3, 6


def test_only_the_checks_that_bar_offboard_mode_are_given_as_reasons(bench):
    bench.px4.failed_checks = [
        (SAFETY_BUTTON, ERROR, EVERY_MODE, 20),
        (NO_MISSION, ERROR, MISSION_ONLY, 18),
        (NO_GROUND_STATION, INFO, EVERY_MODE, 12),
        (COMPASS_UNCALIBRATED, ERROR, EVERY_MODE, 27),
    ]
    bench.run(0.1)
    _, message = bench.call(bench.bridge.take_off)
    assert message.endswith("It reports: the safety button has not been pressed; a failed compass check.")


def test_an_event_is_known_by_its_older_name(bench):
    bench.px4.failed_checks = [(NO_SIGNAL_BEFORE_1_16, ERROR, 1 << 14, 20)]
    bench.run(0.1)
    assert bench.call(bench.bridge.take_off)[1].endswith("It reports: no setpoints are arriving.")


def test_px4s_own_text_is_passed_on_where_it_sends_one(bench):
    bench.px4.answers[ARM] = mav.MAV_RESULT_DENIED
    bench.px4.mav.statustext_send(mav.MAV_SEVERITY_CRITICAL, b"Old news")
    bench.run(0.1)
    replies = bench.ask(bench.bridge.take_off)
    bench.run_until(lambda: any(command.command == ARM for command in bench.px4.commands))
    bench.px4.mav.statustext_send(mav.MAV_SEVERITY_CRITICAL, b"Arming denied: calibrating\t")
    bench.run(2)
    assert replies == [(False, "PX4 refused to arm (denied). It reports: Arming denied: calibrating.")]


def test_it_never_poses_as_a_ground_station(bench):
    bench.run(3)
    assert {beat.type for beat in bench.px4.heartbeats} == {mav.MAV_TYPE_ONBOARD_CONTROLLER}


def test_integer_and_real_parameters_are_read_and_kept_up_to_date(bench):
    bench.px4.parameters["MPC_XY_VEL_MAX"] = 7.5
    bench.run(0.1)
    assert bench.link.parameters == {"COM_OBL_RC_ACT": 5, "MPC_XY_VEL_MAX": 7.5}
    bench.px4.parameters["COM_OBL_RC_ACT"] = 3
    bench.run(6)
    assert bench.link.parameters["COM_OBL_RC_ACT"] == 3


def test_a_failsafe_shows_in_the_status(bench):
    bench.px4.armed, bench.px4.mode, bench.px4.failsafe = True, RETURN, True
    for _ in range(2):
        bench.px4.step(0.02)
    statuses = {report for report in bench.link.poll(0.0) if isinstance(report, Status)}
    assert statuses == {Status("Return", armed=True, landed=True, failsafe=True)}


def test_only_the_chosen_vehicle_is_heard_and_flown(make_bench):
    bench = make_bench(system_id=2)
    chosen = Autopilot(bench.port, system=2)
    chosen.position[0] = 30
    bench.autopilots.append(chosen)
    bench.hover()
    assert bench.estimate.position == pytest.approx([0, 30, 2.5], abs=0.02)
    assert bench.px4.commands == bench.px4.setpoints == []


def test_noise_and_other_components_do_not_disturb_a_flight(bench):
    bench.cruise()
    camera = mav.MAVLink(bench.px4, srcSystem=1, srcComponent=mav.MAV_COMP_ID_CAMERA)
    camera.heartbeat_send(mav.MAV_TYPE_CAMERA, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0)
    bench.px4.write(bytes(range(256)))
    bench.run(10)
    assert bench.state == ("holding", "ok")


def test_an_estimate_of_nan_is_no_estimate(bench):
    bench.hover().px4.position[0] = float("nan")
    bench.run(1.1)
    assert bench.state == ("released", "no_link")
    assert bench.estimate.position == pytest.approx([0, 0, 2.5], abs=0.02)


@pytest.mark.parametrize(
    "url", ["udpin:14540", "udpin:127.0.0.1:port", "udpin:127.0.0.1:99999", "/dev/no-such-port"]
)
def test_a_bad_url_is_refused_by_name(url):
    with pytest.raises(PlanningError, match=f"mavlink_url '{url}'"):
        MavlinkLink(url)
