"""flow_cut's maximum flow beside SciPy's, on the same bands.

Ours is timed from the band's nodes to the cut. SciPy is timed on the explicit network, which is
built beforehand and not counted. The two values must be equal.
"""

from __future__ import annotations

from functools import partial

import numpy as np

import robust_planner as rp
from benchmarks import common
from robust_planner.planners.flow_cut import FlowCutPlanner
from robust_planner.stop import Stop
from test.flow_cut import explicit

HEADER = ("map", "bands", "nodes", "arcs, millions", "ours, ms", "SciPy, ms", "ratio", "least")


def measure(scenario: common.Scenario, most_arcs: float) -> list[tuple[float, ...]]:
    """Return the nodes, arcs, our time and SciPy's for each query whose network is small enough."""
    grid, rows = rp.load_map(scenario.map_file), []
    planner = FlowCutPlanner(FlowCutPlanner.Parameters(time_limit=600))
    for query in common.progress(scenario.queries, scenario.name):
        planner.plan(grid, query[:3], query[3:])
        band = planner.method._last.band
        if len(band.keys) * np.pi * (band.d / 2 ** band.levels[0]) ** 2 > most_arcs:
            continue
        network = explicit.band_network(band)
        theirs, value = common.timed(partial(explicit.flow_value, network))
        if value != (weight := band.cut(Stop()).found.weight):
            raise SystemExit(
                f"{scenario.name}: our cut weighs {weight}, but SciPy's flow is {value}"
            )
        ours = common.best_of(3, partial(band.cut, Stop()))
        rows.append((len(band.keys), network.nnz / 1e6, ours, theirs))
    return rows


def main() -> None:
    """Print the medians for each map, and the mean ratio."""
    parser = common.argument_parser(__doc__)
    parser.add_argument(
        "--most-arcs", type=float, default=2e7, help="skip larger bands; an arc takes 100 bytes"
    )
    arguments = parser.parse_args()
    table, medians = [], []
    for scenario in common.scenarios(arguments):
        rows = np.array(measure(scenario, arguments.most_arcs))
        if len(rows) == 0:
            table.append([scenario.name, 0, *["-"] * 6])
            continue
        ratios = rows[:, 3] / rows[:, 2]
        medians.append(np.median(ratios))
        figures = (*np.median(rows, axis=0), medians[-1], ratios.min())
        cells = map(format, figures, (".0f", ".1f", ".1f", ".0f", ".0f", ".0f"))
        table.append([scenario.name, len(rows), *cells])
    common.print_table(HEADER, table)
    if medians:
        print(f"SciPy's time over ours, geometric mean: {common.geometric_mean(medians):.0f}")


if __name__ == "__main__":
    main()
