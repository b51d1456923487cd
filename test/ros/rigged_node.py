"""The real node, with two goal headings that make any planner misbehave."""

import math
import sys
import time

import robust_planner as rp
from robust_planner.ros.main import main

STALL_YAW, FAULT_YAW = 2.5, -2.5
_real_plan = rp.Planner.plan


def _plan(self, grid, start, goal, *, cancel=None):
    if math.isclose(goal[2], FAULT_YAW):
        raise ZeroDivisionError("a rigged fault")
    if math.isclose(goal[2], STALL_YAW):
        print("stalling", file=sys.stderr, flush=True)
        while not cancel.cancelled:
            time.sleep(0.005)
    return _real_plan(self, grid, start, goal, cancel=cancel)


if __name__ == "__main__":
    rp.Planner.plan = _plan
    sys.exit(main())
