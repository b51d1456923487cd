"""Lum and Rysdyk's spatial network on a map: the best route that arrives within a budget.

1. Primary paths lead from the start to the goal. Some follow the lattice's trade-offs between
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
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import (
    FloatArray,
    Pose,
    distances_along,
    path_length,
    points_along,
)
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid, Terrain
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Layer, Plan
from robust_planner.planners.base import Planner, Query, Request, Route
from robust_planner.planners.spatial_network.budget import Budget, leg_shares
from robust_planner.planners.spatial_network.network import Network
from robust_planner.planners.spatial_network.parameters import SpatialNetworkParameters
from robust_planner.planners.spatial_network.rewards import Rewards, load_rewards
from robust_planner.planners.spatial_network.sweeps import RewardSearch
from robust_planner.planners.spatial_network.trade_offs import TradeOffs, layers_for
from robust_planner.planners.spatial_network.trip import Searches, Trip
from robust_planner.stop import CancelToken, Stop

# With no limit given, rewards may lengthen the route by this share and these cells.
_SLACK_SHARE, _SLACK_CELLS = 0.3, 20
# Lanes any closer than this could not be told apart on the grid.
_LEAST_SPACING_CELLS = 4.0
_MOST_DRAWN = 12  # Of the other routes, which a kept plan holds on to.
_BODY_RETRIES = 2
_MOST_WAYPOINTS = 100_000  # Keeps a tiny `max_step` from filling the details.


class SpatialNetworkPlanner(Planner[SpatialNetworkParameters]):
    """Reaches the goal within a budget of steps or seconds, and spends what is spare on rewards.

    `parameters` may be replaced between plans by a copy with another budget or other rewards, and
    nothing is prepared again. Inside `underway`, the budget is what the journey has left.
    """

    name = "spatial_network"
    Parameters = SpatialNetworkParameters
    on_demand = True
    query_parameters = frozenset(
        {each.name for each in fields(SpatialNetworkParameters)}
        - {each.name for each in fields(CommonParameters)}
        - {"distance_weight"}
    )
    fits_footprints = True

    _searches: Searches
    _lists_everything = False
    """Whether all trade-offs are wanted, even for a budget that the cheapest route meets."""

    def __init__(self, parameters: SpatialNetworkParameters | None = None) -> None:
        super().__init__(parameters)
        self._loaded = self.parameters.reward_map, load_rewards(self.parameters.reward_map)

    @property
    def field_range(self) -> float:
        """The method reads no clearance but what the costs are made of."""
        return 0.0

    def certify(self, grid: Grid, poses: ArrayLike) -> Plan:
        """Check a path as any planner does, and that it is inside the budget; add its times."""
        with self._lock:
            return self._timed(super().certify(grid, poses))

    def reserves(
        self, grid: Grid, start: Pose, goals: Sequence[Pose], cancel: CancelToken | None = None
    ) -> list[float]:
        """Share the budget among the legs so that their costs sum to the least."""
        with self._lock:
            length, legs = self._budget.length, []
            if len(goals) > 1 and math.isfinite(length):
                legs = self._legs_alone(grid, start, goals, cancel, everything=False)
            if sum(leg.length for leg in legs) > length:
                legs = self._legs_alone(grid, start, goals, cancel, everything=True)
        shares = np.zeros(len(goals))
        shares[: len(legs)] = leg_shares(legs, length)
        return [float(shares[leg + 1 :].sum()) for leg in range(len(goals))]

    def _legs_alone(
        self,
        grid: Grid,
        start: Pose,
        goals: Sequence[Pose],
        cancel: CancelToken | None,
        *,
        everything: bool,
    ) -> list[Plan]:
        """Plan each leg as if it had the whole budget, up to the first that has no path."""
        legs, self._lists_everything = [], everything
        try:
            with self.overriding(allow_late=True):
                for goal in goals:
                    legs.append(self.plan(grid, start, goal, cancel=cancel))
                    start = tuple(legs[-1].poses[-1])
                    if legs[-1].partial:
                        break
        except PlanningError as error:
            # The caller plans the legs next, and can then say which one fails.
            if error.reason == Reason.CANCELLED:
                raise
        finally:
            self._lists_everything = False
        return legs

    @property
    def _budget(self) -> Budget:
        settings, progress = self.parameters, self.progress
        limits = settings.max_step, settings.max_steps, settings.speed, settings.deadline
        if not (settings.max_steps or settings.deadline):
            return Budget(*limits)
        committed = path_length(progress.planned) + progress.reserved
        return Budget(*limits, progress.elapsed, path_length(progress.driven), committed)

    def _reset(self, terrain: Terrain) -> None:
        self._searches = Searches(terrain, self.parameters.distance_weight)

    def _for_body(
        self, terrain: Terrain, start: Pose, goal: Pose, settings: CommonParameters, stop: Stop
    ) -> tuple[Route, Request]:
        """Plan again with less of the budget, if the body's manoeuvres take the path over it."""
        found = super()._for_body(terrain, start, goal, settings, stop)
        budget, progress, kept_back = self._budget, self.progress, 0.0
        for _ in range(_BODY_RETRIES):
            length = path_length(found[0].points) * terrain.grid.resolution
            if budget.allows(length):
                break
            kept_back += 1.5 * (length - budget.length) + terrain.grid.resolution
            with self.underway(replace(progress, reserved=progress.reserved + kept_back)):
                found = super()._for_body(terrain, start, goal, settings, stop)
        return found

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        settings, budget, grid = self.parameters, self._budget, terrain.grid
        cell, others = grid.resolution, query.other_length
        allowed = (budget.length + budget.rounding / 2) / cell - others
        trip, rewards = Trip(terrain, self._searches, query, stop), self._rewards(grid)
        found, search, cut_short = TradeOffs(trip, settings), None, False
        try:
            found.find(allowed, everything=self._lists_everything)
            if rewards and (direct := found.within(allowed)).length <= allowed:
                if math.isinf(allowed):
                    allowed = self._unasked_budget(trip, direct.length)
                search = RewardSearch(trip, rewards, settings.reward_weight, direct.points, allowed)
                search.run(max(settings.primary_paths // 2, 1), settings.seed)
        except PlanningError:
            # The time is up, or the call is cancelled. Any route that is in time will do.
            if not (found.options and (settings.allow_late or found.options[0].length <= allowed)):
                raise
            cut_short = True
        chosen = found.within(allowed)
        if chosen.length > allowed and not settings.allow_late:
            raise budget.refusal((chosen.length + others) * cell)
        points = search.best if search else chosen.points

        if math.isinf(allowed):
            allowed = self._with_slack(chosen.length, cell)
        metres = max(min(budget.length, (allowed + others) * cell), 0)
        details = _network_details(found, chosen.way, settings.max_step / cell, trip) | {
            "budget": metres,
            "max_steps": budget.steps_for(metres),
            "trade_offs": [[(x + others) * cell for x in option[:2]] for option in found.options],
            "reward": rewards.earned(points) * cell if rewards else 0.0,
        }
        drawn = found.options[:: math.ceil(len(found.options) / _MOST_DRAWN)]
        rivals = [option.points for option in drawn] + (search.tried if search else [])
        sketch = partial(_layers, grid, found.network, rivals, chosen.way)
        return Route(points, details, sketch, cut_short=cut_short)

    def _with_slack(self, length: float, cell: float) -> float:
        """Return the cells of budget for a route that was given none, in whole steps."""
        steps = self._budget.steps_for((length * (1 + _SLACK_SHARE) + _SLACK_CELLS) * cell)
        return steps * self.parameters.max_step / cell

    def _unasked_budget(self, trip: Trip, length: float) -> float:
        """Return the cells that a route with no limit may take to earn rewards.

        The slack is granted once for the journey, or each replan could add another detour.
        """
        grid, progress = trip.terrain.grid, self.progress
        if len(progress.driven) == 0 or len(progress.planned):
            return self._with_slack(length, grid.resolution)
        driven = grid.to_cells(progress.driven)
        gained = trip.distance_from(driven[0]) - trip.distance_from(trip.ends[1])
        whole = self._with_slack(max(length + gained, 0), grid.resolution)
        return max(whole - path_length(driven), length)

    def _rewards(self, grid: Grid) -> Rewards | None:
        settings, progress = self.parameters, self.progress
        if settings.reward_map is not self._loaded[0]:
            self._loaded = settings.reward_map, load_rewards(settings.reward_map)
        if not (self._loaded[1] and settings.reward_weight):
            return None
        spacing = max(settings.reward_spacing / grid.resolution, _LEAST_SPACING_CELLS)
        trail = grid.to_cells(np.vstack([progress.driven, progress.planned]))
        return Rewards(self._loaded[1], grid, spacing, trail)

    def _finished(self, terrain: Terrain, route: Route, request: Request) -> Plan:
        return self._timed(super()._finished(terrain, route, request))

    def _timed(self, plan: Plan) -> Plan:
        """Hold a finished plan to the budget, and add its steps and when it is at each pose."""
        budget, along = self._budget, distances_along(plan.poses)
        late = plan.length > 0 and not budget.allows(plan.length)
        if late and not self.parameters.allow_late:
            raise budget.refusal(plan.length, "the path")
        # Rounding must not put the last pose after the deadline.
        latest = math.inf if late else budget.deadline or math.inf
        steps = budget.steps_for(plan.length)
        marks = np.arange(steps + 1 if steps < _MOST_WAYPOINTS else 0) / max(steps, 1) * along[-1]
        evidence = {
            "max_step": budget.max_step,
            "steps": steps,
            "waypoints": points_along(plan.poses, along, marks).tolist(),
        }
        times = np.minimum(along / budget.speed, latest).tolist()
        return replace(plan, details=plan.details | evidence, late=late, arrival_times=times)


def _network_details(
    found: TradeOffs, way: FloatArray, max_step: float, trip: Trip
) -> dict[str, Any]:
    """Return the network's size. Where none was built, the route is its one primary path."""
    if network := found.network:
        size = network.primary_paths, len(network.route), len(network.nodes), len(network.arcs)
    else:
        layers = layers_for(path_length(way), max_step, 1)
        size = 1, layers, layers + 1, layers
    return dict(zip(("primary_paths", "layers", "nodes", "arcs"), size, strict=True)) | {
        "distance_tests": network.distance_tests if network else 0,
        "network_cost": trip.cost(way) * trip.terrain.grid.resolution,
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
