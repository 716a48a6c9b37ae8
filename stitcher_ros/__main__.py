"""`python -m stitcher_ros` is the `stitcher` command."""

import sys

from stitcher_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
