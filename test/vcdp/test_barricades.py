"""The paper's method on a given channel, against numerical solvers and brute force."""

import itertools

import numpy as np
import pytest
from matplotlib.path import Path
from scipy import integrate

import robust_planner as rp
from robust_planner.methods.vcdp import through_barricades
from robust_planner.methods.vcdp.programme import primitive

# Figure 9 in kind: three segments over the block from (3, 0) to (7, 3).
OVER_A_BLOCK = np.array([[(3, 0), (0, 0)], [(3, 3), (0, 6)], [(7, 3), (10, 6)], [(7, 0), (10, 0)]])
ENDS = (1.5, 0), (8.5, 0)


def random_channel(rng, count):
    """Slanted barricades of any length across a zigzag corridor."""
    x = np.cumsum(rng.uniform(2.1, 5, count))
    low = np.column_stack([x + rng.uniform(-1, 1, count), rng.uniform(-1, 0.5, count)])
    high = np.column_stack([x + rng.uniform(-1, 1, count), rng.uniform(1.5, 3, count)])
    lines = np.stack([low, high], axis=1)
    corners = np.stack([low[:-1], low[1:], high[1:], high[:-1]], axis=1) @ [1, 1j]
    sides = np.roll(corners, -1, axis=1) - corners
    convex = (np.angle(np.roll(sides, -1, axis=1) / sides) > 0).all()
    return lines if convex else random_channel(rng, count)


def on_entrances(rng, lines):
    return [line[0] + rng.uniform(0.01, 0.99) * (line[1] - line[0]) for line in lines[[0, -1]]]


def distance_to_polyline(points, corners):
    z, c = points @ [1, 1j], corners @ [1, 1j]
    share = ((z[:, None] - c[:-1]) / np.diff(c)).real.clip(0, 1)
    return np.abs(z[:, None] - c[:-1] - share * np.diff(c)).min(axis=1)


def exact_curve(first, last, span, k):
    """Equation 19 as it is printed, which serves for a moderate k, and its slope."""
    root = np.sqrt(k)
    c1, c2 = np.linalg.solve([[1, 1], [np.exp(root * span), np.exp(-root * span)]], [first, last])
    return (
        lambda w: c1 * np.exp(root * w) + c2 * np.exp(-root * w),
        lambda w: root * (c1 * np.exp(root * w) - c2 * np.exp(-root * w)),
    )


def both_costs(first, last, span, width, weight):
    """Equations 12 and 17 in a straight corridor, by adaptive quadrature."""
    k = weight / width / span
    x, slope = exact_curve(first, last, span, k)
    true = integrate.quad(lambda w: np.hypot(1, slope(w)) + k * abs(x(w)), 0, span, limit=200)
    squared = integrate.quad(lambda w: 1 + slope(w) ** 2 + k * x(w) ** 2, 0, span)
    return true[0], squared[0]


@pytest.mark.parametrize("weight", [0, 1e-12, 0.1, 0.4, 1, 2.3, 9, 1e3, 1e6])
def test_the_primitive_solves_the_boundary_value_problem(weight):
    span, width, first, last = 5.0, 2.0, 0.8, -0.5
    k, mesh = weight / width / span, np.linspace(0, span, 2001)
    solved = integrate.solve_bvp(
        lambda _, y: np.vstack([y[1], k * y[0]]),
        lambda a, b: [a[0] - first, b[0] - last],
        mesh,
        np.zeros((2, len(mesh))),
        tol=1e-6,
        max_nodes=100_000,
    )
    assert solved.success
    corridor = [[(0, -1), (0, 1)], [(span, -1), (span, 1)]]
    w, x = through_barricades(corridor, (0, first), (span, last), safety_weight=weight).points.T
    np.testing.assert_allclose(x, solved.sol(w)[0], atol=1e-6)


