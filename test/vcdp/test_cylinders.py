"""The paper's extension to space, against numerical optimisation."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import robust_planner as rp
from robust_planner.methods.vcdp import through_barricades, through_cylinders

JOINTS = np.array([(0, 0, 0), (5, 0, 0), (8, 3, 1), (8, 7, 4)], float)
RADII = np.array([1.0, 0.8, 1.2])
START, GOAL = np.array([0.5, 0.3, -0.6]), np.array([8.4, 6.6, 3.6])


def from_axis(points, index):
    a, b = JOINTS[index : index + 2]
    share = ((points - a) @ (b - a) / np.sum((b - a) ** 2)).clip(0, 1)
    return np.linalg.norm(points - a - share[:, None] * (b - a), axis=1)


def least_squared_curve(a, b, index, weight, steps=100):
    """The minimum of equation 27 by finite differences, which is a least-squares problem."""
    axis = JOINTS[index + 1] - JOINTS[index]
    axis /= np.linalg.norm(axis)
    feet = np.linspace(*(JOINTS[index] + (p - JOINTS[index]) @ axis * axis for p in (a, b)), steps)
    span = np.linalg.norm(feet[-1] - feet[0])
    k = weight / (2 * RADII[index] * span)
    terms = np.vstack([np.diff(np.eye(steps), axis=0) * (steps - 1) / span, k**0.5 * np.eye(steps)])
    offsets = np.vstack([a - feet[0], np.zeros((steps - 2, 3)), b - feet[-1]])
    inner = terms[:, 1:-1]
    offsets[1:-1] = np.linalg.solve(inner.T @ inner, -inner.T @ terms @ offsets)
    return feet + offsets


def true_cost(corners, weight):
    total = 0
    for index in range(len(RADII)):
        curve = least_squared_curve(*corners[index : index + 2], index, weight, steps=40)
        deviation = from_axis(curve, index)
        total += np.linalg.norm(np.diff(curve, axis=0), axis=1).sum()
        total += weight * (deviation[1:] + deviation[:-1]).mean() / (4 * RADII[index])
    return total


@pytest.mark.parametrize("weight", [0, 1, 9])
def test_the_primitive_minimises_equation_27(weight):
    goal = (4.5, -0.7, -0.2)
    points = through_cylinders(JOINTS[:2], RADII[:1], START, goal, safety_weight=weight).points
    curve = least_squared_curve(START, np.array(goal), 0, weight)
    for axis in (1, 2):
        expected = np.interp(points[:, 0], curve[:, 0], curve[:, axis])
        np.testing.assert_allclose(points[:, axis], expected, atol=1e-3)


@pytest.mark.parametrize("weight", [0, 1.5, 9])
def test_the_gates_are_nearly_as_good_as_free_points_on_the_discs(weight):
    axes = np.diff(JOINTS, axis=0)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    normals = axes[:-1] + axes[1:]
    across = np.cross(normals, (0, 0, 1))
    frames = np.stack([across, np.cross(normals, across)], axis=1)
    frames *= 0.8 / np.linalg.norm(frames, axis=2, keepdims=True)

    def cost(places):
        gates = JOINTS[1:-1] + np.einsum("ij,ijk->ik", places.reshape(2, 2), frames)
        return true_cost([START, *gates, GOAL], weight)

    on_discs = {"type": "ineq", "fun": lambda places: 1 - np.square(places.reshape(2, 2)).sum(1)}
    best = optimize.minimize(cost, np.full(4, 0.1), constraints=on_discs).fun
    path = through_cylinders(JOINTS, RADII, START, GOAL, safety_weight=weight)
    assert best * 0.999 < path.cost < best * 1.003


@pytest.mark.parametrize("weight", [0, 2, 1e6])
def test_the_path_stays_in_the_chain(weight):
    path = through_cylinders(JOINTS, RADII, START, GOAL, safety_weight=weight, gates=20)
    shares = np.min([from_axis(path.points, i) / RADII[i] for i in range(3)], axis=0)
    assert shares.max() <= 1 + 1e-6
    np.testing.assert_array_equal(path.points[[0, -1]], [START, GOAL])
    if weight == 1e6:
        np.testing.assert_allclose(path.gates, JOINTS[1:-1])


def test_a_cylinder_s_section_is_a_corridor():
    flat = through_barricades([[(0, -1), (0, 1)], [(5, -1), (5, 1)]], (0, 0.9), (5, -0.4))
    solid = through_cylinders(JOINTS[:2], [1], (0, 0, 0.9), (5, 0, -0.4))
    np.testing.assert_allclose(solid.points[:, [0, 2]], flat.points, atol=1e-12)
    assert solid.cost == pytest.approx(flat.cost)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"joints": JOINTS[:, :2]}, r"shape \(n, 3\)"),
        ({"joints": JOINTS[[0, 1, 1, 2]]}, "cylinder 1 must have a length"),
        ({"joints": JOINTS[[0, 1, 0, 2]]}, "turns back on itself at joint 1"),
        ({"radii": [1, 1]}, r"radii must have shape \(3,\)"),
        ({"radii": [1, 1, -1]}, "cylinder 2 must have"),
        ({"start": (1, 2, 0)}, "start .* not in"),
        ({"gates": 10**9}, "at most"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(rp.InputError, match=message):
        through_cylinders(
            **{"joints": JOINTS, "radii": RADII, "start": START, "goal": GOAL} | change
        )


@pytest.mark.slow
def test_the_example_runs_and_draws(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["example", str(tmp_path / "duct.png")])
    runpy.run_path(
        str(Path(__file__).parents[2] / "examples/vcdp_cylinders.py"), run_name="__main__"
    )
    lengths = [float(line.split()[-2]) for line in capsys.readouterr().out.splitlines()]
    assert lengths[0] < lengths[1] < lengths[2]
    assert (tmp_path / "duct.png").stat().st_size > 1000
