from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.ros.planner.log_filter import BURST, LogFilter


def flying(number, message="Flying.", code=Code.OK):
    return Status(FlightState.FLYING, code, message, number)


def test_a_stream_of_changes_is_logged_once_a_second_and_its_last_is_not_lost():
    log = LogFilter()
    logged = [step for step in range(200) if log.admits(flying(step, f"Flying to {step}."), step / 20)]
    assert logged[:BURST] == list(range(BURST)) and 10 <= len(logged) <= 10 + BURST
    assert log.overdue(11.0) == flying(199, "Flying to 199.")
    assert log.overdue(12.0) is None


def test_a_repeat_is_logged_only_after_a_pause_and_a_new_fault_always():
    log = LogFilter()
    assert [log.admits(flying(step), step / 20) for step in range(100)] == [True] + [False] * 99
    assert log.admits(flying(100), 9.0)
    for step in range(20):
        log.admits(flying(101 + step, str(step)), 9.0)
    assert log.admits(flying(121, "Stale.", Code.STALE_ODOMETRY), 9.0)
