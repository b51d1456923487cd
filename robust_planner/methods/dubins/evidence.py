"""A canonical path as a plan's details, and as things to draw. In the world frame."""

from __future__ import annotations

import cmath
import itertools
import math
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.geometry._words import WORDS as DUBINS_WORDS
from robust_planner.grid import Grid
from robust_planner.methods.dubins._path import CanonicalPath
from robust_planner.methods.dubins.words import dubins_paths
from robust_planner.plan import Layer

# In the order of the kernels' numbers. The last two words follow a grown vertex.
WORDS = (*DUBINS_WORDS, "L", "R")
_KINDS = "start", "goal", "vertex", "edge", "cost"
_CELLS_A_STROKE = 2


def words_in(bits: int) -> list[str]:
    """Return the names of a set of words, which has a bit for each."""
    return [word for bit, word in enumerate(WORDS) if bits >> bit & 1]


def describe(grid: Grid, path: CanonicalPath) -> dict[str, list[dict[str, Any]]]:
    """Return the contacts with their intervals of heading, and the links with their words."""
    cell = grid.resolution
    links: list[dict[str, Any]] = [
        {
            "word": WORDS[word],
            "words": words_in(words),
            "radius": radius * cell,
            "length": length * cell,
            "cost": cost * cell,
            "heading_tolerance": tolerance,
        }
        for word, words, radius, length, cost, tolerance in path.describe_links()
    ]
    tolerances = [math.inf, *(link["heading_tolerance"] for link in links), math.inf]
    origin, axis = complex(*grid.origin[:2]), cmath.rect(cell, grid.origin[2])
    contacts = []
    for index, (x, y, yaw, kind) in enumerate(path.describe_contacts()):
        place = origin + axis * complex(x, y)
        heading = math.remainder(yaw + grid.origin[2], math.tau)
        error = min(tolerances[index : index + 2])
        contacts.append(
            {
                "kind": _KINDS[kind],
                "position": [place.real, place.imag],
                "heading": heading,
                "interval": [heading - error, heading + error],
            }
        )
    return {"contacts": contacts, "links": links}


def layers(details: dict[str, Any], cell: float) -> list[Layer]:
    """Return the contacts, their intervals, and the paths at the corners of each link's block."""
    contacts, links = details["contacts"], details["links"]
    strokes = [np.empty((0, 2, 2))]
    for link, first, last in zip(links, contacts, contacts[1:], strict=False):
        if link["heading_tolerance"] > 0:
            for leaving, arriving in itertools.product(first["interval"], last["interval"]):
                ends = (*first["position"], leaving), (*last["position"], arriving)
                path = next(
                    p for p in dubins_paths(*ends, link["radius"]) if p.word in link["words"]
                )
                strokes.append(_segments(path.poses(_CELLS_A_STROKE * cell)[:, :2]))

    places = np.array([contact["position"] for contact in contacts])
    angles = np.array([contact["interval"] for contact in contacts]).ravel()
    roots = places.repeat(2, axis=0)
    tips = roots + links[0]["radius"] * np.column_stack([np.cos(angles), np.sin(angles)])
    return [
        Layer("envelope", "segments", np.concatenate(strokes)),
        Layer("heading intervals", "segments", np.stack([roots, tips], axis=1)),
        Layer("contacts", "points", places),
    ]


def _segments(points: FloatArray) -> FloatArray:
    return np.stack([points[:-1], points[1:]], axis=1)
