"""Draw the planner's picture: `python -m docs.figures.flow_cut`.

The page's other two come from `examples/flow_cut_*.py`.
"""

from pathlib import Path

import numpy as np

import robust_planner as rp
from benchmarks.flow_cut_gain import SmoothedGridSearch, swept_weight
from robust_planner import plot
from robust_planner.planners.flow_cut import FlowCutPlanner

PICTURE = Path(__file__).parents[1] / "images" / "flow_cut.png"
ENDS = (0.8, 1.0, 0.0), (17.2, 1.3, 0.0)


def yard() -> rp.Grid:
    """Return two aisles, one with dear edges, and then a field of ruts with one wide lane."""
    data = np.zeros((80, 360), np.int8)
    data[:, 40:150] = 100
    data[12:28, 40:150], data[15:25, 40:150], data[48:66, 40:150] = 98, 0, 0
    rows, columns = np.indices(data.shape)
    aside = abs(rows - 58 + 0.14 * (columns - 190))
    data[(aside >= 7) & ((aside - 7) % 11 < 3) & (columns >= 190) & (columns < 320)] = 98
    return rp.Grid(data)


if __name__ == "__main__":
    grid, planner = yard(), FlowCutPlanner(FlowCutPlanner.Parameters(time_limit=60))
    plans = {
        "a smoothed grid search": SmoothedGridSearch(planner.parameters).plan(grid, *ENDS),
        "flow_cut": planner.plan(grid, *ENDS),
    }
    figure, panels = plot.map_figure(grid, 2, columns=1)
    for axes, (name, plan) in zip(panels, plans.items(), strict=True):
        weight = swept_weight(planner, grid, plan.poses) * grid.resolution**2
        plot.draw_layers(axes, [each for each in plan.layers() if each.name == "other routes"])
        plot.draw_path(axes, plan.poses, margin=planner.margin, label="path and corridor")
        plot.draw_ends(axes, *ENDS)
        plot.set_title(
            axes, name, f"{plan.length:.1f} m long, and sweeps a weight of {weight:.1f} m²"
        )
    plot.draw_legend(figure)
    plot.save_figure(figure, PICTURE)
