"""The figures of one drive, and their CSV file."""

from __future__ import annotations

import csv
import math
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import get_type_hints

import numpy as np

from benchmarks.drives.body import Array
from benchmarks.drives.drive import Drive, Ending
from benchmarks.drives.setups import Setup
from benchmarks.drives.trips import Trip

# Less than these is standing still, in m/s, and a step that is mere rounding, in metres.
_CREEP, _ROUNDING = 0.01, 0.001


@dataclass(frozen=True)
class Score:
    robot: str
    controller: str
    planner: str
    map: str
    trip: int
    seed: int
    ending: str
    touched: int
    gear_changes: int
    first_plan_gear_changes: int
    seconds: float
    metres: float
    first_plan_metres: float
    min_gap: float
    metres_from_goal: float

    @property
    def is_good(self) -> bool:
        return self.ending == Ending.ARRIVED and not self.touched

    @property
    def row(self) -> tuple[str, str, str]:
        return self.robot, self.controller, self.planner

    @property
    def case(self) -> tuple[str, int, int]:
        """What the drives that can be compared have in common."""
        return self.map, self.trip, self.seed


def score(setup: Setup, trip: Trip, seed: int, drive: Drive, gaps: Array) -> Score:
    trail = np.array(drive.poses)
    first_plan = drive.plans[0] if drive.plans else trail[:1]
    # Only a steered robot's planners say by their yaws which way it is to face.
    planned = _sign_changes(_advances(first_plan), _ROUNDING) if setup.body.turning_radius else 0
    return Score(
        setup.robot,
        setup.controller,
        setup.planner,
        trip.map,
        trip.number,
        seed,
        ending=drive.ending.value,
        touched=int(gaps.min() == 0),
        gear_changes=_sign_changes(np.array(drive.velocities)[:, 0], _CREEP),
        first_plan_gear_changes=planned,
        seconds=drive.seconds,
        metres=_length(trail),
        first_plan_metres=_length(first_plan),
        min_gap=round(float(gaps.min()), 3),
        metres_from_goal=round(math.dist(trail[-1, :2], trip.goal[:2]), 3),
    )


def write_scores(file: Path, scores: list[Score]) -> None:
    with file.open("w", newline="") as stream:
        csv.writer(stream).writerows([[each.name for each in fields(Score)], *map(astuple, scores)])


def read_scores(file: Path) -> list[Score]:
    types = get_type_hints(Score)
    try:
        rows = csv.DictReader(file.read_text().splitlines())
        return [Score(**{name: kind(row[name]) for name, kind in types.items()}) for row in rows]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise SystemExit(f"{file} is not the scores.csv of a run: {error!r}") from error


def _length(poses: Array) -> float:
    return round(float(np.hypot(*np.diff(poses[:, :2], axis=0).T).sum()), 2)


def _advances(poses: Array) -> Array:
    """Return how far each step goes in the direction that the robot faces."""
    (dx, dy), yaws = np.diff(poses[:, :2], axis=0).T, poses[:-1, 2]
    return dx * np.cos(yaws) + dy * np.sin(yaws)


def _sign_changes(values: Array, least: float) -> int:
    return int(np.count_nonzero(np.diff(np.sign(values[abs(values) > least]))))
