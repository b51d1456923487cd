"""Draws the spatial network's picture: python docs/figures/spatial_network.py."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import robust_planner as rp
from robust_planner import plot

IMAGE = Path(__file__).parents[1] / "images" / "spatial_network.png"
START, GOAL = (1.0, 1.5, 0.0), (11.0, 2.0, 0.0)


def main() -> None:
    y, x = (np.indices((160, 240)) + 0.5) * 0.05
    solid = (abs(y - 4.6) < 0.08) & (abs(x - 2.6) > 0.7) & (abs(x - 9.4) > 0.7)
    solid |= (abs(x - 4.2) < 0.5) & (abs(y - 1.7) < 0.6)
    solid |= np.hypot(x - 7.8, y - 2.4) < 0.6
    grid = rp.Grid(100 * solid, kind="occupancy")
    rewards = np.hypot(x - 6, y - 6.4) < 0.7
    patch = rp.Layer("reward", "cells", np.column_stack([x[rewards], y[rewards]]), size=0.05)

    figure, panels = plot.map_figure(grid, 2)
    for axes, deadline in zip(panels, (26, 36), strict=True):
        planner = rp.make_planner("spatial_network", deadline=deadline, reward_map=rewards)
        plan = planner.plan(grid, START, GOAL)
        plot.draw_layers(axes, [*plan.layers(), patch])
        plot.draw_path(axes, plan.poses, label="path")
        plot.draw_ends(axes, START[:2], GOAL[:2])
        arrival = plan.details["arrival_times"][-1]
        plot.set_title(axes, f"deadline {deadline} s: arrives after {arrival:.1f} s")
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGE, dpi=110)


if __name__ == "__main__":
    main()
