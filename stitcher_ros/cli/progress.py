"""A bar on the terminal while a large file is read."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stitcher_ros.formats.progress import following

LARGE_BYTES = 10_000_000


@contextmanager
def reading_bar(path: str) -> Iterator[None]:
    """Show how far the block has read a file, or a bag's folder. A pipe or a log gets no bar."""
    file = Path(os.path.expanduser(path))
    is_large = os.path.isdir(file) or (os.path.isfile(file) and file.stat().st_size >= LARGE_BYTES)
    if not is_large or not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    look = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
    with (
        tqdm(desc=f"Reading {file.name}", total=1.0, bar_format=look, leave=False, miniters=0) as bar,
        following(lambda share: bar.update(min(share, 1.0) - bar.n)),
    ):
        yield
