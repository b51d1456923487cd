"""Draws the picture of the dubins planner: python docs/figures/dubins.py."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

import robust_planner as rp
from robust_planner import plot

IMAGES = Path(__file__).parents[1] / "images"


def main() -> None:
    data = np.zeros((160, 240), np.int8)
    data[:34, 100:140] = data[46:110, 100:140] = 100
    grid, start, goal = rp.Grid(data), (1.2, 3.0, -math.pi / 4), (10.8, 1.5, -math.pi / 4)
    figure, panels = plot.map_figure(grid, 2)
    for axes, tolerance in zip(panels, (0.05, 0.3), strict=True):
        planner = rp.make_planner("dubins", turning_radius=1.0, heading_tolerance=tolerance)
        plan = planner.plan(grid, start, goal)
        plot.draw_layers(axes, plan.layers())
        plot.draw_path(axes, plan.poses, margin=plan.details["margin"], label="path", linewidth=1)
        plot.draw_ends(axes, start, goal)
        achieved = plan.details["heading_tolerance"]
        plot.set_title(axes, f"survives {achieved:g} rad: {plan.length:.1f} m")
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "dubins.png")


if __name__ == "__main__":
    main()
