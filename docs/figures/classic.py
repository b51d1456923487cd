"""Draws the pictures of the wavefront, the bugs and a tour: python docs/figures/classic.py."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import robust_planner as rp
from robust_planner import plot
from robust_planner.maps import bundled_map, bundled_queries
from robust_planner.tours import plan_tour

IMAGES = Path(__file__).parents[1] / "images"


def wavefront() -> None:
    grid, (start, goal) = bundled_map("office"), bundled_queries("office")[0]
    figure, panels = plot.map_figure(grid, 2)
    for axes, unit_moves in zip(panels, (False, True), strict=True):
        plan = rp.make_planner("wavefront", unit_moves=unit_moves).plan(grid, start, goal)
        plot.draw_layers(axes, plan.layers())
        plot.draw_path(axes, plan.poses, label="path")
        plot.draw_ends(axes, start[:2], goal[:2])
        name = "unit moves" if unit_moves else "true diagonals"
        plot.set_title(axes, f"{name}: {plan.length:.2f} m in {plan.details['moves']} moves")
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "wavefront.png")


def bugs() -> None:
    y, x = np.mgrid[:100, :200]
    slanted = (x - 140 + 1j * (y - 56)) * np.exp(-0.45j)
    solid = np.hypot(x - 55, y - 44) < 20
    solid |= (abs(slanted.real) < 7) & (abs(slanted.imag) < 28)
    grid = rp.Grid(100 * solid)
    start, goal = (0.6, 2.4), (9.4, 2.6)
    figure, panels = plot.map_figure(grid, 3, columns=3, width=11)
    for axes, name in zip(panels, ("bug0", "bug1", "bug2"), strict=True):
        plan = rp.make_planner(name).plan(grid, start, goal)
        plot.draw_path(axes, plan.poses, label="path", linewidth=1.2, zorder=2)
        plot.draw_layers(axes, plan.layers())
        plot.draw_ends(axes, start, goal)
        plot.set_title(axes, f"{name}: {plan.length:.1f} m")
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "bugs.png")


def tour() -> None:
    grid = bundled_map("stockroom")
    goals = [pose[:2] for query in bundled_queries("stockroom") for pose in query]
    figure, panels = plot.map_figure(grid, 2)
    for axes, name in zip(panels, ("vcdp", "dubins"), strict=True):
        plan = plan_tour(rp.make_planner(name), grid, None, goals, closed=True)
        plot.draw_path(axes, plan.poses, label="tour")
        for goal in goals[1:]:
            plot.draw_pose(axes, goal, label="goal")
        plot.draw_pose(axes, plan.poses[0], color=plot.COLORS[2], label="start")
        plot.set_title(axes, f"{name}: {plan.length:.1f} m")
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "tours.png")


if __name__ == "__main__":
    wavefront()
    bugs()
    tour()
