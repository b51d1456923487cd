"""How time and memory follow the map, its changes and the route, on generated yards of boxes."""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import robust_planner as rp
from benchmarks import common

PLANNERS = ("vcdp", "dubins", "spatial_network", "flow_cut", "wavefront")
CELL = 0.05
# A 57 m trip: about the median of Nav2's own benchmark on a map of this size.
START, GOAL = (5.0, 5.0, 0.8), (45.0, 45.0, 0.8)


def yard(side: int) -> rp.Grid:
    """Return a square map with boxes of 1 to 4 m on about 15% of it, clear at the trip's ends."""
    rng = np.random.default_rng(0)
    data = np.zeros((side, side), np.int8)
    for _ in range(side * side // 16_000):
        (row, column), (height, width) = rng.integers(side, size=2), rng.integers(20, 80, 2)
        data[row : row + height, column : column + width] = 100
    data[:200, :200] = data[860:940, 860:940] = 0
    return rp.Grid(data, CELL, kind="occupancy")


def ready(name: str, grid: rp.Grid) -> rp.Planner[Any]:
    """Return a prepared planner that will not time out."""
    planner = rp.make_planner(name, time_limit=60)
    planner.prepare(grid)
    return planner


def attempt(planner: rp.Planner[Any], grid: rp.Grid, *ends: Any, **options: Any) -> None:
    """Plan, where a failure is the expected result."""
    with contextlib.suppress(rp.PlanningError):
        planner.plan(grid, *ends, **options)


def changes(name: str) -> dict[str, str]:
    """Measure a trip on 2000 x 2000 cells: as it is, on an equal grid, and after changes."""
    grid = yard(2000)
    yardstick, planner = common.yardstick(grid), ready(name, grid)
    took, plan = common.timed(partial(planner.plan, grid, START, GOAL))
    equal = common.timed(partial(planner.prepare, rp.Grid(grid.data, CELL, kind=grid.kind)))[0]
    replans = []
    for share in np.linspace(0.2, 0.8, 7):
        column, row = grid.to_cells(plan.poses[int(share * len(plan.poses)), :2]).astype(int)
        blocked = grid.patched(column - 50, row - 50, np.full((100, 100), 100))
        planner.plan(grid, START, GOAL)
        replans.append(common.timed(partial(planner.plan, blocked, START, GOAL))[0])
    return {
        "57 m trip, ms": f"{took:.1f}",
        "equal grid, ms": f"{equal:.2f}",
        "5 m block on the route: update and replan, ms": f"{np.median(replans):.1f}",
        "the same in yardsticks": f"{np.median(replans) / yardstick:.2f}",
    }


def refusal(name: str) -> dict[str, str]:
    """Measure how soon a goal in a sealed box is refused."""
    box = np.pad(np.zeros((56, 56), int), 2, constant_values=100)
    grid = yard(2000).patched(870, 870, box)
    took = common.timed(partial(attempt, ready(name, grid), grid, START, GOAL))[0]
    return {"that trip refused, goal sealed in, ms": f"{took:.2f}"}


def short_trip(name: str) -> dict[str, str]:
    """Measure 4 m trips round a box, in the same corner of a small and a large map."""
    times = []
    for side in (200, 4000):
        grid = yard(side).patched(90, 85, np.full((25, 15), 100))
        planner = ready(name, grid)
        # Each goal differs, so that no planner can answer from memory.
        trips = [((3.0, y, 0.0), (7.0, y, 0.0)) for y in np.linspace(4.5, 5.5, 21)]
        times.append(np.median([common.timed(partial(planner.plan, grid, *t))[0] for t in trips]))
    return {"4 m trip, 4000 x 4000 over 200 x 200": f"{times[1] / times[0]:.2f}"}


def _memory(entry: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(entry))


def _footprint(name: str, side: int) -> tuple[float, int]:
    ready(name, yard(200))
    before = _memory("VmRSS")
    grid = yard(side)
    took, planner = common.timed(partial(ready, name, grid))
    planner.plan(grid, START, GOAL)
    return took, _memory("VmHWM") - before


def _fresh_footprint(name: str, side: int) -> tuple[float, int]:
    # Repeated in one process, only the small map would be given pages that are already mapped.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_footprint, name, side).result()


def growth(name: str) -> dict[str, str]:
    """Measure preparation and peak memory at 4 and 40 million cells, best of 3 new processes."""
    (small_time, small_peak), (large_time, large_peak) = (
        min(_fresh_footprint(name, side) for _ in range(3)) for side in (2000, 6325)
    )
    return {
        "preparation, ms": f"{small_time:.0f}",
        "peak memory, MB": f"{small_peak / 1e6:.0f}",
        "ten times the cells: preparation grows by": f"{large_time / small_time:.1f}",
        "ten times the cells: memory grows by": f"{large_peak / small_peak:.1f}",
        "ten times the cells: bytes a cell": f"{large_peak / 6325**2:.0f}",
    }


def cancelling(name: str) -> dict[str, str]:
    """Measure the longest wait after a cancel, sent at times all through preparation and search."""
    grid, waits = yard(2000), []
    for fresh in (True, False):
        planner = ready(name, grid)
        whole = partial(ready, name, grid) if fresh else partial(planner.plan, grid, GOAL, START)
        for delay in np.linspace(0.02, 0.98, 15) * common.timed(whole)[0] / 1e3:
            planner, token = rp.make_planner(name) if fresh else ready(name, grid), rp.CancelToken()
            work = partial(attempt, planner, grid, GOAL, START, cancel=token)
            thread = threading.Thread(target=work)
            began = time.perf_counter()
            thread.start()
            time.sleep(delay)
            token.cancel()
            thread.join()
            # Counted from when the cancel was due, so that holding the GIL shows too.
            waits.append(time.perf_counter() - began - delay)
    return {"longest wait after a cancel, ms": f"{max(waits) * 1e3:.1f}"}


MEASURES: dict[str, Callable[[str], dict[str, str]]] = {
    measure.__name__: measure for measure in (changes, refusal, short_trip, growth, cancelling)
}


def main() -> None:
    """Print a table with a column for each planner."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planners", nargs="+", default=PLANNERS, choices=rp.PLANNER_NAMES)
    parser.add_argument("--only", nargs="+", default=list(MEASURES), choices=list(MEASURES))
    arguments = parser.parse_args()
    rows: dict[str, list[str]] = {}
    for measure in arguments.only:
        for name in common.progress(arguments.planners, measure):
            for label, figure in MEASURES[measure](name).items():
                rows.setdefault(label, [label]).append(figure)
    common.print_table(["2000 x 2000 cells unless stated", *arguments.planners], rows.values())


if __name__ == "__main__":
    main()
