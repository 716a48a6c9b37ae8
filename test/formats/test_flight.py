"""A flight's CSV, as we write it and as spreadsheets save it again."""

import numpy as np
import pytest

from stitcher_ros import ObstacleMap, Planner, PlanningError, Trajectory, Vehicle
from stitcher_ros.formats.flight import Record, read_flight, write_flight


@pytest.fixture(scope="module")
def trajectory():
    world = ObstacleMap([(0, 0, 1)], bounds=((-3, -3, 0), (3, 3, 2)))
    return Planner(world).plan((-2, 0, 1), (2, 0.1, 1)).trajectory


@pytest.fixture(params=["planned", "flown", "with rotors"])
def record(request, trajectory):
    vehicle = Vehicle.named("x500") if request.param == "with rotors" else None
    record = Record.of(Trajectory(trajectory.path, trajectory.heading, vehicle))
    return record if request.param == "planned" else record._replace(flown=record.position + 0.01)


def table(record):
    columns = (*record, record.angular_acceleration, record.rotor_thrust)
    return np.column_stack([column for column in columns if column is not None])


def test_a_flight_reads_back_to_the_last_digit(tmp_path, record):
    write_flight(tmp_path / "new" / "a.csv", record)
    assert np.array_equal(table(read_flight(tmp_path / "new" / "a.csv")), table(record))
    assert np.array_equal(np.loadtxt(tmp_path / "new" / "a.csv", delimiter=",", skiprows=1), table(record))


def test_replacing_a_field_keeps_the_others_and_an_unknown_one_is_refused(record):
    assert np.array_equal(table(record._replace(times=record.times + 1))[:, 1:], table(record)[:, 1:])
    with pytest.raises(ValueError, match=r"unexpected field names: \['flwon'\]"):
        record._replace(flwon=record.position)


def test_a_trajectory_is_sampled_from_end_to_end(tmp_path, trajectory):
    write_flight(str(tmp_path / "a.csv"), trajectory, period=0.1)
    flight = read_flight(tmp_path / "a.csv")
    assert flight.position[[0, -1]] == pytest.approx(np.array([(-2, 0, 1), (2, 0.1, 1)]))
    assert 0.09 < np.diff(flight.times).max() <= 0.1
    assert flight.flown is None


def test_four_rotors_share_the_weight_of_a_hover(tmp_path):
    hover, vehicle = Trajectory.hover((1, 2, 3)), Vehicle.named("x500")
    write_flight(tmp_path / "a.csv", Trajectory(hover.path, hover.heading, vehicle))
    row = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert row.dtype.names[14:19] == (
        "yaw_rate",
        "angular_ax",
        "angular_ay",
        "angular_az",
        "rotor_front_left",
    )
    assert row.tolist()[18:] == pytest.approx([vehicle.mass * 9.81 / 4] * 4)


def test_a_hover_is_one_row(tmp_path):
    write_flight(tmp_path / "a.csv", Trajectory.hover((1, 2, 3)))
    assert read_flight(tmp_path / "a.csv").position.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("separator", "mark", "quote", "encoding", "ending"),
    [
        (",", ".", "", "utf-8-sig", "\r\n"),
        (";", ",", "", "cp1252", "\r\n"),
        (",", ",", '"', "utf-8", "\n"),
        ("\t", ".", "", "utf-16", "\r"),
    ],
)
def test_a_spreadsheet_may_save_it_again(tmp_path, record, separator, mark, quote, encoding, ending):
    """With 15 digits, whole numbers bare, the columns in another order, and one more of its own."""
    write_flight(tmp_path / "a.csv", record)
    header = (tmp_path / "a.csv").read_text().split("\n")[0].split(",")
    rows = [[quote + f"{value:.15G}".replace(".", mark) + quote for value in row] for row in table(record)]
    lines = [separator.join(["note", *row[::-1]]) for row in (header, *rows)]
    (tmp_path / "b.csv").write_bytes(ending.join(lines).encode(encoding))
    assert table(read_flight(tmp_path / "b.csv")) == pytest.approx(table(record), rel=1e-14)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:-100], "truncated"),
        (lambda text: text.replace("yaw_rate", "spin"), "no column named yaw_rate"),
        (lambda text: text.replace("\n0.0,", "\nnan,"), "sample 1 of"),
        (lambda text: text.replace("\n0.0,", "\n9.0,"), "backwards at sample 2"),
    ],
)
def test_a_spoiled_flight_is_refused(tmp_path, record, spoil, cause):
    write_flight(tmp_path / "a.csv", record)
    (tmp_path / "a.csv").write_text(spoil((tmp_path / "a.csv").read_text()))
    with pytest.raises(PlanningError, match=cause):
        read_flight(tmp_path / "a.csv")


def test_only_a_flight_is_written(tmp_path):
    with pytest.raises(PlanningError, match="is a Trajectory"):
        write_flight(tmp_path / "a.csv", np.zeros((3, 3)))
