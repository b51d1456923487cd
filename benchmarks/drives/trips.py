"""The trips: the benchmark's own, or those of a folder."""

from __future__ import annotations

import csv
import functools
import itertools
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ament_index_python.packages import get_package_share_directory

from benchmarks.common import BUNDLED
from benchmarks.drives.body import Array, Body
from benchmarks.drives.sampling import sampled_trips
from benchmarks.drives.world import World

OWN_MAPS = {"depot": "nav2_bringup", "office": None, "stockroom": None}  # With their packages.
TRIPS_A_MAP = 10


@dataclass(frozen=True)
class Trip:
    map_file: Path
    number: int  # Its row in the file, from 0.
    start: Array
    goal: Array

    @property
    def map(self) -> str:
        return self.map_file.stem


@functools.cache
def own_trips(body: Body, map_name: str) -> list[Trip]:
    """Return a body's trips on one of OWN_MAPS. They are the same in every run."""
    package = OWN_MAPS[map_name]
    try:
        folder = Path(get_package_share_directory(package), "maps") if package else BUNDLED
    except LookupError as error:
        raise SystemExit(f"{map_name} is a map of {package}: install it, or use --maps.") from error
    map_file = folder / f"{map_name}.yaml"
    ends = sampled_trips(World(map_file), body, zlib.crc32(map_name.encode()))
    return [
        Trip(map_file, number, *each)
        for number, each in enumerate(itertools.islice(ends, TRIPS_A_MAP))
    ]


def read_trips(folder: Path, robot: str) -> list[Trip]:
    """Return the trips of FOLDER/drives/ROBOT/MAP.csv, on the maps FOLDER/maps/MAP.yaml."""
    own_folder = folder / "drives" / robot
    files = sorted(own_folder.glob("*.csv"))
    if not files:
        raise SystemExit(
            f"There are no trips in {own_folder}. Name a folder that has drives/{robot}/MAP.csv "
            "and maps/MAP.yaml, or none for the benchmark's own trips."
        )
    return [trip for file in files for trip in _read(file, folder / "maps" / f"{file.stem}.yaml")]


def _read(file: Path, map_file: Path) -> list[Trip]:
    if not map_file.is_file():
        raise SystemExit(f"{file} needs the map {map_file}, which is missing.")
    rows = csv.DictReader(file.read_text().splitlines())
    try:
        return [
            Trip(map_file, number, _pose(row, "start"), _pose(row, "goal"))
            for number, row in enumerate(rows)
        ]
    except (KeyError, TypeError, ValueError) as error:
        raise SystemExit(f"{file}, line {rows.line_num}, is not a trip: {error!r}") from error


def _pose(row: dict[str, str], end: str) -> Array:
    return np.array([float(row[f"{end}_{axis}"]) for axis in ("x", "y", "yaw")])
