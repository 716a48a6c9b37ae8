"""OctoMap's binary trees (.bt): the reader, the writer, and what a saved live map adds to them."""

from stitcher_ros.formats.octomap.reader import read_octomap

__all__ = ["read_octomap"]
