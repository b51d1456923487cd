"""Run the planners side by side on one query."""

from __future__ import annotations

import argparse
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, Pose
from robust_planner.cli import options
from robust_planner.cli.output import (
    NO_PLAN,
    caveats,
    failure_as_dict,
    plan_as_dict,
    print_json,
    print_table,
)
from robust_planner.cli.plan import timed_plan
from robust_planner.errors import InputError, PlanningError
from robust_planner.grid import Grid, Terrain
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.registry import PLANNER_NAMES, planner_class

# Each figure's heading, and the factor and format that it is printed with.
_COLUMNS = {
    "length": ("length", 1, "{:.2f} m"),
    "min_clearance": ("least clearance", 1, "{:.2f} m"),
    "mean_clearance": ("mean clearance", 1, "{:.2f} m"),
    "tightest_turn": ("tightest turn", 1, "{:.2f} m"),
    "collision_risk": ("risk", 1, "{:.2%}"),
    "prepare_time": ("prepare", 1e3, "{:.1f} ms"),
    "plan_time": ("plan", 1e3, "{:.1f} ms"),
}
_LEAST_TURN = 1e-6


@dataclass(frozen=True)
class _Outcome:
    """One planner's plan and its figures, in metres and seconds, or why it has none."""

    name: str
    result: Plan | PlanningError | InputError
    figures: dict[str, float] = field(default_factory=dict)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    options.add_query(parser)
    parser.add_argument(
        "--planners", nargs="+", metavar="NAME", default=PLANNER_NAMES, help="default: all"
    )
    parser.add_argument("--json", action="store_true", help="print the plans as one JSON object")
    options.add_plot(parser)
    options.add_parameters(parser, choose_planner=False)


def run(args: argparse.Namespace) -> int:
    """Plan with each planner, and print one table. Succeed if any of them did."""
    words = ",".join(args.planners).split(",")
    names = dict.fromkeys(planner_class(word).name for word in words if word or len(words) == 1)
    values = options.read_parameters(args)
    grid = options.read_map(args)
    options.check_plot(args, args.params)
    outcomes = [_outcome(name, values, grid, args.start, args.goal) for name in names]
    refusals = [each.result for each in outcomes if isinstance(each.result, InputError)]
    if len(refusals) == len(outcomes):
        raise refusals[0]

    if args.json:
        print_json({each.name: _as_dict(each) for each in outcomes})
    else:
        keys = [key for key in _COLUMNS if key != "collision_risk" or _has_risks(outcomes)]
        header = ["planner", *(_COLUMNS[key][0] for key in keys)]
        print_table([header, *(_row(each, keys) for each in outcomes)])
        for each in outcomes:
            for caveat in caveats(each.result) if isinstance(each.result, Plan) else []:
                print(f"note: {each.name}: {caveat}")
    if args.plot is not None:
        _draw(args.plot, grid, outcomes, (args.start, args.goal))
    return 0 if any(each.figures for each in outcomes) else NO_PLAN


def _outcome(name: str, values: Mapping[str, Any], grid: Grid, start: Pose, goal: Pose) -> _Outcome:
    try:
        planner = options.build_planner(values, name)
        plan, prepare_time, plan_time = timed_plan(planner, grid, start, goal)
    except (PlanningError, InputError) as error:
        return _Outcome(name, error.with_traceback(None))  # Which would keep the planner's fields.
    figures = {
        "length": plan.length,
        "min_clearance": plan.min_clearance,
        "mean_clearance": _mean_clearance(_far_sighted(planner, grid), plan.poses),
        "tightest_turn": _tightest_turn(plan.poses),
        "prepare_time": prepare_time,
        "plan_time": plan_time,
    }
    if plan.collision_risk is not None:
        figures["collision_risk"] = plan.collision_risk
    return _Outcome(name, plan, figures)


def _has_risks(outcomes: list[_Outcome]) -> bool:
    return any("collision_risk" in each.figures for each in outcomes)


def _far_sighted(planner: Planner[Any], grid: Grid) -> Terrain:
    """Return a terrain whose clearance reaches equally far for every planner, unlike their own."""
    return Terrain(grid, planner.parameters, planner.margin, robot_radius=planner.robot_radius)


def _mean_clearance(terrain: Terrain, poses: FloatArray) -> float:
    """Return the clearance averaged over the path's length."""
    cells = terrain.grid.to_cells(poses[:, :2])
    # A planner with a wider margin measures further. They all measure this far.
    reach = terrain.reach - terrain.margin + terrain.robot_radius
    clearance = np.minimum(terrain.clearance_at(cells), reach) * terrain.grid.resolution
    if len(poses) == 1:
        return float(clearance[0])
    steps = np.linalg.norm(np.diff(cells, axis=0), axis=1)
    return float(np.average((clearance[1:] + clearance[:-1]) / 2, weights=steps))


def _tightest_turn(poses: FloatArray) -> float:
    """Return the least radius of the turns between steps. A corner's is under a cell or two."""
    steps = np.diff(poses[:, 0] + 1j * poses[:, 1])
    turns = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    arcs = (np.abs(steps[1:]) + np.abs(steps[:-1])) / 2
    turning = turns > _LEAST_TURN
    return float((arcs[turning] / turns[turning]).min(initial=math.inf))


def _as_dict(outcome: _Outcome) -> dict[str, Any]:
    if isinstance(outcome.result, Plan):
        return plan_as_dict(outcome.result) | outcome.figures
    return failure_as_dict(outcome.result)


def _row(outcome: _Outcome, keys: list[str]) -> list[str]:
    if not isinstance(outcome.result, Plan):
        return [outcome.name, "{reason}: {message}".format_map(failure_as_dict(outcome.result))]
    cells = [
        style.format(outcome.figures[key] * factor) if outcome.figures[key] < math.inf else "none"
        for key, (_, factor, style) in _COLUMNS.items()
        if key in keys
    ]
    return [outcome.name, *cells]


def _draw(path: str, grid: Grid, outcomes: list[_Outcome], ends: tuple[Pose, Pose]) -> None:
    from robust_planner import plot

    paths = [each.result.poses for each in outcomes if isinstance(each.result, Plan)]
    columns = math.ceil(math.sqrt(len(outcomes)))
    figure, panels = plot.map_figure(
        grid,
        len(outcomes),
        columns=columns,
        width=3.0 + 4.0 * columns,
        around=np.vstack([ends, *paths]),
    )
    for axes, outcome in zip(panels, outcomes, strict=True):
        plan = outcome.result
        if isinstance(plan, Plan):
            plot.draw_layers(axes, plan.layers())
            plot.draw_path(axes, plan.poses, margin=plot.band_of(plan))
            note = "{length:.2f} m long, {min_clearance:.2f} m clear".format_map(outcome.figures)
            if "collision_risk" in outcome.figures:
                note += f", risk {outcome.figures['collision_risk']:.2%}"
        else:
            note = textwrap.shorten(str(plan), 50, placeholder=" ...")
        plot.draw_key(axes)
        plot.draw_ends(axes, *ends)
        plot.set_title(axes, outcome.name, note)
    plot.save_figure(figure, path)
