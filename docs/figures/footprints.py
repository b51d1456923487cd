"""Draws the picture of planning for a footprint: python -m docs.figures.footprints."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

import robust_planner as rp
from robust_planner import plot

IMAGES = Path(__file__).parents[1] / "images"
CART = [[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]
FORKLIFT = [[1.1, 0.35], [1.1, -0.35], [-0.3, -0.35], [-0.3, 0.35]]


def main() -> None:
    # Two rooms with a door of 0.95 m between them. The right one has an aisle and a parking bay.
    data = np.zeros((140, 240), np.int8)
    data[:, 80:83] = data[:18, 83:140] = data[:18, 184:] = data[80:, 180:] = 100
    data[70:89, 80:83] = data[100:122, 180:234] = 0
    grid = rp.Grid(data, kind="occupancy")
    cart = rp.make_planner("vcdp", footprint=CART)
    forklift = rp.make_planner(
        "hybrid_astar",
        footprint=FORKLIFT,
        turn_in_place=False,
        allow_reverse=True,
        turning_radius=0.8,
    )
    plans = {
        "vcdp: a cart": cart.plan(grid, (1.2, 1.2, math.pi), (10.9, 5.55, 0.0)),
        "hybrid_astar: a forklift": forklift.plan(grid, (10.3, 5.55, 0.0), (7.65, 0.45, 0.0)),
    }
    figure, panels = plot.map_figure(grid, 2, width=11)
    for axes, (title, plan) in zip(panels, plans.items(), strict=True):
        plot.draw_layers(axes, plan.body_layers())
        plot.draw_path(axes, plan.poses, label="path")
        plot.draw_ends(axes, plan.poses[0], plan.poses[-1])
        plot.set_title(axes, title)
    plot.draw_legend(figure)
    plot.save_figure(figure, IMAGES / "footprints.png")


if __name__ == "__main__":
    main()
