"""Visit many goals in a good order."""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from robust_planner.cli import options
from robust_planner.cli.output import (
    caveats,
    clearance_of,
    plan_as_dict,
    print_json,
    print_risk,
    print_table,
)
from robust_planner.errors import InputError
from robust_planner.files import load_goals
from robust_planner.grid import Grid
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.tours import plan_through, plan_tour
from robust_planner.tours.tour import as_tour


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    parser.usage = "%(prog)s MAP GOALS.csv [--start X Y [YAW]] [options]"
    options.add_map(parser)
    parser.add_argument("goals", metavar="GOALS.csv", help="one goal a line, as x,y or x,y,yaw")
    options.add_pose(parser, "--start", "where the robot is, if not at goal 1", required=False)
    for flag, text in {
        "--closed": "come back to the start",
        "--in-order": "visit the goals in the order of the file",
        "--keep-last": "visit the file's last goal last",
        "--skip-unreachable": "leave out the goals that cannot be reached",
        "--json": "print the plan as one JSON object",
    }.items():
        parser.add_argument(flag, action="store_true", help=text)
    options.add_plot(parser)
    options.add_parameters(parser)


def run(args: argparse.Namespace) -> int:
    """Order the goals, plan, print and draw."""
    planner = options.build_planner(options.read_parameters(args))
    grid, goals = options.read_map(args), load_goals(args.goals)
    options.check_plot(args, args.params, args.goals)
    began = time.perf_counter()
    if args.in_order:
        tour = _in_order(planner, grid, goals, args)
    else:
        tour = plan_tour(
            planner,
            grid,
            args.start,
            goals,
            closed=args.closed,
            keep_last=args.keep_last,
            skip_unreachable=args.skip_unreachable,
        )
    elapsed = time.perf_counter() - began

    if args.json:
        print_json(plan_as_dict(tour))
    else:
        print(
            f"{planner.name}: {len(tour.order or ())} goals in {tour.length:.2f} m, "
            f"{clearance_of(tour)}, in {elapsed * 1e3:.0f} ms"
        )
        print_risk(tour)
        _print_legs(tour)
    if args.plot is not None:
        _draw(args.plot, grid, tour, goals)
    return 0


def _in_order(
    planner: Planner[Any], grid: Grid, goals: Sequence[tuple[float, ...]], args: argparse.Namespace
) -> Plan:
    """Return the path through the goals as they are listed, with the details of a tour."""
    if args.closed or args.skip_unreachable:
        raise InputError("--in-order goes with neither --closed nor --skip-unreachable")
    first = 0 if args.start else 1
    planner.prepare(grid)
    plan = plan_through(planner, grid, args.start or goals[0], goals[first:])
    assert plan.last_reached_index is not None
    end = first + plan.last_reached_index + 1
    skipped = dict.fromkeys(range(end, len(goals)), "the path ends before it")
    # With no start, the robot stands at the first goal, which so counts as reached.
    return replace(as_tour(plan, list(range(first, end)), skipped), last_reached_index=end - 1)


def _print_legs(tour: Plan) -> None:
    arrivals = tour.arrivals or []
    names = [f"goal {index + 1}" for index in tour.order or ()] + ["start"] * bool(tour.closed)
    names += ["part way"] * (len(arrivals) - len(names))
    legs = tour.legs or [tour.details | {"length": tour.length}]
    rows, notes = [["to", "x (m)", "y (m)", "leg (m)"]], []
    for name, leg, arrival in zip(names, legs, arrivals, strict=True):
        rows.append([name, *(f"{n:.2f}" for n in (*tour.poses[arrival, :2], leg["length"]))])
        alone = Plan(tour.poses, tour.length, tour.min_clearance, leg)
        notes += [f"on the way to {name}, {text}" for text in caveats(alone)]
    print_table(rows)
    notes += [f"skipped goal {each['goal'] + 1}: {each['why']}" for each in tour.skipped or ()]
    for note in notes:
        print(f"note: {note}")


def _draw(path: str, grid: Grid, tour: Plan, goals: Sequence[tuple[float, ...]]) -> None:
    from robust_planner import plot

    order = tour.order or []
    figure, (axes,) = plot.map_figure(grid, around=tour.poses)
    plot.draw_layers(axes, plot.outline_layers(tour))
    plot.draw_path(axes, tour.poses, margin=plot.band_of(tour), label="tour")
    for index in order:
        plot.draw_pose(axes, goals[index], label="goal, by its number", text=str(index + 1))
    for index in (each["goal"] for each in tour.skipped or ()):
        plot.draw_pose(axes, goals[index], color="gray", label="skipped", text=str(index + 1))
    plot.draw_pose(axes, tour.poses[0], color=plot.COLORS[2], label="start")
    title = f"{tour.planner}: {len(order)} goals in {tour.length:.2f} m"
    plot.set_title(axes, title)
    plot.draw_legend(figure)
    plot.save_figure(figure, path)
