"""The few lines that sum up a replay."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

from robust_planner.replay.report import Entry


@dataclass
class _Paths:
    count: int = 0
    length: float = 0.0
    min_clearance: float = math.inf
    risk: float | None = None

    def add(self, path: Entry, risk: float | None) -> None:
        self.risk = self.risk if risk is None else (self.risk or 0.0) + risk
        self.count += 1
        self.length += path["length"]
        self.min_clearance = min(self.min_clearance, path["min_clearance"])

    def __str__(self) -> str:
        mean = self.length / self.count
        text = f"{mean:.2f} m long on average, at least {self.min_clearance:.2f} m clear"
        return text if self.risk is None else f"{text}, mean risk {self.risk / self.count:.2%}"


class Summary:
    """Counts the entries of a report as they pass, and keeps none but the first of each failure."""

    def __init__(self) -> None:
        self.outcomes: Counter[str] = Counter()
        self._first_failures: dict[str, Entry] = {}
        self._slowest = 0.0
        self._cut_short = self._partial = 0
        self._ours, self._recorded = _Paths(), _Paths()
        self._broken_rules: Counter[str] = Counter()

    def add(self, entry: Entry) -> None:
        """Count one entry."""
        self.outcomes[entry["outcome"]] += 1
        self._slowest = max(self._slowest, entry["planning_time"])
        self._cut_short += entry["outcome"] == "timeout" or entry["details"].get("cut_short", False)
        self._partial += entry["details"].get("partial", False)
        if entry["recorded"] and (rule := entry["recorded"].get("broken_rule")):
            self._broken_rules[rule] += 1
        if entry["outcome"] != "success":
            self._first_failures.setdefault(entry["outcome"], entry)
        elif entry["recorded"]:
            self._ours.add(entry, entry["details"].get("collision_risk"))
            self._recorded.add(entry["recorded"], entry["recorded"]["collision_risk"])

    def __str__(self) -> str:
        share = f"{self.outcomes['success']} of {self.outcomes.total()}"
        lines = [f"{share} plans succeeded; the slowest took {self._slowest * 1e3:.1f} ms"]
        for outcome, first in self._first_failures.items():
            count = self.outcomes[outcome]
            lines.append(f"  {count} {outcome}, first at {first['time']:.2f} s: {first['message']}")
        if self._partial:
            lines.append(f"  {self._partial} partial, ending short of the goal")
        if self._cut_short:
            lines.append(f"  {self._cut_short} ran into time_limit, and may differ in another run")
        if self._ours.count:
            lines.append(f"beside {self._ours.count} recorded plans:")
            lines += [f"  ours      {self._ours}", f"  recorded  {self._recorded}"]
        for rule, count in self._broken_rules.items():
            lines.append(f"a recorded plan {rule}" + f" ({count} times)" * (count > 1))
        return "\n".join(lines)
