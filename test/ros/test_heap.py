import platform
import subprocess
import sys

import pytest

SCANS = """
import resource, sys
from stitcher_ros.ros.heap import keep_freed_memory

if sys.argv[1] == "keep":
    keep_freed_memory()
for scan in range(20):
    if scan == 5:
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    copies = [b"x" * (7_000_000 + copy) for copy in range(4)]
    del copies
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc is told.")
def test_a_scan_faults_in_no_page_that_the_last_one_had():
    kept, returned = (
        int(subprocess.check_output([sys.executable, "-c", SCANS, way])) for way in ("keep", "no")
    )
    assert kept < returned / 10
