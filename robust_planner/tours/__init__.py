"""Visit many goals in a good order, with legs from any planner."""

from robust_planner.tours.joining import join_legs
from robust_planner.tours.legs import plan_legs
from robust_planner.tours.ordered import plan_through
from robust_planner.tours.released import legs_in_order
from robust_planner.tours.salesman import nearest_neighbour_order, shortest_order
from robust_planner.tours.stops import MAX_GOALS, UnreachableGoalsError
from robust_planner.tours.tour import order_goals, plan_tour

__all__ = [
    "MAX_GOALS",
    "UnreachableGoalsError",
    "join_legs",
    "legs_in_order",
    "nearest_neighbour_order",
    "order_goals",
    "plan_legs",
    "plan_through",
    "plan_tour",
    "shortest_order",
]
