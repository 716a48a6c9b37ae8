"""Files that we write."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from stitcher_ros.values.errors import invalid_input


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the file's folder, and report a failure to write in words."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise invalid_input(f"Cannot write {path}: {error.strerror or error}.") from error


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Numbers keep every digit, so that a trajectory reads back as it was planned."""
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
