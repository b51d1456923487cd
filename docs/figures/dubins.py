"""Draws the picture of the dubins planner: python -m docs.figures.dubins."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

import robust_planner as rp
from benchmarks.dubins_against_grid import grid_path
from robust_planner import plot
from robust_planner.arrays import path_length

IMAGES = Path(__file__).parents[1] / "images"


def main() -> None:
    # Two rows of racks, with aisles too narrow for the car to turn round in.
    data = np.zeros((112, 240), np.int8)
    data[30:56, 50:200] = data[86:112, 50:240] = 100
    grid, start, goal = rp.Grid(data), (7.0, 0.75, math.pi), (7.5, 3.55, 0.0)
    planner = rp.make_planner("dubins", turning_radius=1.0, heading_tolerance=0.15)
    figure, (left, right) = plot.map_figure(grid, 2)

    smoothed = grid_path(planner.terrain(grid), start, goal)
    plot.draw_path(left, smoothed, margin=planner.margin, linewidth=1)
    plot.set_title(left, f"smoothed grid search: {path_length(smoothed):.1f} m")

    plan = planner.plan(grid, start, goal)
    plot.draw_layers(right, plan.layers())
    plot.draw_path(right, plan.poses, margin=planner.margin, label="path", linewidth=1)
    achieved = plan.details["heading_tolerance"]
    plot.set_title(right, f"dubins: {plan.length:.1f} m, survives {achieved:g} rad")
    for axes in left, right:
        plot.draw_ends(axes, start, goal)
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "dubins.png")


if __name__ == "__main__":
    main()
