"""The layout of a .bt file.

After a header come the inner nodes, depth first. Each is 16 bits: two for each of its eight children.
"""

import numpy as np

SIGNATURE = b"# Octomap OcTree binary file"
# A comment that marks a saved live map. The place in the world of the tree's origin follows, in metres.
LIVE_MARK = b"# stitcher_ros live map, whose unknown space is solid. Its origin is at"
DEPTH = 16  # Levels below the root. The origin lies in the middle of the root's cube.
UNKNOWN, FREE, OCCUPIED, INNER = range(4)
OCTANTS = (np.arange(8)[:, None] >> np.arange(3) & 1).astype(np.int32)  # (8, 3), by child.
