"""d-PATH between any two poses: cut a band round each competing route, and keep the lightest."""

from __future__ import annotations

from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.errors import PlanningError
from robust_planner.grid import Terrain
from robust_planner.grid.tiles import Change
from robust_planner.grid.values import risk_price
from robust_planner.methods.base import Abilities, Method, Query, Route
from robust_planner.methods.flow_cut._weights import RiskWeights, Weights
from robust_planner.methods.flow_cut.band import Bands, Corridor
from robust_planner.methods.flow_cut.lines import Lines
from robust_planner.methods.flow_cut.outcome import Outcome
from robust_planner.methods.flow_cut.parameters import FlowCutParameters
from robust_planner.methods.flow_cut.routes import Routes
from robust_planner.stop import Stop

# With less slack than this, a narrow corridor's band would leave the cut nothing to choose.
_LEAST_SLACK_CELLS = 3.0
# A search may find a route that needs no cut. More searches miss fewer rivals, and take longer.
_SEARCHES_PER_CUT = 2


class FlowCut(Method[FlowCutParameters]):
    """Follows the middle of the lightest corridor `width` wide, found as a minimum cut."""

    name = "flow_cut"
    Parameters = FlowCutParameters
    abilities = Abilities(plans_for="width", narrows_to_goal=True, on_demand=True)
    query_parameters = frozenset({"band_width", "band_rounds", "max_routes", "variable_mesh"})

    _d: float
    _weights: Weights
    _lines: Lines
    _routes: Routes
    _bands: Bands
    _last: Corridor | None = None

    def margin(self, parameters: FlowCutParameters, radius: float) -> float:
        """Half the corridor's width."""
        return parameters.width / 2

    def without_margin(self, parameters: FlowCutParameters) -> dict[str, Any]:
        """Narrow the corridor to the robot, unless its width is the user's own."""
        width = 2 * parameters.shape.half_width
        return (
            {"width": width} if width < parameters.width and not parameters.width_is_given else {}
        )

    def field_range(self, parameters: FlowCutParameters, margin: float) -> float:
        """Room is read a little beyond the margin, to choose and join the roadmap's vertices."""
        return margin

    def margin_is_binding(self, parameters: FlowCutParameters) -> bool:
        """A width that was asked for closes narrower doors, even to a body that would pass."""
        return parameters.width_is_given

    def reset(self, terrain: Terrain, parameters: FlowCutParameters) -> None:
        """Start with no weights and no roadmap."""
        self._d, self._last = max(2 * terrain.margin, 1.0), None
        ground = terrain.field, terrain.robot_radius, parameters.cost_weight
        risk = risk_price(terrain.grid, parameters, terrain.robot_radius)
        self._weights = RiskWeights(*ground, risk, self._d) if risk.height else Weights(*ground)
        self._lines = Lines(terrain, self._weights, self._d)
        self._routes = Routes(terrain, self._weights, self._d)
        self._bands = Bands(self._weights, self._d)

    def invalidate(self, terrain: Terrain, parameters: FlowCutParameters, change: Change) -> None:
        """Forget the weights and the roadmap near the change."""
        self._weights.forget(change.tiles)
        self._routes.forget(change)

    def precompute(self, terrain: Terrain, parameters: FlowCutParameters, stop: Stop) -> None:
        """Weigh every cell, and build the whole roadmap."""
        rows, columns = terrain.grid.shape
        self._weights.require((0, rows, 0, columns), stop)
        self._routes.precompute(stop)

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Cut a band round the best route and round its rivals, and keep the lightest."""
        parameters = self.parameters_of(query.request)
        route = self._routes.first(query, stop)
        outcome = Outcome([self._guide(route, query, stop)])
        try:
            corridor = self._cut_newest_guide(terrain, parameters, outcome, stop)
            if route is not None and corridor is not None:
                self._cut_rivals(terrain, query, [(route, corridor)], outcome, stop)
        except PlanningError:  # Only the stop raises one, and the best path so far is safe.
            outcome.cut_short = True
        return outcome.as_route(terrain.grid)

    def _cut_rivals(
        self,
        terrain: Terrain,
        query: Query,
        tried: list[tuple[FloatArray, Corridor]],
        outcome: Outcome,
        stop: Stop,
    ) -> None:
        """Cut each route that could hold a lighter corridor than those `tried`, best first."""
        parameters, (route, corridor) = self.parameters_of(query.request), tried[0]
        for _ in range(_SEARCHES_PER_CUT * parameters.max_routes):
            self._routes.surcharge(route, corridor)
            rival = self._routes.rival(tried[outcome.chosen][0], stop)
            if rival is None or np.array_equal(rival, route):
                outcome.rivals_left = False
                return
            # A route that stays within an earlier band has been judged by that band's cut.
            judged = next((each for _, each in tried if each.band.holds(rival)), None)
            if judged is None and len(tried) < parameters.max_routes:
                outcome.guides.append(self._guide(rival, query, stop))
                judged = self._cut_newest_guide(terrain, parameters, outcome, stop)
                tried += [(rival, judged)] if judged else []
            if judged is None:
                return
            route, corridor = rival, judged

    def _cut_newest_guide(
        self, terrain: Terrain, parameters: FlowCutParameters, outcome: Outcome, stop: Stop
    ) -> Corridor | None:
        """Cut a band round the guide, and again round the corridor while that presses on its edge.

        Each corridor is offered to `outcome`. Returns the lightest, or None for too large a band.
        """
        d, path = self._d, outcome.guides[-1]
        slack = max((parameters.band_width - 1) * d / 2, _LEAST_SLACK_CELLS)
        lightest = None
        for number in range(1, parameters.band_rounds + 1):
            band = self._bands.around(path, slack, parameters.variable_mesh, stop)
            if band is None:
                break
            self._last = corridor = band.cut(stop, self._last)
            if lightest is not None and corridor.found.weight >= lightest.found.weight:
                if lightest is outcome.corridor:
                    outcome.confirmed = lightest
                break
            lightest = corridor
            path = self._lines.path(corridor.sections.centre_line(terrain.field), stop)
            outcome.offer(corridor, path, number)
            if not corridor.presses:
                break
        return lightest

    def _guide(self, route: FloatArray | None, query: Query, stop: Stop) -> FloatArray:
        return self._lines.guide(self._routes.polyline(route, query, stop), stop)
