"""How easy the paths are to follow: how much they turn, and how sharply."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

import robust_planner as rp
from benchmarks import common, recorded
from robust_planner.arrays import FloatArray, distances_along, points_along

OURS = ("vcdp", "flow_cut", "spatial_network", "dubins", "hybrid_astar")
# Turns are measured between chords this long. Shorter ones would count a lattice's staircase,
# which a controller's lookahead smooths away.
CHORD = 0.2  # m


def turning(poses: FloatArray) -> tuple[float, float]:
    """Return a path's total turning in radians, and its sharpest curvature in radians a metre."""
    along = distances_along(poses)
    count = max(math.ceil(along[-1] / CHORD), 2)
    chords = np.diff(points_along(poses, along, np.linspace(0, along[-1], count + 1)) @ [1, 1j])
    turns = np.abs(np.angle(chords[1:] * chords[:-1].conj()))
    return float(turns.sum()), float(turns.max() * count / max(along[-1], 1e-9))


def main() -> None:
    """Print a row for each planner, over the queries that all of them solved."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--planners", nargs="+", choices=rp.PLANNER_NAMES, default=OURS)
    parser.add_argument("--tracking-error", type=float, default=0.0, metavar="M")
    recorded.add_argument(parser)
    given = parser.parse_args()
    figures = defaultdict(list)
    for scenario in common.scenarios(given):
        grid, paths = rp.load_map(scenario.map_file), recorded.recorded(given.recorded, scenario)
        for name in common.progress(given.planners, scenario.name):
            paths[name] = recorded.planned(
                name, grid, scenario, tracking_error=given.tracking_error
            )
        for index in set.intersection(*map(set, paths.values())):
            for name, found in paths.items():
                figures[name].append(turning(found[index]))
    rows = []
    for name, measured in figures.items():
        total, sharpest = np.transpose(measured)
        values = total.mean(), np.median(total), *np.percentile(sharpest, [50, 95])
        rows.append([name, len(total), *(f"{value:.2f}" for value in values)])
    header = ["planner", "paths", "mean turning, rad", "median", "median sharpest curvature, 1/m"]
    common.print_table([*header, "95th percentile"], rows)


if __name__ == "__main__":
    main()
