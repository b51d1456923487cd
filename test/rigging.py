"""Two goal headings that make any planner misbehave."""

import math
import sys
import time

import robust_planner as rp

STALL_YAW, FAULT_YAW = 2.5, -2.5


def rig_planners():
    real_plan = rp.Planner.plan

    def plan(self, grid, start, goal, *, cancel=None, **options):
        if math.isclose(goal[2], FAULT_YAW):
            raise ZeroDivisionError("a rigged fault")
        if math.isclose(goal[2], STALL_YAW):
            print("stalling", file=sys.stderr, flush=True)
            while not cancel.cancelled:
                time.sleep(0.005)
        return real_plan(self, grid, start, goal, cancel=cancel, **options)

    rp.Planner.plan = plan
