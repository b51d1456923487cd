"""The last check, which every path passes before anyone sees it.

It reads the grid's own cells. It uses no field, and nothing else that a planner has built, so a
fault in those cannot hide an unsafe path from it. To audit it, read in this order:

    check.py    the verdict
    motion.py   what lies between two poses
    limits.py   which motions the robot can make
    lanes.py    which ways it may go in a directed zone
    shape.py    where the robot is clear, by the distances of _disc.pyx and _polygon.pyx
    escape.py   the exception: the way out of a start that is not clear
    escort.py   how its third rule is shown

released.py only forwards the classes of earlier releases, and no plan is checked by it.
"""

from robust_planner.safety.check import Certificate, Check
from robust_planner.safety.released import BodyCheck, DiscCheck, Limits

__all__ = ["BodyCheck", "Certificate", "Check", "DiscCheck", "Limits"]
