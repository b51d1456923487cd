"""Draws a robot's reach on its map. Needs matplotlib, from the `plot` extra."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from robust_planner import plot
from robust_planner.advice.reach import Reach
from robust_planner.files import FilePath
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid
from robust_planner.session.footprints import circle

_MOST_LABELS = 6


def plot_reach(path: FilePath, grid: Grid, reach: Reach, robot: Footprint, title: str) -> None:
    """Save the map with the robot's regions, the doors and their widths, and the robot to scale."""
    figure, (axes,) = plot.map_figure(grid)
    axes.set_autoscale_on(False)
    centres = np.moveaxis(np.indices(grid.shape)[::-1], 0, -1) + 0.5
    world = grid.to_world(centres.reshape(-1, 2)).reshape(centres.shape)
    regions = (
        (reach.reached, "#b2e5c3", "its origin can go here"),
        (reach.cut_off, "#d8cdf0", "it fits, but is cut off"),
    )
    for cells, color, label in regions:
        if cells.any() and min(grid.shape) > 1:
            axes.contourf(*np.moveaxis(world, -1, 0), cells, [0.5, 1.5], colors=[color])
            axes.plot([], [], "s", color=color, label=label)
    for doors, color, label in (
        (reach.closed, "#e03131", "it can't pass"),
        (reach.risky, "#f08c00", "risky"),
    ):
        for door in doors:
            axes.plot(*door.way.T, "s", color=color, markersize=1.5, markeredgewidth=0)
            text = f"{door.width:.2f} m" if len(reach.closed + reach.risky) <= _MOST_LABELS else ""
            plot.draw_pose(axes, door.place, color=color, label=label, text=text)
    if reach.reached.any():
        middle = ndimage.distance_transform_cdt(np.pad(reach.reached, 1))[1:-1, 1:-1].argmax()
        outline = robot.padding * circle() if robot.is_disc else np.array(robot.corners)
        place = world.reshape(-1, 2)[middle]
        axes.fill(*(place + outline).T, color=plot.COLORS[0], alpha=0.6, label="the robot")
    plot.set_title(axes, title)
    plot.draw_legend(figure)
    plot.save_figure(figure, path)
