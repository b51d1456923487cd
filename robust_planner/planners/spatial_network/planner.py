"""Lum and Rysdyk's spatial network on a map: the best route that arrives within a budget.

1. Primary paths take random steps, each of which leaves enough budget to reach the goal through
   free space.
2. The Progressive Frontier joins their waypoints, from each layer to the next, into a network.
3. The minimum path through it is smoothed, within the budget.

Lum and Rysdyk, "Time Constrained Randomized Path Planning Using Spatial Networks".
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, Pose, path_length
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth, tighten
from robust_planner.plan import Layer, Plan
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.planners.leads import centre
from robust_planner.planners.spatial_network._kernel import AnyAngleSearch, Floor, PrimaryPaths
from robust_planner.planners.spatial_network.budget import Budget
from robust_planner.planners.spatial_network.lures import LATTICE_STRETCH, Itineraries, pinned
from robust_planner.planners.spatial_network.network import (
    MAX_PAIRS,
    ROUNDING,
    Arcs,
    Network,
    best_route,
)
from robust_planner.planners.spatial_network.parameters import SpatialNetworkParameters
from robust_planner.planners.spatial_network.rewards import Rewards, load_rewards
from robust_planner.stop import Stop

# Without rewards, the network spans this much more than the shortest way, if the budget allows.
_SLACK_SHARE, _SLACK_CELLS = 0.3, 20
# Steps are split or merged to keep the network fine enough to choose and coarse enough to search.
_LEAST_LAYERS, _MOST_LAYERS, _LEAST_STEP_CELLS = 6, 1000, 4.0
_LEAST_DISTANCE_WEIGHT = 0.01
# A smooth path that is over budget is smoothed again, with each of these on the price of length.
_TOLLS = (0.0, 1.0, 4.0, 16.0, 1e3)


class SpatialNetworkPlanner(Planner[SpatialNetworkParameters]):
    """Reaches the goal within a budget of steps or seconds, and spends what is spare on rewards.

    The per-map work does not depend on this planner's own parameters, so `parameters` may be
    replaced between plans by a copy with another budget or other rewards.
    """

    name = "spatial_network"
    Parameters = SpatialNetworkParameters

    _to_goal: Search
    _spare_search: Search | None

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

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        if changed is None:
            self._spare_search = None
            self._to_goal = Search(terrain.free, stop=stop)

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        settings, cell = self.parameters, terrain.grid.resolution
        rewards = self._rewards(terrain.grid)
        toll = max(settings.distance_weight, _LEAST_DISTANCE_WEIGHT) - 1
        floor = Floor(
            terrain.field,
            self._to_goal.distances,
            toll,
            rewards and rewards.field,
            settings.reward_weight,
        )
        ends = np.array(
            [query.start[:2], centre(query.start_cell), query.goal[:2], centre(query.goal_cell)]
        )
        self._to_goal.start(query.goal_cell, toward=query.start_cell)
        self._to_goal.reach(query.start_cell, stop)
        shortest = floor.shortest_way(ends, stop)
        allowed = self._budget.length / cell * (1 + ROUNDING / 2) - query.lead_length
        if path_length(shortest) > allowed:
            shortest = self._least_way(terrain, floor, ends, shortest, stop)
            if path_length(shortest) > allowed:
                raise self._budget.refusal((path_length(shortest) + query.lead_length) * cell)

        span = min(path_length(shortest) * (1 + _SLACK_SHARE) + _SLACK_CELLS, allowed)
        if math.isinf(allowed):
            steps = self._budget.steps_for((span + query.lead_length) * cell)
            allowed = steps * settings.max_step / cell - query.lead_length
        guides = self._lured(terrain, rewards, ends, shortest, allowed, stop) if rewards else []
        self._to_goal.spread(stop, span)
        network = self._network(floor, ends, [shortest, *guides], span, cell, stop)
        points = _smoothed(terrain, network.path, toll, rewards, allowed, stop)

        details: dict[str, Any] = {
            "budget": min(self._budget.length, (allowed + query.lead_length) * cell),
            "primary_paths": network.primary_paths,
            "layers": len(network.route),
            "nodes": len(network.nodes),
            "arcs": len(network.arcs),
            "distance_tests": network.distance_tests,
            "network_cost": network.cost * cell,
            "reward": rewards.field.collected(points) * cell if rewards else 0.0,
        }
        return Route(points, details, partial(_layers, terrain.grid, network))

    def _rewards(self, grid: Grid) -> Rewards | None:
        source = self.parameters.reward_map
        if source is not self._loaded[0]:
            self._loaded = source, load_rewards(source)
        rewards = self._loaded[1]
        return Rewards(rewards, grid) if rewards and self.parameters.reward_weight else None

    def _least_way(
        self, terrain: Terrain, floor: Floor, ends: FloatArray, way: FloatArray, stop: Stop
    ) -> FloatArray:
        """Return the shortest way that can be found, for a budget that `way` does not meet."""
        if len(way) == 2:
            return way
        limit = path_length(way) + 2
        self._to_goal.spread(stop, limit * LATTICE_STRETCH)
        other = AnyAngleSearch(floor, limit, LATTICE_STRETCH).run(ends, stop)
        ways = [way] if other is None else [way, other]
        return min((tighten(terrain, way, stop) for way in ways), key=path_length)

    def _lured(
        self,
        terrain: Terrain,
        rewards: Rewards,
        ends: FloatArray,
        shortest: FloatArray,
        allowed: float,
        stop: Stop,
    ) -> list[FloatArray]:
        """Return ways through the rewards, for up to half of the primary paths."""
        settings = self.parameters
        rng = np.random.default_rng(settings.seed)
        self._spare_search = self._spare_search or Search(terrain.free, stop=stop)
        self._to_goal.spread(stop, allowed * LATTICE_STRETCH)
        spacing = max(
            min(settings.max_step / terrain.grid.resolution, allowed / 8), _LEAST_STEP_CELLS
        )
        itineraries = Itineraries(terrain, self._spare_search, ends, shortest, stop)
        itineraries.place_lures(rewards, self._to_goal.distances, allowed, spacing, rng)
        return itineraries.draw(settings.primary_paths // 2, allowed, rng)

    def _network(
        self,
        floor: Floor,
        ends: FloatArray,
        guides: list[FloatArray],
        span: float,
        cell: float,
        stop: Stop,
    ) -> Network:
        """Build a network of paths along `guides`, and of random ones up to `span` long."""
        settings = self.parameters
        lengths = [span, *map(path_length, guides[1:])]
        longest = max(*lengths, ROUNDING)
        layers = min(
            max(self._budget.steps_for(longest * cell / (1 + ROUNDING)), _LEAST_LAYERS),
            _MOST_LAYERS,
            MAX_PAIRS // settings.primary_paths**2,
            max(int(longest / _LEAST_STEP_CELLS), 2),
        )
        step = longest / layers
        steps = [min(math.ceil(length / step), layers) for length in lengths]
        paths = PrimaryPaths(floor, ends, step, layers, settings.seed)
        for guide, guide_steps in zip(guides, steps, strict=True):
            paths.follow(guide, guide_steps)
        paths.wander(settings.primary_paths - len(guides), steps[0], stop)
        price = partial(_onward_prices, paths) if len(guides) > 1 else paths.price
        return best_route(paths.waypoints(), step, price, stop, paths.trace)

    def _finished(self, terrain: Terrain, route: Route, ends: tuple[Pose, Pose]) -> Plan:
        return self._timed(super()._finished(terrain, route, ends))

    def _timed(self, plan: Plan) -> Plan:
        """Add the steps that the plan takes, and when it is at each pose."""
        budget, poses = self._budget, plan.poses
        along = np.zeros(len(poses))
        moves = poses[1:, :2] - poses[:-1, :2]
        np.cumsum(np.hypot(moves[:, 0], moves[:, 1]), out=along[1:])
        times = np.minimum(along / budget.speed, budget.deadline or math.inf)
        plan.details.update(
            max_step=budget.max_step,
            steps=budget.steps_for(plan.length),
            arrival_times=times.tolist(),
        )
        return plan


def _onward_prices(paths: PrimaryPaths, nodes: FloatArray, arcs: Arcs, stop: Stop) -> FloatArray:
    """Price the arcs, barring those that turn back: a route would earn the same reward twice."""
    costs = paths.price(nodes, arcs, stop)
    primary = paths.count * paths.steps
    moves = nodes[arcs[:, 1]] - nodes[arcs[:, 0]]
    into, out_of = np.zeros((2, *nodes.shape))
    into[arcs[:primary, 1]] = out_of[arcs[:primary, 0]] = moves[:primary]
    before = (moves * into[arcs[:, 0]]).sum(axis=1)
    after = (moves * out_of[arcs[:, 1]]).sum(axis=1)
    costs[primary:][((before <= 0) | (after < 0))[primary:]] = math.inf
    return costs


def _smoothed(
    terrain: Terrain,
    route: FloatArray,
    toll: float,
    rewards: Rewards | None,
    allowed: float,
    stop: Stop,
) -> FloatArray:
    """Return the route as smooth and cheap as it can be made in `allowed` cells of length."""
    for extra in _TOLLS:
        straighten = partial(smooth, terrain, stop=stop, toll=toll + extra)
        line, pins = pinned(route, rewards, straighten) if rewards else (straighten(route), [])
        if pins:
            line = straighten(line, pins=pins)
        if path_length(line) <= allowed:
            return line
    return min(route, tighten(terrain, route, stop), key=path_length)


def _layers(grid: Grid, network: Network) -> list[Layer]:
    nodes = grid.to_world(network.nodes)
    arcs = network.arcs[np.isfinite(network.costs)]
    return [
        Layer("network", "segments", nodes[arcs], muted=True),
        Layer("route", "line", grid.to_world(network.path)),
        Layer("route", "points", grid.to_world(network.waypoints)),
    ]
