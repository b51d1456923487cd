"""From routes through the region graph to the cheapest path, smoothed. Lengths are in cells."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from robust_planner.arrays import FloatArray
from robust_planner.grid._smoothing import Band
from robust_planner.grid.smoothing import relax
from robust_planner.methods.vcdp._barricades import Channel
from robust_planner.methods.vcdp._prices import Prices
from robust_planner.stop import Stop


class Scale(NamedTuple):
    """The sizes of one run of the dynamic programme, as shares of the solver's `unit`."""

    spacing: float
    """Between barricades."""
    reach: float
    """Of a barricade, to each side of the path."""
    step: float
    """Between the samples of the price along a primitive."""


class Smoothing(NamedTuple):
    """Arguments of `relax`. The bend is a share of the solver's `unit`."""

    strides: tuple[float, ...]
    bend: float
    turn_price: float = 0.0


# The unit is about the width of a door's free space, held between two numbers of cells. A smaller
# one follows the prices more closely, and takes more barricades.
_UNIT_METRES, _LEAST_UNIT, _MOST_UNIT = 0.4, 6, 16

# The first run spans the channel, and finds the valley of the cost. The others lay closer and
# shorter barricades round the last path, to remove the bends that the first one's gates forced.
_CHANNEL = Scale(spacing=1.5, reach=2.0, step=0.5)
_REFINEMENTS = (Scale(0.5, 0.25, 0.25), Scale(0.25, 0.08, 0.25), Scale(0.125, 0.03, 0.125))
_REFINING_GATES = 5
# A run that saves less than this share of the cost is the last. Less is slower, and seldom gains.
_WORTHWHILE_GAIN = 0.01
# On a trip of fewer units, one missed corner can cost several per cent while a run gains nothing.
# It therefore always gets two refinements, which take little time at that length.
_SHORT_TRIP = 30
# A route of so few points must also beat the straight line. The nodes beside its ends may lie
# behind them, and barricades across a route that doubles back hold the path to that detour.
_FEW_NODES = 10

# A channel goes on to the programme, and then to refinement, if its cost so far is within these
# factors of the best. Each is about what that stage can gain: more takes time for no better path.
_WORTH_SOLVING, _WORTH_REFINING = 1.08, 1.015
# A path that costs this factor more than its samples promised has stepped over something costly.
# The programme is then run again, with samples this many cells apart.
_SAMPLING_ERROR, _FINEST_STEP = 1.01, 0.75
# The cells between the samples that rank paths, near a sharp step in the terrain's cost.
_SAMPLING_AT_STEPS = 0.2

# The first of these that adds no more than the allowance to the cost is used. More allowance gives
# rounder corners where prices change sharply, and a cost that is further from the least.
_SMOOTHINGS = (
    Smoothing((2.0, 1.5, 0.5), bend=0.31, turn_price=0.5),
    Smoothing((1.0, 0.5), bend=0.21),
    Smoothing((0.3, 0.15), bend=0.09),
    Smoothing((), bend=0.0),
)
_SMOOTHING_ALLOWANCE = 1.013
# A long trip needs no refinement if the first smoothing stays within this factor of its cost.
_UNREFINED_ALLOWANCE = 1.005


@dataclass(order=True)
class Solution:
    """The best path so far in one channel: the paper's local minimum cost path. Always safe."""

    cost: float
    path: FloatArray = field(compare=False)
    channel: Channel | None = field(default=None, compare=False)


