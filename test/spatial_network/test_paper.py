"""The paper's method on score fields, in two and three dimensions."""

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse.csgraph import bellman_ford

import robust_planner as rp
from robust_planner.methods.spatial_network import through_field

in_2d_and_3d = pytest.mark.parametrize("dimensions", [2, 3])


def neutral(points):
    return np.full(len(points), 0.5)


def hills(points):
    return np.clip(0.5 + 0.7 * np.sin(2 * points[:, 0]) * np.cos(3 * points[:, -1] + 1), 0, 1)


def primary_paths(network):
    count = network.primary_paths
    inner = network.nodes[2:].reshape(count, -1, network.nodes.shape[1])
    start, goal = (np.tile(end, (count, 1, 1)) for end in network.nodes[:2])
    return np.concatenate([start, inner, goal], axis=1)


@in_2d_and_3d
@pytest.mark.parametrize("tightness", [0, 0.5, 1 - 1e-6, 1 - 1e-13, 1])
def test_every_waypoint_is_in_its_set_even_at_equality(dimensions, tightness):
    rng = np.random.default_rng(0)
    for seed in range(25):
        step, steps = 10 ** rng.uniform(-2, 3), int(rng.integers(2, 25))
        start, heading = rng.normal(size=(2, dimensions)) * step
        goal = start + heading / np.linalg.norm(heading) * step * steps * tightness
        network = through_field(
            neutral, start, goal, max_step=step, max_steps=steps, primary_paths=8, seed=seed
        )
        paths, slack = primary_paths(network), 1e-9 * step
        assert (np.linalg.norm(np.diff(paths, axis=1), axis=2) <= step + slack).all()
        left = np.linalg.norm(paths - goal, axis=2)
        assert (left <= np.arange(steps, -1, -1) * step + slack).all()


@in_2d_and_3d
@pytest.mark.parametrize(("apart", "steps"), [(0.3, 2), (1.9, 2), (1.5, 3), (2.6, 3)])
def test_waypoints_are_spread_as_by_rejection_sampling(dimensions, apart, steps):
    start, goal = np.zeros(dimensions), np.eye(dimensions)[0] * apart
    network = through_field(neutral, start, goal, max_step=1, max_steps=steps, primary_paths=500)
    drawn = primary_paths(network)[:, 1]
    box = np.random.default_rng(1).uniform(-1, 1, (200_000, dimensions))
    lens = box[
        (np.linalg.norm(box, axis=1) <= 1) & (np.linalg.norm(box - goal, axis=1) <= steps - 1)
    ]
    for axis in range(dimensions):
        assert stats.ks_2samp(drawn[:, axis], lens[:, axis]).pvalue > 1e-3


@in_2d_and_3d
@pytest.mark.parametrize(("count", "steps"), [(1, 2), (4, 2), (3, 3), (3, 5), (9, 7)])
def test_the_counts_of_nodes_arcs_and_distance_tests(dimensions, count, steps):
    start, goal = np.zeros(dimensions), np.full(dimensions, 0.3 * steps)
    network = through_field(neutral, start, goal, max_step=1, max_steps=steps, primary_paths=count)
    assert len(network.nodes) == 2 + count * (steps - 1)
    assert network.distance_tests == (steps - 2) * count**2 + (2 - steps) * count

    chains = [[0, *range(2 + t * (steps - 1), 2 + (t + 1) * (steps - 1)), 1] for t in range(count)]
    primary = [[chain[s], chain[s + 1]] for chain in chains for s in range(steps)]
    added = [
        [one[s], other[s + 1]]
        for s in range(1, steps - 1)
        for one in chains
        for other in chains
        if one is not other
        and np.linalg.norm(network.nodes[one[s]] - network.nodes[other[s + 1]]) <= 1
    ]
    assert network.arcs.tolist() == primary + added


@in_2d_and_3d
@pytest.mark.parametrize("weight", [0, 0.7])
def test_the_route_is_the_one_that_bellman_ford_finds(dimensions, weight):
    start, goal = np.zeros(dimensions), np.full(dimensions, 2.0)
    for seed in range(10):
        network = through_field(
            hills, start, goal, max_step=1, max_steps=7, distance_weight=weight, seed=seed
        )
        tails, heads = network.arcs[hills(network.nodes[network.arcs[:, 1]]) > 0].T
        lengths = np.linalg.norm(network.nodes[heads] - network.nodes[tails], axis=1)
        costs = 1 / hills(network.nodes[heads]) + weight * lengths
        graph = sparse.csr_matrix((costs, (tails, heads)), (len(network.nodes),) * 2)
        assert network.cost == pytest.approx(bellman_ford(graph, indices=0)[1])
        steps = np.linalg.norm(np.diff(network.waypoints, axis=0), axis=1)
        paid = (1 / hills(network.waypoints[1:]) + weight * steps).sum()
        assert (len(steps), paid) == (7, pytest.approx(network.cost))


