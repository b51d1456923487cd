"""Drive each planner's paths in Gazebo, draw docs/images/gazebo.png and print each drive's figures.

After `make test-gazebo`, as root: GAZEBO_ROOT=... python -m docs.figures.gazebo
"""

import math
from pathlib import Path

import numpy as np
import rclpy
from scipy.spatial import cKDTree

from robust_planner import plot
from robust_planner.maps import bundled_map
from robust_planner.ros.sandbox import isolate
from test import oracle
from test.contract.cases import MAIN
from test.gazebo.drive import GOAL, MAP, START, drive
from test.gazebo.simulator import installed_root
from test.gazebo.world import BODY_RADIUS
from test.ros import interfaces

PICTURE = Path(__file__).parents[1] / "images" / "gazebo.png"


def draw(axes, name, journey):
    first, *later = journey.paths
    box = np.argwhere(journey.grid.data != bundled_map(MAP).data)[:, ::-1]
    (left, bottom), (right, top) = journey.grid.to_world([box.min(axis=0), box.max(axis=0) + 1])
    axes.fill([left, right, right, left], [bottom, bottom, top, top], plot.COLORS[3], label="box")
    plot.draw_path(axes, first, color=plot.COLORS[0], label="planned", linestyle="--", linewidth=1)
    for path in later:
        plot.draw_path(axes, path, color=plot.COLORS[0], label="replanned", linewidth=2.6)
    style = {"color": plot.COLORS[1], "margin": BODY_RADIUS, "linewidth": 1.0}
    plot.draw_path(axes, journey.driven, label="driven, with the robot's width", **style)
    plot.draw_ends(axes, START, GOAL)
    plot.set_title(axes, name)


def row(name, box, journey):
    planned = np.vstack([oracle.samples(path, 0.002) for path in journey.paths])
    strayed = cKDTree(planned).query(journey.driven[:, :2])[0].max()
    gap = oracle.clearance_along(journey.grid, journey.driven).min() - BODY_RADIUS
    missed = math.dist(journey.driven[-1, :2], GOAL[:2])
    return (
        f"| `{name}` | {'yes' if box else 'no'} | {journey.contacts} | {journey.seconds:.0f} s "
        f"| {gap:.2f} m | {strayed:.2f} m | {missed:.2f} m |"
    )


def main():
    if (root := installed_root()) is None:
        raise SystemExit(__doc__)
    isolate()
    rclpy.init()
    built = interfaces.prefixes()
    interfaces.load(built)
    figure, panels = plot.map_figure(bundled_map(MAP), len(MAIN))
    for name, axes in zip(MAIN, panels, strict=True):
        for box in (False, True):
            journey = drive(root, interfaces.environment(built), name, box=box)
            print(row(name, box, journey), flush=True)
        draw(axes, name, journey)
    plot.draw_legend(figure)
    plot.save_figure(figure, PICTURE)


if __name__ == "__main__":
    main()
