"""Does robustness pay? How often a robot that is unsure of its pose hits something, by planner."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence

import numpy as np

import robust_planner as rp
from benchmarks import common
from benchmarks.follower import Noise, collisions, least_gap
from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain

Setup = tuple[str, dict[str, float]]

NOISES = [*(Noise(size, size) for size in (0, 0.02, 0.05, 0.1, 0.15)), Noise(0, 0.2)]
# With the soft cost of walls off, a row shows what its own parameter buys.
_ALONE = {"wall_weight": 0.0}
_TOLERANCES = [(0, 0), (0, 0.05), (0, 0.2), (0.05, 0.05), (0.15, 0.05), (0.3, 0.05)]
SETUPS: list[Setup] = [
    ("vcdp", {"safety_weight": 0} | _ALONE),  # The shortest path, which the rest are set beside.
    ("wavefront", {}),
    *(("vcdp", {"safety_weight": weight} | _ALONE) for weight in (0.1, 0.3, 1, 9)),
    *(("flow_cut", {"width": width} | _ALONE) for width in (0.5, 0.6, 0.8, 1.1)),
    *(
        ("dubins", {"position_tolerance": position, "heading_tolerance": heading} | _ALONE)
        for position, heading in _TOLERANCES
    ),
    *((name, {}) for name in ("vcdp", "flow_cut", "dubins", "spatial_network")),
]

_GAPS = [0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.45, np.inf]
_LENGTH, _GAP, _RATES = 0, 1, slice(2, None)
_ERRORS = [f"{100 * noise.position:g} cm, {noise.heading:g} rad" for noise in NOISES]


def trial(scenario: common.Scenario, setups: Sequence[Setup], runs: int, seed: int) -> FloatArray:
    """Return length, least gap and collision rates, by setup and query; NaN if there is no plan."""
    grid = rp.load_map(scenario.map_file)
    world = Terrain.of(grid)
    found = np.full((len(setups), len(scenario.queries), 2 + len(NOISES)), np.nan)
    for rows, (name, options) in zip(found, common.progress(setups, scenario.name), strict=True):
        planner, paths = rp.make_planner(name, time_limit=60, **options), {}
        for index, query in enumerate(scenario.queries):
            with contextlib.suppress(rp.PlanningError):
                plan = planner.plan(grid, query[:3], query[3:])
                paths[index] = plan.poses
                rows[index, :2] = max(plan.length, 1e-9), least_gap(world, plan.poses)
        if paths:
            collided = collisions(world, list(paths.values()), NOISES, runs, seed)
            rows[list(paths), _RATES] = collided.mean(axis=2)
    return found


def print_by_setup(setups: Sequence[Setup], found: FloatArray) -> None:
    """Print a row for each setup, over the queries for which it and the first have plans."""
    table = []
    for (name, options), rows in zip(setups, found, strict=True):
        longer = rows[:, _LENGTH] / found[0, :, _LENGTH]
        both = ~np.isnan(longer)
        label = ", ".join(f"{key} {value:g}" for key, value in options.items()) or "defaults"
        length = f"{common.geometric_mean(longer[both]):.2f}" if both.any() else "-"
        table.append([name, label, both.sum(), length, *_percentages(rows[both])])
    common.print_table(["planner", "parameters", "planned", "length", *_ERRORS], table)


def print_by_gap(found: FloatArray) -> None:
    """Print a row for each range of the least gap between robot and obstacle, over all setups."""
    paths, table = found[~np.isnan(found[..., _GAP])], []
    gaps = paths[:, _GAP].clip(0, 1e9)
    for low, high in itertools.pairwise(_GAPS):
        rows = paths[(low <= gaps) & (gaps < high)]
        table.append([f"{low:g} to {high:g}", len(rows), *_percentages(rows)])
    common.print_table(["least gap, m", "paths", *_ERRORS], table)


def _percentages(rows: FloatArray) -> list[str]:
    return [f"{100 * rates.mean():.1f}" if len(rows) else "-" for rates in rows[:, _RATES].T]


def main() -> None:
    """Print the three tables."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--planners", nargs="+", choices=rp.PLANNER_NAMES, help="only these")
    parser.add_argument("--runs", type=int, default=10, help="drives of a path at each noise")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.runs < 1 or given.seed < 0:
        parser.error("--runs must be at least 1, and --seed at least 0")
    chosen = given.planners or rp.PLANNER_NAMES
    setups = [SETUPS[0], *(setup for setup in SETUPS[1:] if setup[0] in chosen)]
    scenarios = common.scenarios(given)
    found = np.hstack([trial(scenario, setups, given.runs, given.seed) for scenario in scenarios])

    median = np.nanmedian(found[0, :, _LENGTH])
    print(f"Percent of drives that collide; {found.shape[1]} queries, median {median:.0f} m:\n")
    print_by_setup(setups, found)
    print("The same, on the queries that every row has a plan for:\n")
    print_by_setup(setups, found[:, ~np.isnan(found[..., _LENGTH]).any(axis=0)])
    print("The same, by how near each path comes to an obstacle:\n")
    print_by_gap(found)


if __name__ == "__main__":
    main()
