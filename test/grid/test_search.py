"""The lattice search against SciPy's Dijkstra on an explicit graph."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from robust_planner.errors import InputError, PlanningError
from robust_planner.grid.search import Search
from robust_planner.stop import CancelToken, Stop
from test import worlds


def reference(free, cost, sources, diagonal=2**0.5):
    rows, columns = free.shape
    graph = sparse.lil_matrix((free.size, free.size))
    for (r, c), (dr, dc) in itertools.product(np.argwhere(free), [(0, 1), (1, 0), (1, 1), (1, -1)]):
        s, d = r + dr, c + dc
        if s < rows and 0 <= d < columns and free[s, d] and free[r, d] and free[s, c]:
            price = 1 if cost is None else (float(cost[r, c]) + float(cost[s, d])) / 2
            graph[r * columns + c, s * columns + d] = price * (diagonal if dr and dc else 1)
    indices = [r * columns + c for r, c in sources]
    return csgraph.dijkstra(graph, False, indices, min_only=True).reshape(free.shape)


def random_world(rng, dearest):
    free = rng.random(rng.integers(1, 45, 2)) > rng.uniform(0, 0.35)
    free[0, 0] = True
    cost = (dearest ** rng.random(free.shape)).astype(np.float32) if dearest else None
    return free, cost, np.argwhere(free)


@pytest.mark.parametrize("dearest", [None, 5, 5000])
@pytest.mark.parametrize("unit_moves", [False, True])
@pytest.mark.parametrize("steered", [False, True])
def test_distances_are_exact_in_any_order_on_a_reused_workspace(dearest, unit_moves, steered):
    rng = np.random.default_rng(1)
    for _ in range(5):
        free, cost, cells = random_world(rng, dearest)
        search = Search(free, cost, unit_moves=unit_moves)
        for count in (3, 1):
            sources = rng.choice(cells, count)
            truth = reference(free, cost, sources, 1 if unit_moves else 2**0.5)
            search.start(sources, toward=tuple(rng.choice(cells)) if steered else None)
            for cell in map(tuple, rng.choice(cells, 8)):
                assert search.reach(cell, Stop()) == pytest.approx(truth[cell])
            search.spread(Stop())
            np.testing.assert_allclose(search.distances, truth, rtol=1e-7)


def test_pruned_moves_lose_nothing_among_rooms_and_clutter():
    rng = np.random.default_rng(3)
    for _ in range(25):
        free = worlds.clutter(rng, 50, 60, most=25) == 0
        sources = rng.choice(np.argwhere(free), rng.integers(1, 3))
        search = Search(free)
        search.start(sources)
        search.spread(Stop())
        np.testing.assert_allclose(search.distances, reference(free, None, sources))


@pytest.mark.parametrize("dearest", [None, 5, 5000])
def test_a_path_cuts_no_corner_and_costs_the_least(dearest):
    rng = np.random.default_rng(2)
    for _ in range(12):
        free, cost, cells = random_world(rng, dearest)
        goal = tuple(rng.choice(cells))
        truth = reference(free, cost, [goal])
        start = tuple(rng.choice(np.argwhere(np.isfinite(truth))))
        points = Search(free, cost).between(start, goal, Stop())
        column, row = points.astype(int).T
        assert [(row[0], column[0]), (row[-1], column[-1])] == [start, goal]
        assert free[row[1:], column[:-1]].all()
        assert free[row[:-1], column[1:]].all()
        price = np.ones(len(row)) if cost is None else cost[row, column].astype(float)
        steps = np.hypot(*np.diff(points, axis=0).T)
        assert (steps < 1.5).all()
        assert steps @ (price[1:] + price[:-1]) / 2 == pytest.approx(truth[start])


def test_work_follows_the_route_and_steering_cuts_it():
    search = Search(np.ones((600, 600), bool))
    search.start((300, 300))
    search.reach((300, 320), Stop())
    unsteered = search.expanded
    assert unsteered < math.pi * 35**2
    search.between((300, 320), (300, 300), Stop())
    assert search.expanded < unsteered / 10


def test_spread_stops_at_its_limit():
    free = np.ones((40, 40), bool)
    search, truth = Search(free), reference(free, None, [(3, 3)])
    search.start((3, 3))
    search.spread(Stop(), limit=12.5)
    np.testing.assert_allclose(search.distances[truth <= 12.5], truth[truth <= 12.5])
    assert np.isinf(search.distances[truth > 27]).all()


def test_a_stopped_search_raises_and_then_resumes():
    search, token = Search(np.ones((200, 200), bool)), CancelToken()
    search.start((0, 0))
    search.reach((20, 20), Stop())
    token.cancel()
    with pytest.raises(PlanningError, match="cancelled"):
        search.reach((199, 199), Stop(cancel=token))
    with pytest.raises(PlanningError, match="time_limit"):
        search.spread(Stop(0))
    assert search.reach((199, 199), Stop()) == pytest.approx(199 * 2**0.5)
    assert search.expanded < 1.05 * 200 * 200


def test_making_the_workspace_can_be_stopped():
    with pytest.raises(PlanningError, match="time"):
        Search(np.ones((4, 4), bool), stop=Stop(0))


def test_cells_that_touch_at_a_corner_are_not_joined():
    with pytest.raises(PlanningError) as failure:
        Search(np.eye(2, dtype=bool)).between((0, 0), (1, 1), Stop())
    assert failure.value.reason == "no_path"


def test_wild_costs_are_clamped():
    cost = np.array([[-5, 0, np.nan, np.inf]], np.float32)
    search = Search(np.ones((1, 4), bool), cost)
    search.start((0, 0))
    assert search.reach((0, 3), Stop()) == 1 + (1 + 1e6) / 2 + 1e6


@pytest.mark.parametrize(
    "call",
    [
        lambda free: Search(free.astype(float)),
        lambda free: Search(free[:, ::2]),
        lambda free: Search(free[:0]),
        lambda free: Search(free, np.ones((4, 3), np.float32)),
        lambda free: Search(free, np.ones((4, 4))),
        lambda free: Search(free).start((4, 0)),
        lambda free: Search(free).start([(0.5, 1)]),
        lambda free: Search(free).start((0, 0), toward=(0, -1)),
        lambda free: Search(free).reach((0, 2**40), Stop()),
        lambda free: Search(free).path((0.0, 1.0), Stop()),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call(np.ones((4, 4), bool))
