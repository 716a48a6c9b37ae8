"""Hosts in network namespaces of their own, joined by links that delay and lose packets.

The caller is itself in a new namespace (see `isolated`), so nothing here can reach any other machine.
"""

import shutil
import subprocess
import time
from pathlib import Path

_TOOLS = ("unshare", "nsenter", "ip", "vde_switch", "wirefilter")
# Whatever is started in there ends with its first process.
_ISOLATION = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]


def why_not():
    """What keeps this machine from making such a network, if anything does."""
    if missing := [tool for tool in _TOOLS if not shutil.which(tool)]:
        return f"{', '.join(missing)} is missing (apt-get install iproute2 vde-switch vde-wirefilter)"
    trial = subprocess.run(isolated("ip", "tuntap", "add", "mode", "tap"), capture_output=True, text=True)
    return f"network namespaces cannot be made here: {trial.stderr.strip()}" if trial.returncode else None


def isolated(*command):
    return [*_ISOLATION, *map(str, command)]


class Network:
    """A switch, to which the caller is joined without faults."""

    def __init__(self, folder):
        self._socket, self._hosts, self._links = Path(folder) / "switch", 0, []
        self._add_tap([])
        command = ["vde_switch", "--daemon", "--tap", "eth0", "--sock", self._socket]
        subprocess.run(command, stdin=subprocess.DEVNULL, check=True)
        _wait_until(lambda: (self._socket / "ctl").exists() and _is_up([]))

    def add_host(self, delay_ms, loss_percent):
        """The words that run a command on a new host, whose link has these faults in each direction."""
        holder = subprocess.Popen(["unshare", "--net", "sleep", "infinity"])
        _wait_until(
            lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != Path("/proc/self/ns/net").readlink()
        )
        host = ["nsenter", f"--target={holder.pid}", "--net"]
        self._add_tap(host)
        # It counts in whole milliseconds of the clock, so it may hold a packet for up to one less than asked.
        faults = ["-d", str(delay_ms + 1), "-l", str(loss_percent)]
        link = ["wirefilter", "-v", f"{self._socket}:tap://eth0", *faults]
        # It ends when its input does, so that is kept open.
        self._links.append(subprocess.Popen([*host, *link], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL))
        _wait_until(lambda: _is_up(host))
        return host

    def _add_tap(self, host):
        self._hosts += 1
        steps = (
            "link set lo up\ntuntap add dev eth0 mode tap\n"
            f"address add 10.77.0.{self._hosts}/24 dev eth0\nlink set eth0 up\n"
            "route add 224.0.0.0/4 dev eth0\n"
        )
        subprocess.run([*host, "ip", "-batch", "-"], input=steps, text=True, check=True)


def _is_up(host):
    """The kernel says so up to a second after a tap is opened. DDS never uses a link that it found down."""
    return b"state UP" in subprocess.run([*host, "ip", "link", "show", "eth0"], capture_output=True).stdout


def _wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)
