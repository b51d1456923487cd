"""Draws the spatial network's picture: python docs/figures/spatial_network.py."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import robust_planner as rp
from robust_planner import plot

IMAGE = Path(__file__).parents[1] / "images" / "spatial_network.png"
START, GOAL = (1.0, 1.0, 0.0), (11.0, 1.0, 0.0)


def main() -> None:
    y, x = (np.indices((200, 240)) + 0.5) * 0.05
    # A block with three lanes through it: a crowded one, a quieter one and an empty one.
    lanes = [abs(y - 1) < 0.6, abs(y - 3.6) < 0.6, y > 6.4]
    grid = rp.Grid(np.select(lanes, [95, 35, 0], 100) * (abs(x - 6) < 3.5))
    rewards = (abs(x - 6) < 2.5) & (abs(y - 8.2) < 1.3)
    patch = rp.Layer("reward", "cells", np.column_stack([x[rewards], y[rewards]]), size=0.05)

    figure, panels = plot.map_figure(grid, 4, columns=2)
    cases = (24, None), (32, None), (44, None), (66, rewards)
    for axes, (deadline, reward_map) in zip(panels, cases, strict=True):
        planner = rp.make_planner(
            "spatial_network", deadline=deadline, reward_map=reward_map, time_limit=60
        )
        plan = planner.plan(grid, START, GOAL)
        others = [layer for layer in plan.layers() if layer.name == "other routes"]
        plot.draw_layers(axes, others if reward_map is None else [patch])
        plot.draw_path(axes, plan.poses, label="path")
        plot.draw_ends(axes, START[:2], GOAL[:2])
        arrival, cost = plan.details["arrival_times"][-1], planner.cost(grid, plan.poses)
        plot.set_title(
            axes, f"deadline {deadline} s: arrives after {arrival:.0f} s, costs {cost:.0f}"
        )
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGE, dpi=90)


if __name__ == "__main__":
    main()
