"""The last check, which every path passes before anyone sees it.

It reads the grid's own cells. It uses no field, and nothing else that a planner has built, so a
fault in those cannot hide an unsafe path from it.
"""

from robust_planner.safety.body import BodyCheck
from robust_planner.safety.disc import Certificate, DiscCheck
from robust_planner.safety.limits import Limits

__all__ = ["BodyCheck", "Certificate", "DiscCheck", "Limits"]