class Solver:
    """Runs the paper's dynamic programme for one query. Its methods raise when the stop comes."""

    def __init__(self, prices: Prices, resolution: float, gates: int, stop: Stop) -> None:
        self.prices, self.gates, self.stop = prices, gates, stop
        self.unit = round(min(max(_UNIT_METRES / resolution, _LEAST_UNIT), _MOST_UNIT))
        self.rate = math.sqrt(prices.weight) / prices.safety_range
        """The square root of the paper's k: how fast a primitive closes on the centre line."""
        self.is_short = self.is_near_steps = False

    def begin(self, route: FloatArray) -> Solution:
        """Return a safe polyline as the first solution in its channel."""
        return Solution(self._cost(route), route)

    def best_of(self, solutions: list[Solution]) -> Solution:
        """Improve the solutions in place, the likelier ones further. Return the best, smoothed."""
        for solution in _contenders(solutions, _WORTH_SOLVING):
            self._solve(solution)
        if not (self.is_short or self.is_near_steps):
            # Where prices vary gently, smoothing alone gains what refinement would, in less time.
            best = min(solutions)
            if smoothed := self.smoothed(best, _SMOOTHINGS[:1], _UNREFINED_ALLOWANCE):
                return smoothed
        for solution in _contenders(solutions, _WORTH_REFINING):
            self._refine(solution)
        best = min(solutions)
        return self.smoothed(best, _SMOOTHINGS, _SMOOTHING_ALLOWANCE) or best

    def smoothed(
        self, solution: Solution, smoothings: Iterable[Smoothing], allowance: float
    ) -> Solution | None:
        """Return the first of the smoothings that costs at most `allowance` times as much."""
        prices = self.prices
        for strides, bend, turn_price in smoothings:
            band = Band(prices.field, prices.array, prices, 0, solution.path, self.stop)
            band.shorten(math.inf)  # The path is nearly taut, so a pass from one end is enough.
            relax(band, strides, bend * self.unit, turn_price=turn_price)
            path = band.points()
            if (cost := self._cost(path)) <= allowance * solution.cost:
                return Solution(cost, path, solution.channel)
        return None

    def _solve(self, solution: Solution) -> None:
        """Run the programme across the channel, and on a short trip across the straight line."""
        has_few_nodes = len(solution.path) <= _FEW_NODES
        solution.channel = self._improve(solution, _CHANNEL, self.gates, self.rate)
        if not (
            has_few_nodes and self.prices.field.path_is_free(straight := solution.path[[0, -1]])
        ):
            return
        if (cost := self._cost(straight)) < solution.cost:
            solution.cost, solution.path = cost, straight
            solution.channel = self._improve(solution, _CHANNEL, self.gates, self.rate)

    def _refine(self, solution: Solution) -> None:
        least_runs = 2 if self.is_short else 1
        for runs, scale in enumerate(_REFINEMENTS, start=1):
            before = solution.cost
            # Between barricades this close, a primitive is as good as straight.
            self._improve(solution, scale, _REFINING_GATES, 0.0)
            if runs >= least_runs and solution.cost > (1 - _WORTHWHILE_GAIN) * before:
                return

    def _improve(self, solution: Solution, scale: Scale, gates: int, rate: float) -> Channel:
        """Lay barricades across the solution's path, and take their cheapest if it is better."""
        spacing, reach = scale.spacing * self.unit, scale.reach * self.unit
        channel = Channel(self.prices, solution.path, spacing, reach, self.stop)
        self.is_short |= channel.length < _SHORT_TRIP * self.unit
        for step in (scale.step * self.unit, _FINEST_STEP):
            path = channel.cheapest(gates, rate, step, self.stop)
            cost, expected = self._cost(path), min(channel.estimate, solution.cost)
            if cost < solution.cost:
                solution.cost, solution.path = cost, path
            if cost <= _SAMPLING_ERROR * expected:
                break
        return channel

    def _cost(self, path: FloatArray) -> float:
        if self.is_near_steps:  # Or the path that slips between two samples would win.
            return self.prices.path_cost(path, _SAMPLING_AT_STEPS)
        # On a long trip the errors of sparser samples cancel out.
        return self.prices.path_cost(path, 0.5 if self.is_short else 1.0)


def _contenders(solutions: list[Solution], factor: float) -> list[Solution]:
    """Return the solutions whose cost is within `factor` of the least."""
    least = min(solutions).cost
    return [solution for solution in solutions if solution.cost <= factor * least]
