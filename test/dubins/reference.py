"""Dubins paths by the usual trigonometric formulas, which share nothing with the planner's."""

import math

import numpy as np

from test import oracle

TURNS = {"L": 1, "S": 0, "R": -1}


def pieces(word, start, goal, radius):
    """The three lengths of the word's path, or None if it has none."""
    d = math.dist(start[:2], goal[:2]) / radius
    bearing = math.atan2(goal[1] - start[1], goal[0] - start[0])
    # A word that begins to the right is the mirror image of one that begins to the left.
    a, b = (TURNS[word[0]] * (pose[2] - bearing) for pose in (start, goal))
    sin_a, sin_b, cos_a, cos_b = math.sin(a), math.sin(b), math.cos(a), math.cos(b)
    if word in ("LSR", "RSL"):
        squared = d * d - 2 + 2 * math.cos(a - b) + 2 * d * (sin_a + sin_b)
        if squared < 0:
            return None
        middle = math.sqrt(squared)
        heading = math.atan2(-cos_a - cos_b, d + sin_a + sin_b) + math.atan2(2, middle)
        first, last = heading - a, heading - b
    else:
        middle = math.hypot(cos_b - cos_a, d + sin_a - sin_b)
        heading = math.atan2(cos_b - cos_a, d + sin_a - sin_b)
        first, last = heading - a, b - heading
    if word[1] != "S":
        if middle > 4:
            return None
        middle = math.tau - math.acos(1 - middle * middle / 8)
        first, last = first + middle / 2, last + middle / 2
    first, last = ((turn + 1e-9) % math.tau - 1e-9 for turn in (first, last))
    return max(first, 0) * radius, middle * radius, max(last, 0) * radius


def drive(start, word, lengths, radius, spacing):
    """Poses along the pieces, at most `spacing` apart."""
    poses = np.array([start], float)
    for letter, length in zip(word, lengths, strict=True):
        x, y, yaw = poses[-1]
        along = np.linspace(0, length, int(length / spacing) + 2)[1:]
        turned = TURNS[letter] * along / radius
        chord = along * np.sinc(turned / math.tau) * np.exp(1j * (yaw + turned / 2))
        poses = np.vstack([poses, np.column_stack([x + chord.real, y + chord.imag, yaw + turned])])
    return poses


def shortest(words, start, goal, radius, spacing):
    """Poses along the shortest path of these words."""
    found = {word: pieces(word, start, goal, radius) for word in words}
    word = min((word for word in words if found[word]), key=lambda word: sum(found[word]))
    poses = drive(start, word, found[word], radius, spacing)
    assert math.dist(poses[-1, :2], goal[:2]) < 1e-5
    return poses


def perturbed(plan, rng, spacing, intervals=None):
    """The plan's path with a random heading in each contact's interval, often an extreme one."""
    contacts = plan.details["contacts"]
    low, high = np.array(intervals or [contact["interval"] for contact in contacts]).T
    headings = low + (high - low) * rng.uniform(-0.5, 1.5, len(low)).clip(0, 1)
    ends = [(*c["position"], heading) for c, heading in zip(contacts, headings, strict=True)]
    return np.vstack(
        [
            shortest(link["words"], a, b, link["radius"], spacing)
            for link, a, b in zip(plan.details["links"], ends, ends[1:], strict=False)
        ]
    )


def least_perturbed_clearance(grid, plan, rng, trials, intervals=None):
    """The least clearance of many perturbed paths; 0 if one enters a closed cell."""
    spacing = grid.resolution / 3
    points = np.vstack([perturbed(plan, rng, spacing, intervals) for _ in range(trials)])
    least = oracle.clearance(grid, points).min()
    if least == 0:
        return 0
    column, row = oracle.in_cells(grid, points).astype(int).T
    return 0 if oracle.closed_mask(grid)[row, column].any() else least
