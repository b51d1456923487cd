"""How many queries `dubins` solves, and how many of them with the full heading tolerance."""

from __future__ import annotations

import itertools
import time
from collections import Counter
from typing import Any

import numpy as np

import robust_planner as rp
from benchmarks import common

OUTCOMES = ("full tolerance", "less", "none", "refused", "timed out")


def outcome(planner: rp.Planner[Any], grid: rp.Grid, query: Any) -> str:
    try:
        details = planner.plan(grid, query[:3], query[3:]).details
    except rp.PlanningError as error:
        return "timed out" if error.reason == "timeout" else "refused"
    if details.get("robust", True):
        return "full tolerance"
    return "less" if details["heading_tolerance"] else "none"


def main() -> None:
    parser = common.argument_parser(__doc__)
    defaults = rp.make_planner("dubins").parameters
    for name in ("turning_radius", "heading_tolerance", "position_tolerance", "time_limit"):
        flag, default = "--" + name.replace("_", "-"), getattr(defaults, name)
        parser.add_argument(flag, type=float, nargs="+", default=[default])
    arguments = parser.parse_args()
    scenarios, rows = common.scenarios(arguments), []
    for radius, heading, position, limit in itertools.product(
        arguments.turning_radius,
        arguments.heading_tolerance,
        arguments.position_tolerance,
        arguments.time_limit,
    ):
        planner = rp.make_planner(
            "dubins",
            turning_radius=radius,
            heading_tolerance=heading,
            position_tolerance=position,
            time_limit=limit,
            goal_tolerance=0,
            goal_yaw_tolerance=0,
        )
        counts, times = Counter[str](), []
        for scenario in common.progress(scenarios, f"turning radius {radius:g} m"):
            grid = rp.load_map(scenario.map_file)
            planner.prepare(grid)
            for query in scenario.queries:
                began = time.process_time()
                counts[outcome(planner, grid, query)] += 1
                times.append((time.process_time() - began) * 1e3)
        figures = [f"{took:.1f}" for took in np.percentile(times, [50, 95, 100])]
        rows.append([radius, heading, position, *(counts[name] for name in OUTCOMES), *figures])
    settings = ["turning radius", "heading tolerance", "position tolerance"]
    common.print_table([*settings, *OUTCOMES, "median ms", "p95", "longest"], rows)


if __name__ == "__main__":
    main()
