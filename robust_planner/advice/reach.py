"""Where on a map a robot can go, and the doors that stop it or are a risk to it.

The robot is its real shape, at every heading, but its steering is not counted. So a car may find no
way to a tight place that is within reach here. Lengths are in cells, unless they say not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse, special
from scipy.sparse import csgraph

from robust_planner.arrays import FloatArray, Point
from robust_planner.grid import Grid, Terrain
from robust_planner.grid.values import thresholds
from robust_planner.pipeline import Planner
from robust_planner.safety.shape import Shape

Mask = NDArray[np.bool_]

RISKY = 0.01
"""The chance of touching a jamb above which a door is a risk."""

_HEADINGS = 48
_EIGHT = np.ones((3, 3), bool)
# The middle of a door that is an even number of cells wide lies on their edges.
_SAMPLES = np.array([(0.5, 0.5), (0.0, 0.5), (0.5, 0.0), (0.0, 0.0)])


class Door(NamedTuple):
    """A narrow passage, in the world frame and in metres."""

    place: Point
    width: float
    """At `place`, where it is narrowest."""
    way: FloatArray
    """Points along its middle, in no order."""


@dataclass(frozen=True)
class Reach:
    """The cells in which the robot's origin can be, and the doors."""

    reached: Mask
    """The largest region in which it can get about."""
    cut_off: Mask
    closed: list[Door]
    """The widest first, as those are the ones that a smaller footprint would open."""
    risky: list[Door]
    """The narrowest first."""


def reach_of(planner: Planner[Any], grid: Grid, tracking_error: float) -> Reach:
    """Return the reach of a planner's robot in the known part of a map."""
    parameters, robot, cell = planner.parameters, planner.robot, grid.resolution
    footprint = (robot.footprint if parameters.yield_margin else robot.padded).scaled(1 / cell)
    if not footprint.is_disc:
        footprint = replace(footprint, padding=footprint.padding + parameters.costmap_room)
    # As in the risk model, the offset passes the gap to one jamb or the other.
    spare = -float(special.ndtri(RISKY / 2)) * tracking_error / cell
    safe = (parameters.shape.half_width - parameters.footprint_padding) / cell + spare
    terrain = Terrain(grid, parameters, max(footprint.outer_radius, safe) * cell, field_range=0)
    clearance, places = _roomiest_points(terrain)
    clearance[grid.data < 0] = 0

    shape = Shape(grid, thresholds(grid, parameters), footprint)
    reached, fits = _regions(shape, clearance, places)
    cut_off = fits & ~ndimage.binary_dilation(reached, _EIGHT, iterations=2)
    islands = ndimage.label(cut_off, _EIGHT)[0]
    cut_off &= (np.bincount(islands.ravel()) > footprint.half_width**2)[islands]  # Not mere nooks.

    def doors(floor: Mask, rooms: Mask) -> list[Door]:
        ways = _bridges(floor | rooms, rooms, clearance)
        return _doors(grid, ways, reached, clearance, places)

    # A gap of under half the robot's width is not worth calling a door.
    closed = doors(clearance >= max(footprint.half_width / 2, 0.5), reached | cut_off)
    # The origin gets nearer to a wall than half the robot's width, but through no such gap.
    wide_enough = reached & (clearance >= footprint.half_width)
    return Reach(reached, cut_off, closed[::-1], doors(wide_enough, reached & (clearance >= safe)))


def _roomiest_points(terrain: Terrain) -> tuple[FloatArray, FloatArray]:
    """Return the best clearance among each cell's samples, and the x and y of that sample."""
    clearance = terrain.clearance.astype(float)
    corners = np.moveaxis(np.indices(clearance.shape)[::-1], 0, -1)
    places, near = corners + _SAMPLES[0], (clearance > 0) & (clearance < terrain.margin + 1)
    found = np.array([terrain.clearance_at(corners[near] + sample) for sample in _SAMPLES])
    clearance[near], places[near] = found.max(0), corners[near] + _SAMPLES[found.argmax(0)]
    return clearance, places


