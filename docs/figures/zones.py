"""Draw the picture of docs/zones.md: `python -m docs.figures.zones`."""

import math
from pathlib import Path

import robust_planner as rp
from robust_planner import maps, plot
from robust_planner.zones.drawing import zone_layers

PICTURE = Path(__file__).parents[1] / "images" / "zones.png"
WEST_END, EAST_END = (-7.5, 2.2), (8.5, -0.5)


def main() -> None:
    """Plan there and back across the stockroom, under its zones and then keeping right."""
    grid = maps.bundled_map("stockroom")
    figure, panels = plot.map_figure(grid, 2, width=11)
    rules = {"zones": maps.STOCKROOM_ZONES}, {"keep_side": "right"}
    for axes, rule, title in zip(panels, rules, ("zones", "keep_side: right"), strict=True):
        planner = rp.make_planner(**rule)
        plot.draw_layers(axes, zone_layers(planner.parameters.zones))
        trips = ("there", WEST_END, EAST_END, 0), ("back", EAST_END, WEST_END, math.pi)
        for (label, start, goal, yaw), color in zip(trips, plot.COLORS, strict=False):
            plot.draw_path(axes, planner.plan(grid, start, goal).poses, color=color, label=label)
            plot.draw_pose(axes, (*start, yaw), color=color)
        plot.set_title(axes, title)
    plot.draw_legend(figure)
    plot.save_figure(figure, PICTURE)


if __name__ == "__main__":
    main()
