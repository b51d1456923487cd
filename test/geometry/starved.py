"""Plans with a little more memory each time. `test_allocation.py` runs it as a process."""

import json
import resource
import sys
import traceback
from pathlib import Path

import numpy as np

import robust_planner as rp

START, GOAL = (1.0, 1.0, 0.8), (19.0, 19.0, 0.8)


def yard():
    rng, data = np.random.default_rng(0), np.zeros((400, 400), np.int8)
    for row, column, side in rng.integers((50, 50, 3), (335, 335, 16), (40, 3)):
        data[row : row + side, column : column + side] = 100
    return rp.Grid(data, kind="occupancy")


def with_spare_memory(spare, work, *arguments):
    """Do the work with only so many more bytes of address space than the process has now."""
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + spare, limits[1]))
    try:
        return work(*arguments)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)


def main(name):
    grid = yard()
    expected = rp.make_planner(name, time_limit=60).plan(grid, START, GOAL)
    places, same = set(), True
    for is_prepared in False, True:
        # One planner lives through all the failures, and must then answer as a new one does.
        planner, spare, plan = rp.make_planner(name, time_limit=60), 4096, None
        while plan is None:
            if is_prepared:
                planner.prepare(grid)
            try:
                plan = with_spare_memory(spare, planner.plan, grid, START, GOAL)
            except MemoryError as error:
                places.add(Path(traceback.extract_tb(error.__traceback__)[-1].filename).name)
                spare = int(1.3 * spare)
        same &= np.array_equal(plan.poses, expected.poses)
    print(json.dumps({"places": sorted(places), "same": same}))


if __name__ == "__main__":
    main(sys.argv[1])
