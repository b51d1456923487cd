"""How flow_cut's mesh and time grow as the same map is given finer cells, and what blocks cost.

The second table cuts straight corridors on open floor, at many widths and slants. It gives their
weight on the variable mesh over that on single cells.
"""

from __future__ import annotations

import itertools
import math
import time

import numpy as np

import robust_planner as rp
from benchmarks import common


def growth(scenario: common.Scenario, scales: list[int]) -> list[list[object]]:
    """Return a row for each scale, with the medians over the queries."""
    base, rows = rp.load_map(scenario.map_file), []
    for scale in scales:
        data = np.kron(base.data, np.ones((scale, scale), np.int8))
        grid = rp.Grid(data, base.resolution / scale, base.origin, base.kind)
        planner, figures = rp.make_planner("flow_cut", time_limit=600), []
        planner.prepare(grid)
        for query in common.progress(scenario.queries, f"{scenario.name} x{scale}"):
            began = time.process_time()
            details = planner.plan(grid, query[:3], query[3:]).details
            took = 1e3 * (time.process_time() - began)
            figures.append((details["band_cells"], details["mesh_nodes"], took))
        medians = (f"{each:,.0f}" for each in np.median(figures, axis=0))
        rows.append([scenario.name, f"{2 * planner.margin / grid.resolution:.0f}", *medians])
    return rows


def errors() -> list[float]:
    """Return the ratios of the second table."""
    ratios = []
    cases = list(itertools.product(np.arange(10, 42, 1.3), np.radians(np.arange(0, 46, 7.5))))
    for d, angle in common.progress(cases, "open floor"):
        grid = rp.Grid(np.zeros((round(10 * d), round(12 * d)), np.int8), 1.0)
        ends = (2 * d, 2 * d), (2 * d + 8 * d * math.cos(angle), 2 * d + 8 * d * math.sin(angle))
        blocks, cells = (
            rp.make_planner("flow_cut", width=d, variable_mesh=variable, time_limit=600)
            .plan(grid, *ends)
            .details["cut_weight"]
            for variable in (True, False)
        )
        ratios.append(blocks / cells)
    return ratios


def main() -> None:
    """Print both tables."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--scales", type=int, nargs="+", default=[1, 2, 5, 10])
    arguments = parser.parse_args()
    rows = [row for each in common.scenarios(arguments) for row in growth(each, arguments.scales)]
    common.print_table(("map", "width, cells", "band, cells", "mesh nodes", "CPU ms"), rows)
    ratios = errors()
    figures = (f"{each:.3f}" for each in np.percentile(ratios, [0, 10, 50, 90, 100]))
    header = "corridors", "least", "10th percentile", "median", "90th", "most"
    common.print_table(header, [[len(ratios), *figures]])


if __name__ == "__main__":
    main()
