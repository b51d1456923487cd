import itertools

import numpy as np
import pytest
from scipy.spatial import distance_matrix

import robust_planner as rp
from robust_planner.stop import Stop
from robust_planner.tours import nearest_neighbour_order, order_goals, shortest_order
from test.contract.cases import make

OPTIMA = {"eil51": 426, "berlin52": 7542, "kroA100": 21282}


def length(table, order, closed):
    return sum(table[a, b] for a, b in itertools.pairwise([*order, *order[:closed]]))


def cities(shared, name):
    """A TSPLIB instance's points and its distances, which are rounded to whole numbers."""
    text = (shared / f"tsplib/{name}.tsp").read_text().split("NODE_COORD_SECTION")[1]
    points = np.array(text.replace("EOF", "").split(), float).reshape(-1, 3)[:, 1:]
    return points, np.floor(distance_matrix(points, points) + 0.5)


def test_nearest_neighbour_removes_the_place_that_it_visits():
    # Deleting at the loop's counter, as the lecture's line 13 does, would visit place 3 twice.
    x = np.array([0, 30, 80, 15, 75])
    assert nearest_neighbour_order(abs(x[:, None] - x)) == [0, 3, 1, 4, 2]


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("keep_last", [False, True])
def test_small_tours_match_brute_force(closed, keep_last):
    rng = np.random.default_rng(0)
    for count in [*range(1, 9)] * 5:
        points = rng.integers(20, size=(count, 2))  # Whole numbers, for ties and repeats.
        table = distance_matrix(points, points)
        orders = [[0, *rest] for rest in itertools.permutations(range(1, count))]
        orders = [order for order in orders if not keep_last or order[-1] == count - 1]
        found = shortest_order(table, closed=closed, keep_last=keep_last)
        assert found in orders
        best = min(length(table, order, closed) for order in orders)
        assert length(table, found, closed) == pytest.approx(best)


@pytest.mark.parametrize("name", OPTIMA)
def test_tsplib_tours_are_within_three_percent_of_the_optimum(shared, name):
    _, table = cities(shared, name)
    order = shortest_order(table, closed=True)
    assert sorted(order) == list(range(len(table)))
    assert OPTIMA[name] <= length(table, order, True) <= 1.03 * OPTIMA[name]
    assert length(table, nearest_neighbour_order(table), True) > 1.1 * OPTIMA[name]


@pytest.mark.parametrize("name", OPTIMA)
def test_so_are_they_as_goals_on_a_map(shared, name):
    points, table = cities(shared, name)
    places = 1 + 18 * points / points.max()
    grid = rp.Grid(np.zeros((400, 400), int))
    order = order_goals(make("vcdp"), grid, None, places, closed=True)
    assert length(table, [0, *order], True) <= 1.03 * OPTIMA[name]


def test_out_of_time_the_order_is_nearest_neighbours():
    points = np.random.default_rng(1).random((40, 2))
    table = distance_matrix(points, points)
    assert shortest_order(table, stop=Stop(0)) == nearest_neighbour_order(table)
    assert shortest_order(table) == shortest_order(table) != nearest_neighbour_order(table)


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ([], "square"),
        ([[0, 1]], "square"),
        ([[0, 1], [1]], "numbers"),
        ("far", "numbers"),
        ([[0, -1], [-1, 0]], "negative"),
        ([[0, np.inf], [np.inf, 0]], "finite"),
    ],
)
def test_a_bad_table_is_refused(table, complaint):
    with pytest.raises(rp.InputError, match=complaint):
        shortest_order(table)
