"""Finds the trips: FOLDER/drives/ROBOT/MAP.csv has the ends, and FOLDER/maps/MAP.yaml the map."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.drives.body import Array


@dataclass(frozen=True)
class Trip:
    map_file: Path
    number: int  # Its row in the file, from 0.
    start: Array
    goal: Array

    @property
    def map(self) -> str:
        return self.map_file.stem


def read_trips(folder: Path, robot: str) -> list[Trip]:
    """Return the robot's trips on all maps."""
    own_folder = folder / "drives" / robot
    files = sorted(own_folder.glob("*.csv"))
    if not files:
        raise SystemExit(
            f"There are no trips in {own_folder}. They are not part of the project: name a folder "
            f"that has drives/{robot}/MAP.csv and maps/MAP.yaml, as docs/drives.md describes."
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
