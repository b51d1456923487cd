"""Lum and Rysdyk's spatial network on a map: the best route that arrives within a budget.

1. Primary paths lead from the start to the goal. Some follow the grid's trade-offs between
   length and cost, and the rest take random steps that each leave enough to reach the goal.
2. The Progressive Frontier joins their waypoints, from each layer to the next, into a network.
3. The primary paths and the network's minimum paths are smoothed, and the cheapest route that fits
   the budget is taken.
4. What is left of the budget is spent on rewards.

With no budget and no rewards there is nothing to trade, and one cheap way is the only path.

Lum and Rysdyk, "Time Constrained Randomized Path Planning Using Spatial Networks".
"""

from __future__ import annotations

import math
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from robust_planner.arrays import (
    FloatArray,
    path_length,
)
from robust_planner.errors import PlanningError
from robust_planner.grid import Grid, Terrain
from robust_planner.methods.base import Abilities, Method, Query, Route
from robust_planner.methods.spatial_network.grid_paths import GridPaths, Searches
from robust_planner.methods.spatial_network.network import Network
from robust_planner.methods.spatial_network.parameters import SpatialNetworkParameters
from robust_planner.methods.spatial_network.rewards import Rewards, load_rewards
from robust_planner.methods.spatial_network.sweeps import RewardSearch
from robust_planner.methods.spatial_network.trade_offs import TradeOffs, layers_for
from robust_planner.model import Request
from robust_planner.model.budget import Budget
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Layer
from robust_planner.progress import Progress
from robust_planner.stop import Stop

# With no limit given, rewards may lengthen the route by this share and these cells.
_SLACK_SHARE, _SLACK_CELLS = 0.3, 20
# Lanes any closer than this could not be told apart on the grid.
_LEAST_SPACING_CELLS = 4.0
_MOST_DRAWN = 12  # Of the other routes, which a kept plan holds on to.


