"""Small maps to try the planners on, each with a few queries. `generate.py` draws them."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from robust_planner.arrays import Pose, as_pose
from robust_planner.files import load_map
from robust_planner.grid import Grid
from robust_planner.parameters import Spec

MAP_NAMES = ("office", "stockroom", "garden")
FOLDER = Path(__file__).parent
"""Holds NAME.yaml, NAME.png and NAME.csv for each map."""
STOCKROOM_ZONES = FOLDER / "stockroom_zones.json"
"""A value for `zones` on the stockroom map, with a zone of each kind."""

_NAME = Spec("map", str, None, "", choices=MAP_NAMES)


def bundled_map(name: str = "office") -> Grid:
    """Return one of the maps in MAP_NAMES."""
    return load_map(FOLDER / f"{_NAME.coerce(name)}.yaml")


def bundled_queries(name: str = "office") -> list[tuple[Pose, Pose]]:
    """Return starts and goals for that map. The first pair shows the map best."""
    rows = np.loadtxt(FOLDER / f"{_NAME.coerce(name)}.csv", delimiter=",", skiprows=1)
    return [(as_pose(row[:3], "start"), as_pose(row[3:], "goal")) for row in rows]
