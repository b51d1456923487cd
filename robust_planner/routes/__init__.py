"""The route that a robot is driving, from one request to the next.

The node, the Nav2 plugin and bag replay each plan through one `RouteTracker`.
"""

from robust_planner.routes.request import Answer, RouteRequest
from robust_planner.routes.tracker import RouteTracker

__all__ = ["Answer", "RouteRequest", "RouteTracker"]