class SpatialNetwork(Method[SpatialNetworkParameters]):
    """Reaches the goal within a budget of steps or seconds, and spends what is spare on rewards.

    Another budget or other rewards need nothing to be prepared again.
    """

    name = "spatial_network"
    Parameters = SpatialNetworkParameters
    abilities = Abilities(plans_for="width", on_demand=True)
    query_parameters = frozenset(
        {each.name for each in fields(SpatialNetworkParameters)}
        - {each.name for each in fields(CommonParameters)}
        - {"distance_weight"}
    )

    _searches: Searches

    def __init__(self, parameters: SpatialNetworkParameters) -> None:
        self._loaded = parameters.reward_map, load_rewards(parameters.reward_map)

    def field_range(self, parameters: SpatialNetworkParameters, margin: float) -> float:
        """The method reads no clearance but what the costs are made of."""
        return 0.0

    def budget(self, request: Request) -> Budget:
        """Return what the request's journey has left of `max_steps` and `deadline`."""
        given, progress = self.parameters_of(request), request.progress
        limits = given.max_step, given.max_steps, given.speed, given.deadline
        if not (given.max_steps or given.deadline):
            return Budget(*limits)
        spent = progress.elapsed, path_length(progress.driven)
        committed = path_length(progress.planned) + progress.reserved
        budget = Budget(*limits, *spent, committed, given.allow_late)
        return budget.delayed(given.zones, progress.planned)

    def reset(self, terrain: Terrain, parameters: SpatialNetworkParameters) -> None:
        """Start the searches over the grid."""
        self._searches = Searches(terrain, parameters.distance_weight)

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Take the cheapest route within the budget, and spend what is spare on rewards."""
        parameters = self.parameters_of(query.request)
        request, grid = query.request, terrain.grid
        budget = self.budget(request)
        cell, others = grid.resolution, query.other_length
        allowed = (budget.length + budget.rounding / 2) / cell - others
        grid_paths, rewards = (
            GridPaths(terrain, self._searches, query, stop),
            self._rewards(grid, request),
        )
        found, search, cut_short = TradeOffs(grid_paths, parameters), None, False
        try:
            found.find(allowed, everything=request.lists_trade_offs)
            if rewards and (direct := found.within(allowed)).length <= allowed:
                if math.isinf(allowed):
                    allowed = _unasked_budget(budget, request.progress, grid_paths, direct.length)
                search = RewardSearch(
                    grid_paths, rewards, parameters.reward_weight, direct.points, allowed
                )
                search.run(max(parameters.primary_paths // 2, 1), parameters.seed)
        except PlanningError:
            # The time is up, or the call is cancelled. Any route that is in time will do.
            if not (
                found.options and (parameters.allow_late or found.options[0].length <= allowed)
            ):
                raise
            cut_short = True
        chosen = found.within(allowed)
        if chosen.length > allowed and not parameters.allow_late:
            raise budget.refusal((chosen.length + others) * cell)
        points = search.best if search else chosen.points

        if math.isinf(allowed):
            allowed = _with_slack(budget, chosen.length, cell)
        metres = max(min(budget.length, (allowed + others) * cell), 0)
        details = _network_details(found, chosen.way, parameters.max_step / cell, grid_paths) | {
            "budget": metres,
            "max_steps": budget.steps_for(metres),
            "trade_offs": [[(x + others) * cell for x in option[:2]] for option in found.options],
            "reward": rewards.earned(points) * cell if rewards else 0.0,
        }
        drawn = found.options[:: math.ceil(len(found.options) / _MOST_DRAWN)]
        rivals = [option.points for option in drawn] + (search.tried if search else [])
        sketch = partial(_layers, grid, found.network, rivals, chosen.way)
        return Route(points, details, sketch, cut_short=cut_short)

    def _rewards(self, grid: Grid, request: Request) -> Rewards | None:
        parameters, progress = self.parameters_of(request), request.progress
        if parameters.reward_map is not self._loaded[0]:
            self._loaded = parameters.reward_map, load_rewards(parameters.reward_map)
        if not (self._loaded[1] and parameters.reward_weight):
            return None
        spacing = max(parameters.reward_spacing / grid.resolution, _LEAST_SPACING_CELLS)
        trail = grid.to_cells(np.vstack([progress.driven, progress.planned]))
        return Rewards(self._loaded[1], grid, spacing, trail)


def _with_slack(budget: Budget, length: float, cell: float) -> float:
    """Return the cells of budget for a route that was given none, in whole steps."""
    steps = budget.steps_for((length * (1 + _SLACK_SHARE) + _SLACK_CELLS) * cell)
    return steps * budget.max_step / cell


def _unasked_budget(
    budget: Budget, progress: Progress, grid_paths: GridPaths, length: float
) -> float:
    """Return the cells that a route with no limit may take to earn rewards.

    The slack is granted once for the journey, or each replan could add another detour.
    """
    grid = grid_paths.terrain.grid
    if len(progress.driven) == 0 or len(progress.planned):
        return _with_slack(budget, length, grid.resolution)
    driven = grid.to_cells(progress.driven)
    gained = grid_paths.distance_from(driven[0]) - grid_paths.distance_from(grid_paths.ends[1])
    whole = _with_slack(budget, max(length + gained, 0), grid.resolution)
    return max(whole - path_length(driven), length)


def _network_details(
    found: TradeOffs, way: FloatArray, max_step: float, grid_paths: GridPaths
) -> dict[str, Any]:
    """Return the network's size. Where none was built, the route is its one primary path."""
    if network := found.network:
        size = network.primary_paths, len(network.route), len(network.nodes), len(network.arcs)
    else:
        layers = layers_for(path_length(way), max_step, 1)
        size = 1, layers, layers + 1, layers
    return dict(zip(("primary_paths", "layers", "nodes", "arcs"), size, strict=True)) | {
        "distance_tests": network.distance_tests if network else 0,
        "network_cost": grid_paths.cost(way) * grid_paths.terrain.grid.resolution,
    }


def _layers(
    grid: Grid, network: Network | None, rivals: list[FloatArray], way: FloatArray
) -> list[Layer]:
    layers = []
    if network:
        arcs = network.arcs[np.isfinite(network.costs)]
        layers.append(Layer("network", "segments", grid.to_world(network.nodes)[arcs], muted=True))
    links = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in rivals])
    layers.append(Layer("other routes", "segments", grid.to_world(links), muted=True))
    return [*layers, Layer("route", "line", grid.to_world(way))]
