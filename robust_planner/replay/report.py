"""The JSON report of a replay, and its use as a baseline for a later one."""

from __future__ import annotations

import contextlib
import json
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from robust_planner.errors import InputError
from robust_planner.files.text import FilePath, as_path, blamed_on
from robust_planner.parameters import Parameters, parameter
from robust_planner.replay.player import Attempt

FORMAT, VERSION = "robust_planner replay", 1
_MAX_BASELINE_BYTES = 4 << 30
_ROUNDING = 1e-9

Entry = dict[str, Any]


def entry_of(attempt: Attempt, start_ns: int) -> Entry:
    """Return an attempt as the report lists it."""
    plan, recorded = attempt.plan, attempt.recorded
    return {
        "time": (attempt.time_ns - start_ns) / 1e9,
        "time_ns": attempt.time_ns,
        "trigger": attempt.trigger,
        "outcome": attempt.outcome,
        "message": attempt.message,
        "frame": attempt.frame,
        "partial": bool(plan and plan.partial),
        "length": plan and plan.length,
        "min_clearance": plan and plan.min_clearance,
        "footprint_clearance": plan and plan.footprint_clearance,
        "planning_time": attempt.planning_time,
        "poses": plan.poses.tolist() if plan else [],
        "details": plan.details if plan else {},
        "recorded": recorded and vars(recorded) | {"poses": recorded.poses.tolist()},
    }


@contextlib.contextmanager
def report_writer(
    path: Path, about: Callable[[], Mapping[str, Any]]
) -> Iterator[Callable[[Entry], None]]:
    """Yield a function that writes one entry, so that none is held. `about` is asked at the end."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"format": "{FORMAT}", "version": {VERSION}, "plans": [')
        separator = "\n"

        def write(entry: Entry) -> None:
            nonlocal separator
            file.write(separator + json.dumps(entry, allow_nan=False))
            separator = ",\n"

        yield write
        file.write("\n]," + json.dumps(about(), indent=1, default=repr).removeprefix("{") + "\n")


@dataclass(frozen=True)
class Tolerances(Parameters):
    """How much worse than the baseline's a plan may be."""

    length_tolerance: float = parameter(
        0.02, "The share by which a plan may be longer than the baseline's.", low=0.0
    )
    clearance_tolerance: float = parameter(
        0.02, "How much tighter than the baseline's a plan may be.", unit="m", low=0.0
    )


class Baseline:
    """The plans of an earlier report, each to be matched with the one made at the same time."""

    def __init__(self, path: FilePath, tolerances: Tolerances) -> None:
        self._tolerances = tolerances
        self._differences: list[tuple[float, str]] = []
        # By time as a double, which is all that some JSON tools keep of it.
        self._waiting: dict[float, deque[Entry]] = defaultdict(deque)
        with blamed_on(f"the baseline {path}"):
            for entry in _read_entries(as_path(path)):
                self._waiting[float(entry["time_ns"])].append(entry)

    def compare(self, entry: Entry) -> None:
        """Hold a new entry to its counterpart, if that succeeded."""
        waiting = self._waiting.get(float(entry["time_ns"]))
        if waiting and (old := waiting.popleft())["outcome"] == "success":
            self._differences += [(entry["time"], text) for text in self._faults(old, entry)]

    def regressions(self) -> list[str]:
        """Return a line for each plan that is worse than the baseline's, or was not made."""
        missing = [
            (old["time"], "no plan was attempted, but the baseline has one")
            for waiting in self._waiting.values()
            for old in waiting
            if old["outcome"] == "success"
        ]
        return [f"at {time:.2f} s: {text}" for time, text in sorted(self._differences + missing)]

    def _faults(self, old: Entry, new: Entry) -> Iterator[str]:
        if new["outcome"] != "success":
            yield f"now fails ({new['outcome']}): {new['message']}"
            return
        if new.get("partial") and not old.get("partial"):
            yield f"now partial: it ends {new['details']['goal_moved']:.2f} m short of the goal"
            return
        was, now = old["length"], new["length"]
        if now > was * (1 + self._tolerances.length_tolerance) + _ROUNDING:
            share = f" ({now / was - 1:+.1%})" if was else ""
            yield f"longer: {was:.3f} m -> {now:.3f} m{share}"
        was, now = old["min_clearance"], new["min_clearance"]
        if now < was - self._tolerances.clearance_tolerance - _ROUNDING:
            yield f"tighter: clearance {was:.3f} m -> {now:.3f} m"
        was, now = _footprint_clearance(old), _footprint_clearance(new)
        if now < was - self._tolerances.clearance_tolerance - _ROUNDING:
            yield f"tighter: the footprint's clearance {was:.3f} m -> {now:.3f} m"


def _footprint_clearance(entry: Entry) -> float:
    """Return an entry's, or NaN, which no comparison holds for, if it has none."""
    gap = entry.get("footprint_clearance")
    return gap if isinstance(gap, (int, float)) else math.nan


def _read_entries(path: Path) -> list[Entry]:
    if not path.is_file() or path.stat().st_size > _MAX_BASELINE_BYTES:
        raise InputError(f"it must be a file of at most {_MAX_BASELINE_BYTES >> 30} GiB")
    try:
        report = json.loads(path.read_bytes(), object_hook=_without_bulk)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON ({error})") from error
    if not isinstance(report, dict) or report.get("format") != FORMAT:
        raise InputError("it is not a report; make one with --report")
    if report.get("version") != VERSION:
        raise InputError(f"it has version {report.get('version')}, and only {VERSION} is known")
    entries = report.get("plans")
    if not isinstance(entries, list) or not entries:
        raise InputError("it lists no plans")
    for index, entry in enumerate(entries):
        if not _is_sound(entry):
            raise InputError(f"plan {index} lacks its time, outcome, length or clearance")
    return entries


def _without_bulk(found: Entry) -> Entry:
    return {key: value for key, value in found.items() if key not in ("poses", "details")}


def _is_sound(entry: Any) -> bool:
    if not isinstance(entry, dict) or "outcome" not in entry:
        return False
    numbers = ["time", "time_ns"] + ["length", "min_clearance"] * (entry["outcome"] == "success")
    return all(isinstance(entry.get(k), (int, float)) and abs(entry[k]) < 1e30 for k in numbers)
