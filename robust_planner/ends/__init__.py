"""From a request's start and goals to ends that a planner's method can join, and back."""

from robust_planner.ends.end import End
from robust_planner.ends.itinerary import Itinerary, Section
from robust_planner.ends.joining import Joiner, locate
from robust_planner.ends.ranking import GoalRanking

__all__ = ["End", "GoalRanking", "Itinerary", "Joiner", "Section", "locate"]
