"""Draw the picture of docs/margins.md: `python -m docs.figures.risk`."""

from pathlib import Path

import numpy as np

import robust_planner as rp
from robust_planner import plot

PICTURE = Path(__file__).parents[1] / "images" / "risk.png"
START, GOAL = (1.0, 1.5, 0.0), (8.0, 1.5, 0.0)


def main() -> None:
    """Plan through a wall with two doors, first only reporting the risk and then weighing it."""
    data = np.zeros((130, 180), np.int8)
    data[:, 86:94] = 100
    data[22:38, 86:94] = data[86:114, 86:94] = 0
    grid = rp.Grid(data, resolution=0.05)
    figure, panels = plot.map_figure(grid, 2)
    for axes, weight in zip(panels, (0, 200), strict=True):
        planner = rp.make_planner("vcdp", tracking_error=0.1, risk_weight=weight)
        plan = planner.plan(grid, START, GOAL)
        plot.draw_layers(axes, plan.risk_layers())
        plot.draw_path(axes, plan.poses, margin=planner.margin)
        plot.draw_ends(axes, START, GOAL)
        note = f"{plan.length:.1f} m, risk {plan.details['collision_risk']:.2%}"
        plot.set_title(axes, f"risk_weight {weight}", note)
    plot.draw_legend(figure)
    plot.save_figure(figure, PICTURE)


if __name__ == "__main__":
    main()
