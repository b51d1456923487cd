"""Paths that other planners have made for the same queries, and ours in the same form."""

from __future__ import annotations

import argparse
import contextlib
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray

Paths = dict[int, FloatArray]
"""Rows of x, y and yaw, by the index of each query that was solved."""

_SAME_START = 0.5  # m


def add_argument(parser: argparse.ArgumentParser) -> None:
    """Add the folder that `recorded` reads."""
    parser.add_argument(
        "--recorded",
        type=Path,
        metavar="FOLDER",
        help="other planners' paths: NAME.npz for each map, with an array for each PLANNER/QUERY",
    )


def recorded(folder: Path | None, scenario: common.Scenario) -> dict[str, Paths]:
    """Return each recorded planner's paths for a scenario's queries."""
    if folder is None:
        return {}
    if not (file := folder / f"{scenario.name}.npz").is_file():
        raise SystemExit(f"there are no recorded paths in {file}; choose maps with --maps")
    found: dict[str, Paths] = defaultdict(dict)
    with np.load(file) as saved:
        for key in sorted(saved):
            planner, _, index = key.partition("/")
            if int(index) < len(scenario.queries):
                path = found[planner][int(index)] = saved[key].astype(float)
                if math.dist(path[0, :2], scenario.queries[int(index), :2]) > _SAME_START:
                    raise SystemExit(f"{key} in {file} was recorded for another query")
    return dict(found)


def planned(name: str, grid: rp.Grid, scenario: common.Scenario, **options: Any) -> Paths:
    """Return one of our planners' paths for a scenario's queries."""
    planner, found = rp.make_planner(name, time_limit=60, **options), {}
    for index, query in enumerate(scenario.queries):
        with contextlib.suppress(rp.PlanningError):
            found[index] = planner.plan(grid, query[:3], query[3:]).poses
    return found
