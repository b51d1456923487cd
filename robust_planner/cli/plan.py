"""Plan one path on a map."""

from __future__ import annotations

import argparse
import time
from typing import Any

from robust_planner.arrays import Pose
from robust_planner.cli import options
from robust_planner.cli.output import (
    caveats,
    clearance_of,
    failure_as_dict,
    plan_as_dict,
    print_json,
    print_risk,
)
from robust_planner.errors import PlanningError
from robust_planner.files import load_goals
from robust_planner.grid import Grid
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    options.add_query(parser, or_nearest=True)
    parser.add_argument("--json", action="store_true", help="print the plan as one JSON object")
    options.add_plot(parser)
    options.add_parameters(parser)


def run(args: argparse.Namespace) -> int:
    """Plan, print and draw."""
    planner = options.build_planner(options.read_parameters(args))
    grid = options.read_map(args)
    goal = args.goal or load_goals(args.nearest)
    options.check_plot(args, args.params, args.nearest)
    try:
        plan, prepare_time, plan_time = timed_plan(planner, grid, args.start, goal)
    except PlanningError as error:
        if args.json:
            print_json(failure_as_dict(error))
        raise

    if args.json:
        print_json(plan_as_dict(plan))
    else:
        print(
            f"{planner.name}: {plan.length:.2f} m in {len(plan.poses)} poses, "
            f"{clearance_of(plan)}\n"
            f"planned in {plan_time * 1e3:.1f} ms, "
            f"after {prepare_time * 1e3:.1f} ms to prepare the map"
        )
        print_risk(plan)
        if (index := plan.goal_index) is not None:
            x, y = goal[index][:2]
            print(f"the nearest is goal {index + 1} of {len(goal)}, at ({x:.2f}, {y:.2f})")
        for caveat in caveats(plan):
            print(f"note: {caveat}")
    if args.plot is not None:
        from robust_planner.plot import plot_plan

        plot_plan(args.plot, grid, plan)
    return 0


def timed_plan(
    planner: Planner[Any], grid: Grid, start: Pose, goal: Pose | list[tuple[float, ...]]
) -> tuple[Plan, float, float]:
    """Return a plan, the seconds spent preparing the map, and the seconds spent on the query.

    Given a list of goals, it plans to the nearest.
    """
    began = time.perf_counter()
    planner.prepare(grid)
    prepared = time.perf_counter()
    if isinstance(goal, list):
        plan = planner.plan_to_nearest(grid, start, goal)
    else:
        plan = planner.plan(grid, start, goal)
    return plan, prepared - began, time.perf_counter() - prepared
