"""Does robustness pay? How often a robot that is unsure of its pose hits something, by planner."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

import robust_planner as rp
from benchmarks import common
from benchmarks.follower import Noise, collisions
from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.parameters import CommonParameters

NOISES = [
    *(Noise(size, size) for size in (0, 0.02, 0.05, 0.1, 0.15)),
    Noise(0, 0.2),
]
# With the soft cost of walls off, a row shows what its own parameter buys.
_BARE = {"wall_weight": 0}
SETUPS: list[tuple[str, dict[str, Any]]] = [
    ("vcdp", {"safety_weight": 0, **_BARE}),  # The shortest path, which the rest are set beside.
    ("wavefront", {}),
    *(("vcdp", {"safety_weight": weight, **_BARE}) for weight in (0.3, 1, 3, 9)),
    *(("flow_cut", {"width": width, **_BARE}) for width in (0.5, 0.6, 0.8, 1.0, 1.2)),
    *(
        ("dubins", {"position_tolerance": position, "heading_tolerance": heading, **_BARE})
        for position, heading in [
            (0, 0),
            (0, 0.05),
            (0, 0.2),
            (0.05, 0.05),
            (0.15, 0.05),
            (0.3, 0.05),
        ]
    ),
    *((name, {}) for name in ("vcdp", "flow_cut", "dubins", "spatial_network")),
    ("vcdp", {"safety_weight": 9}),
    ("flow_cut", {"width": 1.0}),
]


def trial(
    scenario: common.Scenario,
    setups: Sequence[tuple[str, dict[str, Any]]],
    given: argparse.Namespace,
) -> FloatArray:
    """Return, by setup and query, the length and each noise's collision rate; NaN for no plan."""
    grid = rp.load_map(scenario.map_file)
    world = Terrain.of(grid, CommonParameters(robot_radius=given.robot_radius))
    found = np.full((len(setups), len(scenario.queries), 1 + len(NOISES)), np.nan)
    for rows, (name, options) in zip(found, common.progress(setups, scenario.name), strict=True):
        planner = rp.make_planner(name, robot_radius=given.robot_radius, time_limit=30, **options)
        plans = {}
        for index, query in enumerate(scenario.queries):
            with contextlib.suppress(rp.PlanningError):
                plans[index] = planner.plan(grid, query[:3], query[3:])
        if plans:
            paths = [plan.poses for plan in plans.values()]
            rows[list(plans), 0] = [max(plan.length, 1e-9) for plan in plans.values()]
            rows[list(plans), 1:] = collisions(world, paths, NOISES, given.runs, given.seed).mean(2)
    return found


def print_rates(setups: Sequence[tuple[str, dict[str, Any]]], found: FloatArray) -> None:
    """Print a row for each setup, over the queries for which it and the first have plans."""
    table = []
    for (name, options), rows in zip(setups, found, strict=True):
        both = ~np.isnan(rows[:, 0] + found[0, :, 0])
        label = ", ".join(f"{key} {value:g}" for key, value in options.items()) or "defaults"
        table.append([name, label, both.sum(), *["-"] * (1 + len(NOISES))])
        if both.any():
            longer = common.geometric_mean(rows[both, 0] / found[0, both, 0])
            table[-1][3:] = f"{longer:.3f}", *(f"{100 * r:.1f}" for r in rows[both, 1:].mean(0))
    errors = [f"{100 * noise.position:g} cm, {noise.heading:g} rad" for noise in NOISES]
    common.print_table(["planner", "parameters", "planned", "length", *errors], table)


def main() -> None:
    """Print the collision rates on all queries, and on those that every setup could plan."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--planners", nargs="+", choices=rp.PLANNER_NAMES, help="only these")
    parser.add_argument("--robot-radius", type=float, default=CommonParameters().robot_radius)
    parser.add_argument("--runs", type=int, default=10, help="drives of a path at each noise")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    chosen = given.planners or rp.PLANNER_NAMES
    setups = [SETUPS[0], *(setup for setup in SETUPS[1:] if setup[0] in chosen)]
    found = np.hstack([trial(scenario, setups, given) for scenario in common.scenarios(given)])

    print(f"Percent of drives that collide, on {found.shape[1]} queries", end=" ")
    print(f"of {np.nanmedian(found[0, :, 0]):.0f} m at the median:\n")
    print_rates(setups, found)
    print("The same, on the queries that every row has a plan for:\n")
    print_rates(setups, found[:, ~np.isnan(found[..., 0]).any(axis=0)])


if __name__ == "__main__":
    main()