def _regions(shape: Shape, clearance: FloatArray, places: FloatArray) -> tuple[Mask, Mask]:
    """Return the cells of the largest connected set of poses, and those of all poses."""
    roomy = clearance > shape.footprint.outer_radius
    tight = ~roomy & (clearance > shape.footprint.inner_radius)
    if not tight.any():  # As for a disc: the heading makes no difference.
        labels = ndimage.label(roomy, _EIGHT)[0]
        return roomy & (labels == np.bincount(labels[roomy], minlength=1).argmax()), roomy
    yaws = np.linspace(0, math.tau, _HEADINGS, endpoint=False)
    points = places[tight]
    clear = [shape.clear(np.column_stack([points, np.full(len(points), yaw)])) for yaw in yaws]

    # The labels of all headings at once would fill the memory, so they are made twice.
    def labelled(heading: int) -> NDArray[np.int32]:
        fits = roomy.copy()
        fits[tight] = clear[heading]
        labels: NDArray[np.int32] = ndimage.label(fits, _EIGHT)[0]
        return labels

    sizes, links, before = [], [], labelled(-1)
    for heading in range(len(yaws)):
        labels = labelled(heading)
        turns = (before > 0) & (labels > 0)
        turns[:, 1:] &= ~turns[:, :-1].copy()  # One cell of each run will do.
        sizes.append(np.r_[0, np.bincount(labels.ravel())[1:]])
        links.append((before[turns], labels[turns]))
        before = labels
    firsts = np.cumsum([0, *map(len, sizes)])
    pairs = np.hstack(
        [
            (old + firsts[(at - 1) % len(yaws)], new + firsts[at])
            for at, (old, new) in enumerate(links)
        ]
    )
    graph = sparse.coo_matrix((np.ones(pairs.shape[1]), pairs), shape=(firsts[-1], firsts[-1]))
    regions = csgraph.connected_components(graph, directed=False)[1]
    is_largest = regions == np.bincount(regions, np.concatenate(sizes)).argmax()
    is_largest[firsts[:-1]] = False

    reached, fits = np.zeros_like(roomy), np.zeros_like(roomy)
    for heading in range(len(yaws)):
        labels = labelled(heading)
        reached |= is_largest[firsts[heading] + labels]
        fits |= labels > 0
    return reached, fits


def _bridges(floor: Mask, rooms: Mask, clearance: FloatArray) -> Mask:
    """Return the lines by which the floor joins the rooms, to each other or to themselves.

    They are what is left if the rest is worn away, nearest to obstacles first, wherever that
    changes no connection. Yokoi's number says where: it counts the groups of a cell's neighbours.
    """
    left, width = np.pad(floor, 1).ravel(), floor.shape[1] + 2
    ring = np.array([1, 1 + width, width, width - 1, -1, -1 - width, -width, 1 - width])
    rows, columns = np.nonzero(floor & ~rooms)
    cells, levels = (rows + 1) * width + columns + 1, np.round(8 * clearance[rows, columns])
    # Cells of one parity are never neighbours, so they can go together.
    parities = rows % 2 * 2 + columns % 2
    for level in np.unique(levels):
        groups = [cells[(levels <= level) & (parities == each) & left[cells]] for each in range(4)]
        count = -1
        while count != (count := sum(map(len, groups))):
            for parity, group in enumerate(groups):
                gone = ~left[group[:, None] + ring]
                sides = gone[:, ::2]
                number = (sides & ~(gone[:, 1::2] & np.roll(sides, -1, axis=1))).sum(axis=1)
                left[group[number == 1]] = False
                groups[parity] = group[number != 1]
    kept = left.reshape(-1, width)[1:-1, 1:-1]
    lines: Mask = kept & ~rooms & ndimage.binary_dilation(~kept)  # A hole in a room is no door.
    return lines


def _doors(
    grid: Grid, ways: Mask, reached: Mask, clearance: FloatArray, places: FloatArray
) -> list[Door]:
    """Return a door for each of the ways that the robot can come to."""
    labels, doors = ndimage.label(ways, _EIGHT)[0], []
    boxes = ndimage.find_objects(labels)
    for label in np.unique(labels[ways & ndimage.binary_dilation(reached, _EIGHT)]):
        box = boxes[label - 1]
        own = labels[box] == label
        way, gaps = grid.to_world(places[box][own]), clearance[box][own]
        narrowest = np.flatnonzero(gaps == gaps.min())
        x, y = way[narrowest[len(narrowest) // 2]].tolist()
        doors.append(Door((x, y), 2 * float(gaps.min()) * grid.resolution, way))
    return sorted(doors, key=lambda door: (door.width, door.place))