def canyon(points):
    """An island that opens towards the start, with walls thicker than a step."""
    x, y = points.T
    island = (abs(x - 3.4) < 1.3) & (abs(y) < 1.7)
    return np.where(island & ~((x < 3.5) & (abs(y) < 0.6)), 0, 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_the_box_canyon_is_not_a_trap(seed):
    budget = {"max_step": 1.06, "max_steps": 11, "primary_paths": 500, "seed": seed}
    plain = through_field(canyon, (1.5, 0), (6, 0), **budget)
    short = through_field(canyon, (1.5, 0), (6, 0), distance_weight=1, **budget)
    assert plain.cost == 22, "every feasible route costs the same"
    lengths = []
    for network in plain, short:
        assert canyon(network.waypoints).all()
        assert abs(network.waypoints[:, 1]).max() >= 1.7
        lengths.append(np.linalg.norm(np.diff(network.waypoints, axis=0), axis=1).sum())
    assert lengths[1] < lengths[0]


def radars(points):
    """Two stations whose fields overlap across the straight line, each with a deadly core."""
    nearest = np.minimum(*(np.linalg.norm(points - at, axis=1) for at in [(2, 0.5), (4, -0.9)]))
    return np.clip((nearest - 0.6) / 2, 0, 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_the_radar_field_is_entered_only_as_far_as_the_budget_forces(seed):
    def exposure(steps):
        network = through_field(
            radars, (0, 0), (6, 0), max_step=1.5, max_steps=steps, primary_paths=400, seed=seed
        )
        assert radars(network.waypoints).all()
        return network.cost - 2 * steps

    assert exposure(4) > 5 > exposure(5) > exposure(8) == 0


def test_an_array_is_scored_like_the_function_of_its_cells():
    scores = np.random.default_rng(0).choice([0, 0.25, 0.5, 1], (12, 9))
    scores[10, 6] = 0.5

    def lookup(points):
        i, j = np.floor(points / 0.5).astype(int).T
        inside = (i >= 0) & (i < 12) & (j >= 0) & (j < 9)
        return np.where(inside, scores[i % 12, j % 9], 0)

    ends, budget = ((0.2, 0.2), (5.2, 3.2)), {"max_step": 1.5, "max_steps": 6}
    expected = through_field(lookup, *ends, **budget).costs
    assert np.array_equal(through_field(scores, *ends, resolution=0.5, **budget).costs, expected)


def test_a_goal_too_far_is_refused_with_the_least_budget():
    with pytest.raises(rp.PlanningError, match="at least max_steps 6 with max_step 1,"):
        through_field(neutral, (0, 0), (5.01, 0), max_step=1, max_steps=5)


def test_a_network_with_no_open_route_is_refused():
    with pytest.raises(rp.PlanningError, match="every route") as caught:
        through_field(
            lambda p: 0.5 * (abs(p[:, 0] - 2) > 1), (0, 0), (4, 0), max_step=1, max_steps=6
        )
    assert caught.value.reason == "no_path"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_step": 0}, "max_step"),
        ({"max_steps": 1}, "max_steps"),
        ({"max_steps": 2.5}, "whole"),
        ({"max_steps": 10_000}, "limit"),
        ({"distance_weight": -1}, "distance_weight"),
        ({"goal": (1, 1, 1)}, "the start and the goal"),
        ({"goal": (1, np.nan)}, "finite"),
        ({"score": lambda p: 2}, "from 0 to 1"),
        ({"score": lambda p: np.nan}, "from 0 to 1"),
        ({"score": lambda p: p}, "a number for each"),
        ({"score": np.ones((3, 3, 3))}, "2 axes"),
        ({"score": np.ones((3, 3), bool)}, "mask"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"score": neutral, "start": (0, 0), "goal": (1, 1), "max_step": 1, "max_steps": 4}
    with pytest.raises(rp.InputError, match=message):
        through_field(**good | change)
