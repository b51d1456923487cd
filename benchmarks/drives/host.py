"""The client of the program in host/, which runs Nav2's plugins one call at a time."""

from __future__ import annotations

import json
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from ament_index_python.packages import get_package_share_directory

from benchmarks.drives.body import Array
from benchmarks.drives.setups import OURS, Setup
from benchmarks.drives.world import World

PROGRAM = Path(__file__).parents[2] / "build" / "nav2" / "drives" / "host"


class HostError(Exception):
    """The program ended, as it does when a plugin is missing or refuses a parameter."""


class RefusalError(Exception):
    """The planner found no path, or the controller no velocity."""


class Host:
    """See host/navigation.hpp for what each call does."""

    def __init__(
        self, process: subprocess.Popen[str], setup: Setup, world: World, log: Path
    ) -> None:
        self._process, self._setup, self._log = process, setup, log
        rows, columns = world.is_blocked.shape
        self._send(
            rows=rows,
            columns=columns,
            resolution=world.resolution,
            origin=world.origin,
            is_blocked=world.is_blocked.ravel(),
        )

    def begin(self) -> None:
        # Nav2's planners remember no earlier request, and Smac takes seconds to configure.
        self._ask("begin", keep_planner=self._setup.planner != OURS)

    def parameter_names(self) -> list[str]:
        return self._ask("parameter_names")

    def place(self, seconds: float, actual: Array, believed: Array) -> None:
        self._ask("place", seconds=seconds, actual=actual, believed=believed)

    def update_local_costmap(self) -> None:
        self._ask("update_local_costmap")

    def plan(self, goal: Array) -> Array:
        return np.array(self._ask("plan", goal=goal))

    def has_arrived(self, velocity: Array) -> bool:
        return self._ask("has_arrived", velocity=velocity)

    def steer(self, velocity: Array) -> Array:
        return np.array(self._ask("steer", velocity=velocity))

    def _send(self, **fields: object) -> None:
        with suppress(BrokenPipeError):  # The missing reply is reported, with the log.
            print(
                json.dumps(fields, default=np.ndarray.tolist), file=self._process.stdin, flush=True
            )

    def _ask(self, verb: str, **arguments: object) -> Any:
        self._send(verb=verb, **arguments)
        line = self._process.stdout.readline()
        if not line:
            status = self._process.wait()
            last_words = "\n".join(self._log.read_text().splitlines()[-3:])
            raise HostError(f"'{verb}' ended with status {status}. {self._log} ends:\n{last_words}")
        reply = json.loads(line)
        if "refusal" in reply:
            raise RefusalError(reply["refusal"])
        return reply["result"]


@contextmanager
def hosting(setup: Setup, world: World, log: Path) -> Iterator[Host]:
    """Run the program for the length of the block. Its parameters are left beside the log."""
    parameters = log.with_suffix(".yaml")
    parameters.write_text(_parameter_file(setup))
    with log.open("w") as errors:
        process = subprocess.Popen(
            [PROGRAM, "--ros-args", "--params-file", parameters, "--disable-external-lib-logs"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=os.environ | {"RCUTILS_LOGGING_USE_STDOUT": "0"},
        )
    try:
        yield Host(process, setup, world, log)
    finally:
        process.communicate()  # The end of its input ends it.


def _parameter_file(setup: Setup) -> str:
    nodes = setup.parameters_by_node()
    sections = {f"/**/{node}": {"ros__parameters": values} for node, values in nodes.items()}
    # JSON is YAML too, and has none of the aliases that ROS can't read.
    text = json.dumps(sections, indent=2)
    return re.sub(r"\$\(find-pkg-share (\w+)\)", lambda m: get_package_share_directory(m[1]), text)
