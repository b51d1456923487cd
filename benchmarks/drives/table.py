"""Sums the scores up, with a row for each robot, controller and planner."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict

from benchmarks.common import print_table
from benchmarks.drives.drive import Ending
from benchmarks.drives.scores import Score
from benchmarks.drives.setups import OURS

_HEADER = (
    "Robot",
    "Controller",
    "Planner",
    "Good",
    "Touched",
    "Median s",
    "Gear changes",
    "First planned",
    "Time over Nav2's best",
    "Worst miss, m",
    "Did not arrive",
)


def print_summary(scores: list[Score]) -> None:
    groups: dict[tuple[str, str], dict[str, list[Score]]] = defaultdict(lambda: defaultdict(list))
    for score in scores:
        groups[score.robot, score.controller][score.planner].append(score)
    rows = []
    for planners in groups.values():
        rivals = [drives for planner, drives in planners.items() if planner != OURS]
        rows += [_row(drives, rivals) for drives in planners.values()]
    print_table(_HEADER, rows)


def _row(drives: list[Score], rivals: list[list[Score]]) -> list[object]:
    good = [drive for drive in drives if drive.is_good]
    failures = Counter(drive.ending for drive in drives if drive.ending != Ending.ARRIVED)
    excesses = [excess for rival in rivals if (excess := _time_over(good, rival)) is not None]
    return [
        *drives[0].row,
        f"{len(good)} of {len(drives)}",
        sum(drive.touched for drive in drives),
        f"{statistics.median(drive.seconds for drive in good):.1f}" if good else "",
        sum(drive.gear_changes for drive in drives),
        sum(drive.first_plan_gear_changes for drive in drives),
        f"{max(excesses):+.1%}" if excesses else "",
        f"{max(drive.metres_from_goal for drive in good):.2f}" if good else "",
        ", ".join(f"{count} {ending}" for ending, count in failures.most_common()),
    ]


def _time_over(good: list[Score], rival: list[Score]) -> float | None:
    """Compare only the drives that both did well, so that failing a long trip gains nothing."""
    theirs = {drive.case: drive.seconds for drive in rival if drive.is_good}
    shared = [drive for drive in good if drive.case in theirs]
    their_total = sum(theirs[drive.case] for drive in shared)
    return sum(drive.seconds for drive in shared) / their_total - 1 if their_total else None
