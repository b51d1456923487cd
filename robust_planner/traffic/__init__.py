"""Traffic rules as a price on each step, and the directed search that minimises it. In cells."""

from robust_planner.traffic.rules import Prices, rules_key, rules_on
from robust_planner.traffic.search import DirectedSearch

__all__ = ["DirectedSearch", "Prices", "rules_key", "rules_on"]
