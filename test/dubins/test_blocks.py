"""The two shortcuts of the link test, against brute force: the envelope and the free turns."""

import math

import numpy as np
from scipy.spatial import cKDTree

import robust_planner as rp
from robust_planner.grid import Terrain
from robust_planner.methods.dubins import DubinsPath, _links, dubins_paths
from robust_planner.methods.dubins.evidence import WORDS, words_in
from test import oracle, worlds
from test.dubins import reference


def random_path(rng):
    """A word and its lengths for a radius of 1, often near the edges of where the word exists."""
    word = str(rng.choice(["LSL", "LSR", "RSL", "RSR", "LRL", "RLR"]))
    first, last = rng.random(2) * rng.choice([0.1, 1.5, 6], 2)
    middle = 10 ** rng.uniform(-1, 1) if word[1] == "S" else rng.uniform(math.pi, math.tau)
    return word, (first, middle, last)


def test_an_envelope_holds_every_path_of_its_block():
    rng, spacing, fullest, words_seen = np.random.default_rng(0), 0.004, 0.0, set()
    for _ in range(400):
        (word, lengths), error = random_path(rng), rng.choice([0.02, 0.05, 0.15, 0.3])
        start, goal = reference.drive((0, 0, 0), word, lengths, 1, 100)[[0, -1]]
        middle = DubinsPath(tuple(start), 1, word, lengths).poses(spacing)
        places = np.linspace(0, sum(lengths), len(middle))
        if not (block := _links.envelope(start, goal, 1, WORDS.index(word), error, places)):
            continue
        words, widths = words_in(block[0]), np.array(block[1])
        corners = [(-1, -1), (-1, 1), (1, -1), (1, 1)]
        paths = [
            reference.shortest(words, (*start[:2], start[2] + a), (*goal[:2], goal[2] + b), 1, 0.1)[
                :, :2
            ]
            for a, b in error * np.vstack([corners, rng.uniform(-1, 1, (2, 2))])
        ]
        # The envelope is the union of discs along the middle path.
        gaps, nearest = cKDTree(middle[:, :2]).query(np.vstack(paths), k=24)
        assert (gaps - widths[nearest]).min(axis=1).max() < 0.6 * spacing, (word, lengths, error)
        fullest = max(fullest, gaps[:, 0].max() / widths.max())
        words_seen.add(word)
    assert len(words_seen) == 6
    assert fullest > 0.9, "the envelopes are needlessly wide"


def test_the_free_turns_rule_out_many_words_and_no_free_one():
    rng, kept_free, dropped = np.random.default_rng(1), set(), 0
    for _ in range(6):
        grid = rp.Grid(worlds.clutter(rng, 70, 70), 1.0)
        terrain, radius = Terrain.of(grid, margin=1.0), rng.uniform(2, 10)
        steering = _links.Steering(terrain.field, radius, 0.0, False)
        losers = []
        for start, goal in rng.uniform((15, 15, -4), (55, 55, 4), (50, 2, 3)):
            kept = words_in(steering.possible_words(start, goal))
            for path in dubins_paths(start, goal, radius):
                if path.word not in kept:
                    losers.append(path.poses(1.0))
                elif terrain.path_is_free(path.poses(1.0)):
                    kept_free.add(path.word)
        gaps = oracle.clearance(grid, np.vstack(losers))
        firsts = np.cumsum([0, *map(len, losers)])[:-1]
        assert np.minimum.reduceat(gaps, firsts).max() < 1.5
        dropped += len(losers)
    assert len(kept_free) == 6
    assert dropped > 400
