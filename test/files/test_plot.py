import numpy as np
import pytest

import robust_planner as rp
from robust_planner.maps import bundled_map, bundled_queries

backend = pytest.importorskip("matplotlib.backends.backend_agg")
plot = pytest.importorskip("robust_planner.plot")


def brightness_at(figure, axes, points):
    """Render the figure, and return its mean colour at each point in metres."""
    canvas = backend.FigureCanvasAgg(figure)
    canvas.draw()
    columns, rows = axes.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][rows, columns, :3].mean(axis=1)


def test_a_rotated_map_is_drawn_where_it_lies_in_the_world():
    grid = rp.Grid([[100, 0, 0], [0, 0, -1]], 2.0, (10.0, -3.0, 0.7))
    figure, (axes,) = plot.map_figure(grid)
    centres = grid.to_world([(0.5, 0.5), (0.5, 1.5), (2.5, 0.5), (2.5, 1.5)])
    obstacle, above, beside, unknown = brightness_at(figure, axes, centres)
    assert obstacle < 80 < unknown < above == beside == 255


def test_the_band_round_a_path_is_as_wide_as_the_margin():
    figure, (axes,) = plot.map_figure(rp.Grid(np.zeros((40, 80), int), 0.1))
    plot.draw_path(axes, [(2, 2), (6, 2)], margin=0.5)
    inside, outside = brightness_at(figure, axes, [(4, 2.47), (4, 2.53)])
    assert inside < outside == 255


def test_cells_are_drawn_on_their_own_lattice():
    grid = rp.Grid(np.zeros((4, 4), int), 1.0, (0.0, 0.0, 0.5))
    figure, (axes,) = plot.map_figure(grid)
    plot.draw_layers(axes, [rp.Layer("cut", "cells", grid.to_world([(1.5, 1.5), (2.5, 1.5)]), 1.0)])
    corners = grid.to_world([(1.1, 1.1), (2.9, 1.9), (0.9, 1.1), (2.9, 2.1)])
    assert (brightness_at(figure, axes, corners) < 255).tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    "name", [name for name in rp.PLANNER_NAMES if name not in ("bug0", "bug1")]
)
def test_each_planner_s_evidence_can_be_drawn(tmp_path, name):
    grid = bundled_map("garden")
    plan = rp.make_planner(name, time_limit=60).plan(grid, *bundled_queries("garden")[0])
    plot.plot_plan(tmp_path / "plan.svg", grid, plan)
    text = (tmp_path / "plan.svg").read_text()
    names = [layer.name.replace("_", " ") for layer in plan.layers() if len(layer.points)]
    assert [each for each in [*names, "start", "goal", "x (m)"] if f"- {each} -" not in text] == []
