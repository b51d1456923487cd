"""Gazebo 11, in the tree that install.sh makes, stepped from Python through relay.cc."""

import contextlib
import hashlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from test.gazebo import world

_PATIENCE = 120.0
_RELAY = Path(__file__).with_name("relay.cc")
_BUILD = "g++ -std=c++17 -shared -fPIC {0}.cc $(pkg-config --cflags --libs gazebo) -o {0}.so"
# Gazebo announces itself on every interface, so it gets a network with none but loopback.
_ENTER = """
ip link set lo up && mount -t proc proc "$1/proc" && mount --rbind /dev "$1/dev" &&
exec chroot "$1" env -i HOME=/root PATH=/usr/bin:/bin RELAY_FD="$2" sh -c "$3"
"""
_SERVE = """
. /usr/share/gazebo/setup.sh
GAZEBO_MODEL_DATABASE_URI= GAZEBO_IP=127.0.0.1 IGN_IP=127.0.0.1 exec gzserver --verbose {}
"""


class State(NamedTuple):
    time: float
    pose: tuple
    contacts: int
    """How many touches the bumper has felt so far."""


def installed_root():
    """The tree that GAZEBO_ROOT names, or None."""
    root = os.environ.get("GAZEBO_ROOT")
    return Path(root) if root else None


def _built_relay(root):
    """Compile the relay unless it has been, and return its path inside the tree."""
    stem = f"/opt/relay-{hashlib.sha256(_RELAY.read_bytes()).hexdigest()[:12]}"
    if not Path(f"{root}{stem}.so").exists():
        shutil.copyfile(_RELAY, f"{root}{stem}.cc")
        subprocess.run(["chroot", root, "sh", "-c", _BUILD.format(stem)], check=True)
    return f"{stem}.so"


class Simulator:
    """A running world, which waits after each 50 ms of simulated time for `step`."""

    def __init__(self, link, log):
        self._link, self._log = link, log
        self.state = self._read()

    def step(self, speed, turn_rate, new_model=""):
        """Drive on for one period, and insert an SDF model if one is given."""
        left, right = (
            (speed + side * turn_rate * world.TRACK / 2) / world.WHEEL_RADIUS for side in (-1, 1)
        )
        model = new_model and f'<sdf version="1.6">{new_model}</sdf>'
        print(left, right, model, file=self._link, flush=True)
        self.state = self._read()

    def _read(self):
        line = ""
        with contextlib.suppress(TimeoutError):
            line = self._link.readline()
        assert line, f"Gazebo does not answer:\n{self._log.read_text()}"
        time, x, y, yaw, contacts = map(float, line.split())
        return State(time, (x, y, yaw), int(contacts))


@contextlib.contextmanager
def simulation(root, grid, start):
    """Run the grid's world, with the robot at `start`."""
    ours, theirs = socket.socketpair()
    ours.settimeout(_PATIENCE)
    with tempfile.TemporaryDirectory(dir=root / "tmp") as folder, ours, ours.makefile("rw") as link:
        scene, log = Path(folder, "map.world"), Path(folder, "log")
        scene.write_text(world.world(grid, start, _built_relay(root)))
        serve = _SERVE.format(f"/{scene.relative_to(root)}")
        enter = ["sh", "-c", _ENTER, "sh", root, str(theirs.fileno()), serve]
        with theirs, log.open("w") as output:
            server = subprocess.Popen(
                ["unshare", "--mount", "--net", *enter],
                pass_fds=[theirs.fileno()],
                stdout=output,
                stderr=output,
            )
        try:
            yield Simulator(link, log)
        finally:
            server.kill()
            server.wait()
