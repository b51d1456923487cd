"""Plan one path on a map."""

from __future__ import annotations

import argparse
import time

from robust_planner.cli import options
from robust_planner.cli.output import caveats, plan_as_dict, print_json


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    parser.usage = "%(prog)s MAP --start X Y [YAW] --goal X Y [YAW] [options]"
    options.add_map(parser)
    options.add_pose(parser, "--start", "where the robot is", required=True)
    options.add_pose(parser, "--goal", "where it should be", required=True)
    parser.add_argument("--json", action="store_true", help="print the plan as one JSON object")
    options.add_plot(parser)
    options.add_parameters(parser)


def run(args: argparse.Namespace) -> int:
    """Plan, print and draw."""
    planner = options.build_planner(options.read_parameters(args))
    grid = options.read_map(args)
    options.check_plot(args, args.params)
    began = time.perf_counter()
    planner.prepare(grid)
    prepared = time.perf_counter()
    plan = planner.plan(grid, args.start, args.goal)
    planned = time.perf_counter()

    if args.json:
        print_json(plan_as_dict(plan))
    else:
        print(
            f"{planner.name}: {plan.length:.2f} m in {len(plan.poses)} poses, "
            f"at least {plan.min_clearance:.2f} m from every obstacle\n"
            f"planned in {(planned - prepared) * 1e3:.1f} ms, "
            f"after {(prepared - began) * 1e3:.1f} ms to prepare the map"
        )
        for caveat in caveats(plan):
            print(f"note: {caveat}")
    if args.plot is not None:
        from robust_planner.plot import plot_plan

        plot_plan(args.plot, grid, plan)
    return 0
