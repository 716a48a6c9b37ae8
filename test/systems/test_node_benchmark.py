import re
import subprocess
import sys


def test_it_reports_each_figure_of_a_real_node(tmp_path):
    command = [sys.executable, "-m", "stitcher_ros", "bench", "--node", "--count", "2"]
    bench = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert bench.returncode == 0, bench.stdout + bench.stderr

    def row(name):
        return [
            float(word)
            for word in re.search(rf"^ +{name} +([\d. ]+)$", bench.stdout, re.MULTILINE)[1].split()
        ]

    assert 0 < row("planning")[0] < row("callback to trajectory")[0]
    assert row("m")[-1] == 120 and min(row("MB")) > 50
