"""The picture's regions and doors, against Shapely, the planner and the risk of a real path."""

import numpy as np
import pytest
import shapely
from PIL import Image
from scipy import ndimage

import robust_planner as rp
from robust_planner.advice.reach import RISKY, reach_of
from robust_planner.maps import bundled_map
from test.advice.nav2_files import CART, nodes

DOORS = {1.0: 0.45, 3.0: 0.7, 5.0: 0.8, 7.0: 1.2}  # The width of each, by the y of its middle.


def wall_with_doors(origin=(0.0, 0.0, 0.0)):
    data = np.zeros((160, 100), np.int8)
    data[:, 48:52] = 100
    for middle, width in DOORS.items():
        low = round(middle / 0.05) - round(width / 0.05) // 2
        data[low : low + round(width / 0.05), 48:52] = 0
    return rp.Grid(data, 0.05, origin)


def widths(doors):
    return [round(door.width, 2) for door in doors]


@pytest.mark.parametrize(
    ("size", "closed", "risky"),
    [
        ({"robot_radius": 0.2}, [], [0.45]),
        ({"robot_radius": 0.39}, [0.7, 0.45], [0.8]),
        ({"footprint": CART}, [0.45], [0.7, 0.8]),
    ],
)
def test_doors_are_closed_and_risky_as_the_planner_finds_them(size, closed, risky):
    grid = wall_with_doors()
    reach = reach_of(rp.make_planner("vcdp", **size), grid, 0.05)
    assert (widths(reach.closed), widths(reach.risky)) == (closed, risky)
    planner = rp.make_planner("vcdp", tracking_error=0.05, **size)
    for middle, width in DOORS.items():
        alone = grid.data.copy()
        alone[abs(np.arange(160) * 0.05 - middle) > 1, 48:52] = 100
        ends = (1.2, middle, 0.0), (3.8, middle, 0.0)
        if width in closed:
            with pytest.raises(rp.PlanningError):
                planner.plan(rp.Grid(alone), *ends)
        else:
            assert (planner.plan(rp.Grid(alone), *ends).collision_risk > RISKY) == (width in risky)


def test_a_door_is_placed_in_the_world():
    grid = wall_with_doors(origin=(10.0, 20.0, np.pi / 2))
    (door,) = reach_of(rp.make_planner("vcdp", footprint=CART), grid, 0.05).closed
    assert door.place == pytest.approx((9.0, 22.5), abs=0.11)


def test_a_long_robot_is_stopped_by_a_bend_that_its_width_would_pass():
    data = np.full((140, 140), 100, np.int8)
    data[10:70, 5:55] = data[85:135, 80:130] = 0  # Two rooms,
    data[30:48, 55:115] = data[30:85, 97:115] = 0  # and a corridor of 0.9 m with a corner.
    long = "[[0.9, 0.3], [0.9, -0.3], [-0.9, -0.3], [-0.9, 0.3]]"
    reach = reach_of(rp.make_planner("vcdp", footprint=long), rp.Grid(data), 0.01)
    assert (reach.reached[39, 90], reach.cut_off[110, 105], len(reach.closed)) == (True, True, 1)
    assert reach.closed[0].place == pytest.approx((5.3, 1.95), abs=0.6)
    reach = reach_of(rp.make_planner("vcdp", robot_radius=0.3), rp.Grid(data), 0.01)
    assert (reach.reached[110, 105], reach.closed) == (True, [])


def test_the_region_is_where_shapely_fits_the_robot():
    rng, data = np.random.default_rng(3), np.zeros((50, 50), np.int8)
    data[[0, -1]] = data[:, [0, -1]] = 100
    data[tuple(rng.integers(0, 50, (2, 12)))] = 100
    corners = np.array([0.7 + 0.25j, 0.7 - 0.25j, -0.2 - 0.25j, -0.2 + 0.25j])
    planner = rp.make_planner("vcdp", footprint=np.c_[corners.real, corners.imag], costmap_room=0)
    reach = reach_of(planner, rp.Grid(data, 0.1), 0.05)

    rows, columns = np.nonzero(data)
    walls = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1))
    turned = 10 * corners * np.exp(1j * np.linspace(0, 2 * np.pi, 48, endpoint=False))[:, None]
    gaps, cells = [], rng.integers(1, 49, (200, 2))
    for row, column in cells:
        placed = turned + complex(column + 0.5, row + 0.5)
        bodies = shapely.polygons(np.stack([placed.real, placed.imag], axis=-1))
        cores = shapely.buffer(bodies, -0.75)  # A cell's samples are within 0.71 of its centre.
        gaps.append((shapely.distance(bodies, walls).max(), shapely.distance(cores, walls).max()))
    surely, maybe = (np.array(gaps) > [0.75, 0]).T
    found = (reach.reached | reach.cut_off)[tuple(cells.T)]
    assert min(surely.sum(), (~maybe).sum()) > 20
    # A strip is left between the two kinds of region, for the doors to cross.
    strip = ndimage.binary_dilation(reach.reached, np.ones((5, 5))) & ndimage.binary_dilation(
        reach.cut_off, np.ones((5, 5))
    )
    assert (found | strip[tuple(cells.T)])[surely].all()
    assert not found[~maybe].any()


def test_the_command_lists_the_doors_and_draws_them(checked, tmp_path):
    pytest.importorskip("matplotlib")
    report = checked(nodes(footprint=CART), "--map", "office", "--tracking-error", "0.08")
    assert report.status == 0
    assert "0.55 m wide at (10.6" in report.words
    assert "tracking error of 0.08 m" in report.words
    pixels = np.asarray(Image.open(tmp_path / "reach.png").convert("RGB"), int)
    assert (abs(pixels - (0xB2, 0xE5, 0xC3)).max(axis=-1) < 8).mean() > 0.2


def test_a_robot_that_fits_nowhere_is_told_so(checked):
    pytest.importorskip("matplotlib")
    large = "[[5.0, 5.0], [5.0, -5.0], [-5.0, -5.0], [-5.0, 5.0]]"
    assert "reach 0.0 of the 0.0" in checked(nodes(footprint=large), "--map", "office").words


@pytest.mark.parametrize(
    "flags", ["--map missing.yaml", "--plot a.png", "--map office --plot nav2.yaml"]
)
def test_a_bad_map_or_picture_is_refused_before_anything_is_said(checked, flags):
    pytest.importorskip("matplotlib")
    assert checked(nodes(), *flags.split())[:2] == (2, "")


def test_no_risky_door_is_narrower_than_the_robot():
    car = [[0.6, 0.25], [0.6, -0.25], [-0.15, -0.25], [-0.15, 0.25]]
    reach = reach_of(
        rp.make_planner(footprint=car, footprint_padding=0.01), bundled_map("office"), 0.05
    )
    assert min((door.width for door in reach.risky), default=0.5) >= 0.5