@pytest.mark.parametrize("stiffness", [0, 1e-300, 1e-7, 1, 750, 1e9])
def test_the_primitive_meets_its_ends_and_stays_between_them_at_any_stiffness(stiffness):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        x = primitive(2, -1, stiffness, np.linspace(0, 1, 101))
    assert x[[0, -1]] == pytest.approx([2, -1])
    assert (np.diff(x) <= 0).all()


@pytest.mark.parametrize("weight", [0.1, 1, 9, 400])
def test_the_cost_is_equation_12(weight):
    corridor = [[(0, -1), (0, 1)], [(6, -1), (6, 1)]]
    path = through_barricades(corridor, (1, 0.9), (5, -0.4), safety_weight=weight)
    assert path.cost == pytest.approx(both_costs(0.9, -0.4, 4, 2, weight)[0], rel=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_programme_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    weight, count = rng.choice([0.3, 2, 9]), 4
    x, half = np.cumsum(rng.uniform(1, 4, 5)), rng.uniform(0.3, 2, 5)
    first, last = half[[0, -1]] * rng.uniform(-1, 1, 2)
    widths = (half[:-1] + half[1:]) * np.diff(x) / np.hypot(np.diff(x), np.diff(half))
    gates = [[first], *(np.linspace(-h, h, count) for h in half[1:-1]), [last]]
    costs = {
        (i, a, b): both_costs(a, b, x[i + 1] - x[i], widths[i], weight)[0]
        for i in range(4)
        for a, b in itertools.product(gates[i], gates[i + 1])
    }

    def total(choice):
        return sum(costs[i, choice[i], choice[i + 1]] for i in range(4))

    lines = [[(at, -h), (at, h)] for at, h in zip(x, half, strict=True)]
    path = through_barricades(
        lines, (x[0], first), (x[-1], last), safety_weight=weight, gates=count
    )
    best = min(itertools.product(*gates), key=total)
    assert path.cost == pytest.approx(total(best), rel=2e-4)
    np.testing.assert_allclose(path.gates[:, 1], best[1:-1], atol=1e-9)


@pytest.mark.parametrize("weight", [0, 1, 30, 1e6])
def test_propositions_1_and_3_a_primitive_stays_in_the_hull_of_four_points(weight):
    rng = np.random.default_rng(0)
    taper = [[(0, -2), (0, 2)], [(6, 0.5), (6, -0.5)]]
    for first, last in rng.uniform(-1, 1, (20, 2)) * (2, 0.5):
        w, x = through_barricades(taper, (0, first), (6, last), safety_weight=weight).points.T
        assert (x <= np.interp(w, [0, 6], np.maximum([first, last], 0)) + 1e-9).all()
        assert (x >= np.interp(w, [0, 6], np.minimum([first, last], 0)) - 1e-9).all()


def test_proposition_2_gates_are_ranked_by_the_true_cost_and_not_the_squared():
    lines = [[(at, -3), (at, 3)] for at in (0, 1, 5)]
    gates, weight = np.linspace(-3, 3, 31), 6
    true, squared = np.transpose(
        [np.add(both_costs(3, g, 1, 6, weight), both_costs(g, -3, 4, 6, weight)) for g in gates]
    )
    assert true.argmin() != squared.argmin()
    path = through_barricades(lines, (0, 3), (5, -3), safety_weight=weight, gates=31)
    assert path.gates[0, 1] == pytest.approx(gates[true.argmin()])


def test_proposition_2_the_two_paths_of_appendix_a():
    a = through_barricades([[(0, -2), (0, 2)], [(1, -2), (1, 2)]], (0, 2), (1, 0), safety_weight=0)
    b = through_barricades(
        [[(0, -2), (0, 2)], [(2, -2), (2, 2)]], (0, 0), (2, 1.5), safety_weight=0
    )
    assert (a.cost, b.cost) == pytest.approx((np.sqrt(5), 2.5))


@pytest.mark.parametrize("seed", range(8))
def test_a_path_stays_in_a_channel_of_slanted_barricades(seed):
    rng = np.random.default_rng(seed)
    lines = random_channel(rng, 4)
    outline = np.vstack([lines[:, 0], lines[::-1, 1], lines[:1, 0]])
    for weight in (0, 3, 1e6):
        path = through_barricades(lines, *on_entrances(rng, lines), safety_weight=weight, gates=8)
        on_edge = distance_to_polyline(path.points, outline) < 1e-5
        assert (Path(outline).contains_points(path.points) | on_edge).all()


def test_without_safety_the_path_is_the_shortest():
    path = through_barricades(OVER_A_BLOCK, *ENDS, safety_weight=1e-9)
    np.testing.assert_allclose(path.gates, [(3, 3), (7, 3)])
    assert path.length == pytest.approx(4 + 2 * np.hypot(1.5, 3))


def test_with_safety_alone_the_path_is_the_centre_line():
    path = through_barricades(OVER_A_BLOCK, *ENDS, safety_weight=1e6, gates=21)
    assert distance_to_polyline(path.points, OVER_A_BLOCK.mean(axis=1)).max() < 1e-6


def test_figure_9_the_path_leaves_the_obstacle_as_the_weight_grows():
    paths = [through_barricades(OVER_A_BLOCK, *ENDS, safety_weight=w) for w in (0, 5, 9, 50)]
    gaps = [distance_to_polyline(path.points, OVER_A_BLOCK[:, 0]).min() for path in paths]
    assert (np.diff(gaps) > 0).all()
    assert (np.diff([path.length for path in paths]) > 0).all()


def test_figure_20_the_best_channel_changes_with_the_weight():
    slalom = [[(x, y - 0.4), (x, y + 0.4)] for x, y in enumerate([0, *[0.4, -0.4] * 3, 0.4, 0])]
    spacious = [[(0, -1), (0, 1)], [(4, 1), (4, 3)], [(8, -1), (8, 1)]]

    def best(weight):
        return np.argmin(
            [
                through_barricades(lines, (0, 0), (8, 0), safety_weight=weight, gates=15).cost
                for lines in (slalom, spacious)
            ]
        )

    assert (best(0.1), best(9)) == (0, 1)


def test_triangles_and_the_order_of_a_barricade_s_ends_do_not_matter():
    fan = np.array([[(0, 0), (-3, 0)], [(0, 0), (0, 3)], [(0, 0), (3, 0)]])
    paths = [
        through_barricades(lines, (-2, 0), (2, 0), safety_weight=5)
        for lines in (fan, [fan[0], fan[1, ::-1], fan[2]])
    ]
    np.testing.assert_allclose(paths[0].points, paths[1].points, atol=1e-9)
    assert paths[0].gates[0, 1] > 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"barricades": "abc"}, "must be numbers"),
        ({"barricades": [(0, 0), (1, 1)]}, r"shape \(n, 2, 2\)"),
        ({"barricades": OVER_A_BLOCK[:1]}, "from 2 to"),
        ({"barricades": np.zeros((2000, 2, 2))}, "from 2 to"),
        ({"barricades": OVER_A_BLOCK * np.nan}, "finite"),
        ({"barricades": OVER_A_BLOCK[[0, 0]]}, "0 and 1 do not bound"),
        ({"barricades": [[(0, 0), (0, 4)], [(1, 2), (5, 2)]]}, "0 and 1 do not bound"),
        ({"barricades": [[(0, 2), (4, 2)], [(2, 0), (2, 4)]]}, "0 and 1 do not bound"),
        ({"barricades": OVER_A_BLOCK[[0, 1, 0]]}, "turns back"),
        ({"start": (5, 5)}, "start .* not in"),
        ({"goal": (5, 1)}, "goal .* not in"),
        ({"goal": (1, 2, 3)}, "goal must have shape"),
        ({"safety_weight": -1}, "at least 0"),
        ({"gates": 1}, "at least 2"),
    ],
)
def test_bad_input_is_named(change, message):
    arguments = {"barricades": OVER_A_BLOCK, "start": ENDS[0], "goal": ENDS[1]}
    with pytest.raises(rp.InputError, match=message):
        through_barricades(**arguments | change)
