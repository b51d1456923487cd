"""Lum and Rysdyk's spatial network on a map: the best route that arrives within a budget.

1. Primary paths take random steps, each of which leaves enough budget to reach the goal through
   free space.
2. The Progressive Frontier joins their waypoints, from each layer to the next, into a network.
3. The minimum path through it is smoothed, within the budget.

Lum and Rysdyk, "Time Constrained Randomized Path Planning Using Spatial Networks".
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, path_length
from robust_planner.errors import PlanningError
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.grid.smoothing import smooth, tighten
from robust_planner.plan import Layer, Plan
from robust_planner.planners._certify import densify
from robust_planner.planners.base import Planner, Query, Request, Route
from robust_planner.planners.spatial_network._kernel import Floor, PrimaryPaths
from robust_planner.planners.spatial_network.budget import Budget
from robust_planner.planners.spatial_network.lures import lured_ways, pinned
from robust_planner.planners.spatial_network.network import MAX_PAIRS, ROUNDING, Network, best_route
from robust_planner.planners.spatial_network.parameters import SpatialNetworkParameters
from robust_planner.planners.spatial_network.rewards import Rewards, load_rewards
from robust_planner.planners.spatial_network.trip import Searches, Trip
from robust_planner.stop import Stop

# Without rewards, the network spans this much more than the shortest way, if the budget allows.
_SLACK_SHARE, _SLACK_CELLS = 0.3, 20
# Steps are split or merged to keep the network fine enough to choose and coarse enough to search.
_LEAST_LAYERS, _MOST_LAYERS, _LEAST_STEP_CELLS = 6, 1000, 4.0
_LEAST_DISTANCE_WEIGHT = 0.01
# A way crosses costly ground if soft costs, other than the walls', add this share to its length.
_COSTLY_SHARE = 0.02
# It squeezes through a gap if its room falls below this share of `wall_range`.
_SQUEEZE_SHARE = 0.25
# Two smoothings of one route differ in cost by less than this share.
_WORTHWHILE_SHARE = 0.005
# A smooth path that is over budget is smoothed again, with each of these on the price of length.
_TOLLS = (0.0, 1.0, 4.0, 16.0, 1e3)
_CORNER_CUT_CELLS = 8.0
_MOST_WAYPOINTS = 100_000


class SpatialNetworkPlanner(Planner[SpatialNetworkParameters]):
    """Reaches the goal within a budget of steps or seconds, and spends what is spare on rewards.

    The per-map work does not depend on this planner's own parameters, so `parameters` may be
    replaced between plans by a copy with another budget or other rewards.
    """

    name = "spatial_network"
    Parameters = SpatialNetworkParameters

    _searches: Searches

    def __init__(self, parameters: SpatialNetworkParameters | None = None) -> None:
        super().__init__(parameters)
        self._loaded = self.parameters.reward_map, load_rewards(self.parameters.reward_map)

    def certify(self, grid: Grid, poses: ArrayLike) -> Plan:
        """Check a path as any planner does, and that it is inside the budget; add its times."""
        plan = super().certify(grid, poses)
        if not self._budget.allows(plan.length):
            raise self._budget.refusal(plan.length, "the path")
        return self._timed(plan)

    @property
    def _budget(self) -> Budget:
        settings = self.parameters
        return Budget(settings.max_step, settings.max_steps, settings.speed, settings.deadline)

    @property
    def _toll(self) -> float:
        """What a unit of length costs beyond the terrain's price, which is 1 on open floor."""
        return max(self.parameters.distance_weight, _LEAST_DISTANCE_WEIGHT) - 1

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        if changed is None:
            self._searches = Searches(terrain, stop)

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        settings, budget, cell = self.parameters, self._budget, terrain.grid.resolution
        rewards = self._rewards(terrain.grid)
        trip = Trip(terrain, self._searches, query, stop)
        allowed = budget.length / cell * (1 + ROUNDING / 2) - query.lead_length
        if path_length(trip.shortest) > allowed:
            trip.shorten()
        if path_length(trip.shortest) > allowed:
            raise budget.refusal((path_length(trip.shortest) + query.lead_length) * cell)

        route = self._best_route(trip, rewards, [trip.shortest], allowed)
        if not _is_costly(terrain, route.points, settings):
            return route
        try:
            return self._second_route(trip, rewards, route, allowed)
        except PlanningError:
            if not (stop.expired or stop.cancelled):
                raise
            return replace(route, cut_short=True)

    def _second_route(
        self, trip: Trip, rewards: Rewards | None, first: Route, allowed: float
    ) -> Route:
        """Search a network that includes the cheapest way, if that fits and beats `first`.

        Random steps rarely find the way round a wide zone, or to another door.
        """
        cheapest = _smoothed(trip, trip.cheapest(), self._toll, None, allowed)
        worthwhile = trip.terrain.path_cost(first.points) * (1 - _WORTHWHILE_SHARE)
        if path_length(cheapest) > allowed or trip.terrain.path_cost(cheapest) > worthwhile:
            return first
        direct = [trip.shortest, cheapest][-self.parameters.primary_paths :]
        return self._best_route(trip, rewards, direct, allowed)

    def _best_route(
        self, trip: Trip, rewards: Rewards | None, direct: list[FloatArray], allowed: float
    ) -> Route:
        """Search one network, whose first primary paths are `direct`, and smooth its route."""
        settings, budget, grid = self.parameters, self._budget, trip.terrain.grid
        cell, leads = grid.resolution, trip.query.lead_length
        span = path_length(trip.shortest) * (1 + _SLACK_SHARE) + _SLACK_CELLS
        span = min(max(span, path_length(direct[-1])), allowed)
        if math.isinf(allowed):
            steps = budget.steps_for((span + leads) * cell)
            allowed = max(steps * budget.max_step / cell - leads, span)
        lured = []
        if rewards:
            count = min(settings.primary_paths // 2, settings.primary_paths - len(direct))
            spacing = max(min(budget.max_step / cell, allowed / 8), _LEAST_STEP_CELLS)
            lured = lured_ways(trip, rewards, allowed, spacing, count, settings.seed)
        network = self._network(trip, rewards, direct, lured, span)
        points = _smoothed(trip, network.path, self._toll, rewards, allowed)

        metres = min(budget.length, (allowed + leads) * cell)
        details: dict[str, Any] = {
            "budget": metres,
            "max_steps": budget.steps_for(metres),
            "primary_paths": network.primary_paths,
            "layers": len(network.route),
            "nodes": len(network.nodes),
            "arcs": len(network.arcs),
            "distance_tests": network.distance_tests,
            "network_cost": network.cost * cell,
            "reward": rewards.field.collected(points) * cell if rewards else 0.0,
        }
        return Route(points, details, partial(_layers, grid, network))

    def _rewards(self, grid: Grid) -> Rewards | None:
        source = self.parameters.reward_map
        if source is not self._loaded[0]:
            self._loaded = source, load_rewards(source)
        rewards = self._loaded[1]
        return Rewards(rewards, grid) if rewards and self.parameters.reward_weight else None

    def _network(
        self,
        trip: Trip,
        rewards: Rewards | None,
        direct: list[FloatArray],
        lured: list[FloatArray],
        span: float,
    ) -> Network:
        """Build a network of the given ways, and of random ones that are up to `span` long."""
        settings, terrain = self.parameters, trip.terrain
        longest = max(span, *map(path_length, lured), ROUNDING)
        layers = min(
            max(self._budget.steps_for(longest * terrain.grid.resolution), _LEAST_LAYERS),
            _MOST_LAYERS,
            MAX_PAIRS // settings.primary_paths**2,
            max(int(longest / _LEAST_STEP_CELLS), 2),
        )
        step = longest / layers
        distances, field = trip.distances(span), rewards.field if rewards else None
        floor = Floor(terrain.field, distances, self._toll, field, settings.reward_weight)
        paths = PrimaryPaths(floor, trip.ends, step, layers, settings.seed)
        for way in direct:
            paths.follow(way, math.ceil(span / step))
        for way in lured:
            paths.follow(way, math.ceil(path_length(way) / step))
        paths.wander(settings.primary_paths - paths.count, math.ceil(span / step), trip.stop)
        # A route that could turn back would earn the same reward twice.
        price = partial(paths.price, onward=rewards is not None)
        return best_route(paths.waypoints(), step, price, trip.stop, paths.trace)

    def _finished(self, terrain: Terrain, route: Route, request: Request) -> Plan:
        return self._timed(super()._finished(terrain, route, request))

    def _timed(self, plan: Plan) -> Plan:
        """Add the steps that the plan takes, and when it is at each pose."""
        budget, poses = self._budget, plan.poses
        along = np.zeros(len(poses))
        moves = poses[1:, :2] - poses[:-1, :2]
        np.cumsum(np.hypot(moves[:, 0], moves[:, 1]), out=along[1:])
        times = np.minimum(along / budget.speed, budget.deadline or math.inf)
        steps = budget.steps_for(plan.length)
        marks = np.linspace(0, along[-1], steps + 1 if steps < _MOST_WAYPOINTS else 0)
        waypoints = np.column_stack([np.interp(marks, along, axis) for axis in poses.T[:2]])
        plan.details.update(
            max_step=budget.max_step,
            steps=steps,
            waypoints=waypoints.tolist(),
            arrival_times=times.tolist(),
        )
        return plan


def _is_costly(terrain: Terrain, points: FloatArray, settings: SpatialNetworkParameters) -> bool:
    """Tell whether a path crosses costly ground, or squeezes through a gap away from its ends."""
    columns, rows = densify(points)[:, :2].astype(np.intp).T
    wall_range = settings.wall_range / terrain.grid.resolution
    gaps, extra = terrain.room[rows, columns] / wall_range, terrain.cost[rows, columns] - 1
    # The most that a wall, or a costmap's inflation round it, is taken to add.
    weight = settings.cost_weight if terrain.grid.kind == "costmap" else settings.wall_weight
    if np.maximum(extra - weight * np.maximum(1 - gaps, 0), 0).mean() > _COSTLY_SHARE:
        return True
    middle = slice(math.ceil(wall_range), -math.ceil(wall_range))
    return bool(((gaps < _SQUEEZE_SHARE) & (extra > 0))[middle].any())


def _smoothed(
    trip: Trip, route: FloatArray, toll: float, rewards: Rewards | None, allowed: float
) -> FloatArray:
    """Return the route as smooth and cheap as it can be made in `allowed` cells of length."""
    for extra in _TOLLS:
        straighten = partial(smooth, trip.terrain, stop=trip.stop, toll=toll + extra)
        line, pins = pinned(route, rewards, straighten) if rewards else (straighten(route), [])
        if path_length(held := straighten(line, pins=pins) if pins else line) <= allowed:
            return held
    # There is no length left to swing round the pins, so their corners are cut instead.
    if pins and path_length(cut := straighten(line, max_shift=_CORNER_CUT_CELLS)) <= allowed:
        return cut
    if rewards:
        return _smoothed(trip, route, toll, None, allowed)
    return min(route, tighten(trip.terrain, route, trip.stop), key=path_length)


def _layers(grid: Grid, network: Network) -> list[Layer]:
    nodes = grid.to_world(network.nodes)
    arcs = network.arcs[np.isfinite(network.costs)]
    return [
        Layer("network", "segments", nodes[arcs], muted=True),
        Layer("route", "line", grid.to_world(network.path)),
        Layer("route", "points", grid.to_world(network.waypoints)),
    ]
