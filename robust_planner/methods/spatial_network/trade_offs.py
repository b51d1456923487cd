"""The smooth routes that trade time against cost, from the network of one query. In cells.

The routes are found without regard to the budget, which only picks among them. That is why a
larger budget never costs more.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, distances_along, path_length, points_along
from robust_planner.methods.spatial_network._primary import PrimaryPaths
from robust_planner.methods.spatial_network.grid_paths import LENGTH_PRICES, GridPaths
from robust_planner.methods.spatial_network.network import MAX_PAIRS, Graph, Network
from robust_planner.methods.spatial_network.parameters import SpatialNetworkParameters
from robust_planner.model.budget import ROUNDING

# A step is `max_step` long unless that gives too few layers to choose among, too many to search,
# or steps so short that snapping to a cell's centre decides them.
_LEAST_LAYERS, _MOST_LAYERS, _LEAST_STEP_CELLS = 6, 1000, 4.0
# An arc may be this many times the longest primary path's steps. More lets random paths stray
# further and joins paths that are further apart, with more arcs to check.
_STEP_SLACK = 1.3
# Costs within this share of each other are as good as equal. More saves smoothings.
_NEGLIGIBLE_SHARE = 0.01
# Routes are looked for between any two whose costs differ by this share. More saves smoothings.
_WIDE_GAP_SHARE = 0.05
# The multiples of a gap's price at which its cheaper route is smoothed, each with the most cells
# that it may move. A limit keeps it from leaping to the costlier route, and makes it shorten less.
_SQUEEZES = (1, None), (4, None), (100, 6.0)
# The gap round a budget is narrowed at most this often. More fits it closer, in more time.
_MOST_NARROWINGS = 4
# A budget that the cheapest route meets needs no other. They are still found if the search for it
# took fewer cells than this, as one may prove slightly cheaper. More slows easy deadlines down.
_SMALL_TRIP_CELLS = 40_000


class Option(NamedTuple):
    """A route, and the way through the network that it was smoothed from."""

    length: float
    cost: float
    points: FloatArray
    way: FloatArray


class TradeOffs:
    """Collects routes, and keeps each one that is cheaper than all the shorter ones.

    Attributes:
        options: Shortest first, so the last is the cheapest. A stop leaves those found so far.
        network: The network that they came from, once it is built.
    """

    def __init__(self, grid_paths: GridPaths, parameters: SpatialNetworkParameters) -> None:
        self._grid_paths, self._parameters = grid_paths, parameters
        self._least = 0.0
        self.options: list[Option] = []
        self.network: Network | None = None

    def within(self, length: float) -> Option:
        """Return the cheapest route of up to `length`, or the shortest if there is none."""
        return self.options[self._last_within(length)]

    def find(self, length: float, *, everything: bool = False) -> None:
        """Find the routes that a budget of this length has to choose from; it may be infinite."""
        grid_paths = self._grid_paths
        if math.isinf(length) and not everything:
            self._add(grid_paths.smoothed(grid_paths.nearly_cheapest), grid_paths.nearly_cheapest)
            return
        cheapest = self._add(grid_paths.smoothed(grid_paths.cheapest), grid_paths.cheapest)
        is_large = grid_paths.searches.by_cost.expanded > _SMALL_TRIP_CELLS
        if not everything and is_large and cheapest.length <= length:
            return
        self._add_shortest(grid_paths.shortest)
        if (shortest := grid_paths.shortest_at_any_angle()) is not grid_paths.shortest:
            self._add_shortest(shortest)
        # A smoothed route may be shorter by luck, which would differ with the parameters. So that
        # the budget named in a refusal always works, that route counts as being this long.
        self._least = path_length(shortest)
        self.options = _frontier(
            each._replace(length=max(each.length, self._least)) for each in self.options
        )
        if length < self._least:
            return
        self._find_between_ends(shortest)
        if is_large:
            # A later deadline gets `cheapest`, so an earlier one forgoes any slight gain on it.
            costlier = [each for each in self.options if each.cost >= cheapest.cost]
            if costlier and costlier[-1].cost <= cheapest.cost * (1 + 2 * _NEGLIGIBLE_SHARE):
                self.options = _frontier([*costlier, cheapest])
        self._narrow(length)

    def _narrow(self, length: float) -> None:
        """Add routes between the two whose lengths are nearest to `length`, below and above it.

        This is a bisection. What each step finds depends only on its two routes and costs between
        theirs, so budgets that part ways at some step keep the order of their costs.
        """
        for _ in range(_MOST_NARROWINGS):
            index = self._last_within(length)
            if index + 1 == len(self.options) or self.options[index].length > length:
                return
            short, cheap = self.options[index : index + 2]
            if short.cost <= cheap.cost * (1 + _NEGLIGIBLE_SHARE):
                return
            found = [
                option
                for option in self._between(short, cheap)
                if short.length < option.length < cheap.length
                and cheap.cost < option.cost < short.cost
            ]
            if not found:
                return
            self.options = _frontier([*self.options, *found])

    def _find_between_ends(self, shortest: FloatArray) -> None:
        """Add the routes that lie between the shortest and the cheapest."""
        grid_paths = self._grid_paths
        ways = [grid_paths.straightened(grid_paths.cheapest)]
        self._add_smoothings(ways[0])
        for way in map(grid_paths.straightened, grid_paths.pareto_ways()):
            self._add_smoothings(way)
            ways.append(way)
        for way in self._minimum_paths([shortest, *ways]):
            self._add_smoothings(grid_paths.straightened(way))
        # At a wide gap the cheaper route may shorten so far that it beats several before it.
        for short, cheap in pairwise(self.options):
            if short.cost > cheap.cost * (1 + _WIDE_GAP_SHARE):
                self.options = _frontier([*self.options, *self._between(short, cheap)])

    def _minimum_paths(self, ways: list[FloatArray]) -> list[FloatArray]:
        """Build the network of these ways and random ones; return its best at each length price."""
        grid_paths, parameters = self._grid_paths, self._parameters
        count, longest = max(parameters.primary_paths, len(ways)), max(map(path_length, ways))
        steps = layers_for(longest, parameters.max_step / grid_paths.terrain.grid.resolution, count)
        step = max(longest, ROUNDING) / steps * _STEP_SLACK
        paths = PrimaryPaths(grid_paths.floor, grid_paths.ends, step, steps, parameters.seed)
        for way in ways:
            paths.follow(way)
        paths.draw(count - len(ways), grid_paths.stop)
        graph = Graph(paths.waypoints().reshape(paths.count, -1, 2), step)
        costs, lengths = paths.measure(graph.nodes, graph.arcs, grid_paths.stop).T
        costs = costs + (grid_paths.searches.weight - 1) * lengths
        networks = []
        for price in LENGTH_PRICES:
            grid_paths.stop.check()
            route = graph.minimum_path(costs + price * grid_paths.searches.weight * lengths)
            networks.append(graph.network(costs, route, paths))
        self.network = networks[0]
        return [network.path for network in networks]

    def _between(self, short: Option, cheap: Option) -> Iterator[Option]:
        """Yield routes that may lie between two in length and in cost."""
        grid_paths = self._grid_paths
        # At this price on length the two are equally good, so smoothing either may beat both.
        price = (
            (short.cost - cheap.cost) / (cheap.length - short.length) / grid_paths.searches.weight
        )
        yield self._option(grid_paths.smoothed(short.points, price), short.way)
        # Where the cost rises ever more slowly as a route is pulled shorter, smoothing slides to
        # one end of that range. A blend of the two ends can stop anywhere.
        squeezed = [
            grid_paths.smoothed(cheap.points, factor * price, max_shift=shift)
            for factor, shift in _SQUEEZES
        ]
        for line in short.points, *squeezed:
            yield self._option(line, cheap.way)
            for blend in _blends(cheap.points, line):
                if grid_paths.terrain.path_is_free(blend):
                    yield self._option(blend, cheap.way)

    def _add_shortest(self, way: FloatArray) -> None:
        """Add a tight way as it is, with its corners, and smoothed for length and for cost."""
        self._add(way, way)
        for price in LENGTH_PRICES[0], LENGTH_PRICES[-1]:
            self._add(self._grid_paths.smoothed(way, price), way)

    def _add_smoothings(self, way: FloatArray) -> None:
        """Smooth a way at ever higher costs of length, until a route is as short and cheap."""
        length, cost = path_length(way), self._grid_paths.cost(way) * (1 + _NEGLIGIBLE_SHARE)
        for price in LENGTH_PRICES:
            if (best := self.within(length)).length <= length and best.cost <= cost:
                return
            if self._add(self._grid_paths.smoothed(way, price), way).length <= length:
                return

    def _add(self, points: FloatArray, way: FloatArray) -> Option:
        option = self._option(points, way)
        self.options = _frontier([*self.options, option])
        return option

    def _option(self, points: FloatArray, way: FloatArray) -> Option:
        return Option(
            max(path_length(points), self._least), self._grid_paths.cost(points), points, way
        )

    def _last_within(self, length: float) -> int:
        return max(sum(option.length <= length for option in self.options) - 1, 0)


def layers_for(length: float, max_step: float, paths: int) -> int:
    """Return how many steps to cut each primary path into, given how many there are."""
    wanted = min(max(math.ceil(length / max_step), _LEAST_LAYERS), _MOST_LAYERS)
    return max(min(wanted, MAX_PAIRS // paths**2, int(length / _LEAST_STEP_CELLS)), 2)


def _frontier(options: Iterable[Option]) -> list[Option]:
    """Return, shortest first, the routes that are cheaper than every shorter one."""
    kept: list[Option] = []
    for option in sorted(options, key=lambda each: each[:2]):
        if not kept or option.cost < kept[-1].cost:
            kept.append(option)
    return kept


def _blends(one: FloatArray, other: FloatArray) -> list[FloatArray]:
    """Return the polylines a quarter, a half and three quarters of the way from one to another."""
    lines = [(line, distances_along(line)) for line in (one, other)]
    shares = np.linspace(0, 1, math.ceil(lines[0][1][-1]) + 2)
    a, b = (points_along(line, along, shares * along[-1]) for line, along in lines)
    return [a + share * (b - a) for share in (0.25, 0.5, 0.75)]
