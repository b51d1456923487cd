"""Draws the pictures of vcdp: python -m docs.figures.vcdp."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import robust_planner as rp
from benchmarks.vcdp_stages import GridSearch
from robust_planner import plot
from robust_planner.maps import bundled_map, bundled_queries

IMAGES = Path(__file__).parents[1] / "images"
WEIGHTS = (0, 0.1, 0.3, 1, 9)


def evidence() -> None:
    grid, (start, goal) = bundled_map("stockroom"), bundled_queries("stockroom")[4]
    plot.plot_plan(IMAGES / "vcdp.png", grid, rp.make_planner("vcdp").plan(grid, start, goal))


def sweep() -> None:
    data = np.zeros((170, 340), int)
    data[45:125, 50:85] = data[:108, 170:250] = 100
    data[62:82, 170:250] = 0
    grid, start, goal = rp.Grid(np.pad(data, 2, constant_values=100)), (1.4, 2.6), (15.6, 3.7)
    figure, (axes,) = plot.map_figure(grid)
    for weight, color in zip(WEIGHTS, plot.COLORS, strict=False):
        plan = rp.make_planner("vcdp", safety_weight=weight).plan(grid, start, goal)
        plot.draw_path(axes, plan.poses, color=color, label=f"λ = {weight}", linewidth=1.4)
    plot.draw_ends(axes, start, goal)
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "vcdp_sweep.png")


def against_a_grid_search() -> None:
    y, x = np.mgrid[-150:160, -330:330] + 0.5
    block = (y < 0.414 * (250 - abs(x))) & (-y < np.minimum(250 - abs(x), 88))
    grid, start, goal = rp.Grid(100 * block), (1.5, 7.5), (31.5, 7.5)
    figure, (axes,) = plot.map_figure(grid)
    planners = {"vcdp": rp.make_planner("vcdp"), "smoothed grid search": GridSearch()}
    for (name, planner), color in zip(planners.items(), plot.COLORS, strict=False):
        plan = planner.plan(grid, start, goal)
        label = f"{name}: cost {planner.cost(grid, plan.poses):.1f} m"
        plot.draw_path(axes, plan.poses, color=color, label=label)
        print(label)
    plot.draw_ends(axes, start, goal)
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "vcdp_channels.png")


if __name__ == "__main__":
    evidence()
    sweep()
    against_a_grid_search()
