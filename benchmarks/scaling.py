"""How time and memory follow the route and not the map, on generated yards of boxes.

A replan is timed from when its grid exists. Times are CPU time, and a replan's is the median over a
drive of the best of several passes.
"""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import Pose

PLANNERS = ("vcdp", "dubins", "spatial_network", "flow_cut")
CELL = 0.05
# A 57 m trip: about the median of Nav2's own benchmark on a map of 2000 x 2000 cells.
START, GOAL = (5.0, 5.0, 0.8), (45.0, 45.0, 0.8)
# The side of the costmap that is replanned on, how many replans are timed, and how often each is.
WINDOW, REPLANS, PASSES = 1000, 15, 7

Cells = NDArray[np.int8]
Figures = dict[str, str]


def yard(side: int) -> Cells:
    """Return a square map with boxes of 1 to 4 m on about 15% of it, clear at the trip's ends."""
    rng = np.random.default_rng(0)
    data = np.zeros((side, side), np.int8)
    for _ in range(side * side // 16_000):
        (row, column), (height, width) = rng.integers(side, size=2), rng.integers(20, 80, 2)
        data[row : row + height, column : column + width] = 100
    data[:200, :200] = data[860:940, 860:940] = 0
    return data


def inflated(data: Cells) -> Cells:
    """Return a costmap as Nav2 inflates it, for a robot of 0.22 m and a radius of 0.55 m."""
    metres = ndimage.distance_transform_edt(data != 100) * CELL
    soft = 98 * np.exp(-3 * (metres - 0.22))
    costs: Cells = np.select([metres == 0, metres <= 0.22, metres <= 0.55], [100, 99, soft])
    return costs.astype(np.int8)


def ready(name: str, grid: rp.Grid) -> rp.Planner[Any]:
    """Return a prepared planner that will not time out."""
    planner = rp.make_planner(name, time_limit=60)
    planner.prepare(grid)
    return planner


def cpu_ms(work: Callable[[], object]) -> float:
    """Return the milliseconds of CPU time that `work` took."""
    began = time.process_time()
    work()
    return (time.process_time() - began) * 1e3


@cache
def _world() -> Cells:
    return inflated(yard(WINDOW + 100))


def _marked(data: Cells, places: NDArray[np.intp]) -> rp.Grid:
    """Return the costmap with a cell marked, and inflated, at each row and column."""
    marked, mark = data.copy(), inflated(np.pad(np.full((1, 1), 100, np.int8), 11))
    for row, column in places.clip(11, len(data) - 12):
        part = marked[row - 11 : row + 12, column - 11 : column + 12]
        np.maximum(part, mark, out=part)
    return rp.Grid(marked, CELL)


def _replan_times(name: str, grids: Sequence[rp.Grid], starts: Sequence[Pose]) -> list[float]:
    """Return the time of a plan on each grid after the first, which is prepared."""
    planner = ready(name, grids[0])
    trips = zip(grids, starts, strict=True)
    return [cpu_ms(partial(planner.plan, grid, start, GOAL)) for grid, start in trips][1:]


def replans(name: str) -> Figures:
    """Measure a robot's replans, 0.35 m apart, as its costmap changes in each of four ways."""
    world, rng, steps = _world(), np.random.default_rng(0), range(REPLANS + 1)
    data = world[:WINDOW, :WINDOW]
    still = rp.Grid(data, CELL)
    route = rp.make_planner("dubins", time_limit=60).plan(still, START, GOAL).poses
    starts: list[Pose] = [tuple(route[7 * step]) for step in steps]

    def scattered(start: Pose) -> rp.Grid:
        # A scan marks 20 cells from 1.5 to 6 m away, and clears those of the scan before.
        offsets = rng.uniform(1.5, 6, 20) * np.exp(2j * np.pi * rng.random(20))
        places = np.column_stack([start[1] + offsets.imag, start[0] + offsets.real])
        return _marked(data, (places / CELL).astype(np.intp))

    def shifted(by: int) -> rp.Grid:
        return rp.Grid(world[by : by + WINDOW, by : by + WINDOW], CELL, (by * CELL, by * CELL))

    changes = {
        "window shifted": [shifted(3 * step) for step in steps],
        "map grown": [rp.Grid(world[: WINDOW + 6 * s, : WINDOW + 6 * s], CELL) for s in steps],
        "scattered changes round the robot": [scattered(start) for start in starts],
        "changes at two far corners": [
            _marked(data, np.array([[20, 20 + step], [WINDOW - 20, WINDOW - 20 - step]]))
            for step in steps
        ],
    }
    # The kinds of change take turns, so that a slow spell of the machine does not fall on one.
    kinds = [[still] * len(starts), *changes.values()]
    passes = [[_replan_times(name, grids, starts) for grids in kinds] for _ in range(PASSES)]
    warm, *changed = np.median(np.min(passes, axis=0), axis=1)
    return {f"warm query on a costmap of {WINDOW} x {WINDOW}, ms": f"{warm:.1f}"} | {
        f"{change}, in warm queries": f"{took / warm:.1f}"
        for change, took in zip(changes, changed, strict=True)
    }


def _first_use(name: str, side: int, *, whole: bool) -> tuple[float, float]:
    """Return the ms and peak MB, beyond the grid, of preparing a map or of a first 4 m trip."""
    data = yard(side)
    data[85:110, 90:105] = 100
    small, grid = (rp.Grid(each, CELL, kind="occupancy") for each in (data[:200, :200], data))
    trip = (3.0, 5.0, 0.0), (7.0, 5.0, 0.0)
    rp.make_planner(name).plan(small, *trip)  # Loads the planner's code.
    Path("/proc/self/clear_refs").write_text("5")  # Starts the peak afresh.
    before, planner = common.resident_bytes("VmRSS"), rp.make_planner(name, time_limit=60)
    took = cpu_ms(partial(planner.prepare, grid) if whole else partial(planner.plan, grid, *trip))
    return took, (common.resident_bytes("VmHWM") - before) / 1e6


def _growth(name: str, label: str, sides: tuple[int, int], *, whole: bool) -> Figures:
    found = []
    for side in sides:
        # In one process, a later map would be given pages that are already mapped.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found.append(pool.submit(_first_use, name, side, whole=whole).result())
    (few_ms, few_mb), (ms, mb) = found
    return {
        f"{label} {sides[1]} x {sides[1]}, ms": f"{ms:.1f}",
        f"{label} {sides[1]} x {sides[1]}, MB beyond the grid": f"{mb:.1f}",
        f"{label} ten times the cells: time grows by": f"{ms / few_ms:.1f}",
        f"{label} ten times the cells: memory grows by": f"{mb / few_mb:.1f}",
    }


def short_trip(name: str) -> Figures:
    """Measure a new planner's 4 m trip round a box, on 10 and 100 million cells."""
    return _growth(name, "first 4 m trip on", (3162, 10_000), whole=False)


def preparation(name: str) -> Figures:
    """Measure `prepare`, which no query needs, on 1.6 and 16 million cells."""
    return _growth(name, "preparing", (1265, 4000), whole=True)


def attempt(planner: rp.Planner[Any], grid: rp.Grid, *ends: Any, **options: Any) -> None:
    """Plan, where a failure is the expected result."""
    with contextlib.suppress(rp.PlanningError):
        planner.plan(grid, *ends, **options)


def refusal(name: str) -> Figures:
    """Measure how soon a goal is refused, in a sealed box or behind a door that is too narrow."""
    sealed, walled = yard(2000), yard(2000)
    sealed[870:930, 870:930] = np.pad(np.zeros((56, 56), int), 2, constant_values=100)
    walled[:, 850:854], walled[880:888, 850:854] = 100, 0
    figures = {}
    for label, data in ("goal sealed in", sealed), ("door 0.4 m wide", walled):
        grid = rp.Grid(data, CELL, kind="occupancy")
        took = cpu_ms(partial(attempt, ready(name, grid), grid, START, GOAL))
        figures[f"refusal on 2000 x 2000, {label}, ms"] = f"{took:.1f}"
    return figures


def cancelling(name: str) -> Figures:
    """Measure the longest wait after a cancel, sent at times all through a first query."""
    grid, waits = rp.Grid(yard(2000), CELL, kind="occupancy"), []
    whole = cpu_ms(partial(rp.make_planner(name).plan, grid, GOAL, START))
    for delay in np.linspace(0.02, 0.98, 30) * whole / 1e3:
        token = rp.CancelToken()
        work = partial(attempt, rp.make_planner(name), grid, GOAL, START, cancel=token)
        thread = threading.Thread(target=work)
        began = time.perf_counter()
        thread.start()
        time.sleep(delay)
        token.cancel()
        thread.join()
        # Counted on the clock from when the cancel was due, so that holding the GIL shows too.
        waits.append(time.perf_counter() - began - delay)
    return {"longest wait after a cancel, ms": f"{max(waits) * 1e3:.1f}"}


MEASURES: dict[str, Callable[[str], Figures]] = {
    measure.__name__: measure for measure in (replans, short_trip, preparation, refusal, cancelling)
}


def main() -> None:
    """Print a table with a column for each planner."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planners", nargs="+", default=PLANNERS, choices=rp.PLANNER_NAMES)
    parser.add_argument(
        "--only",
        nargs="+",
        default=["replans", "short_trip", "preparation"],
        choices=list(MEASURES),
        help="default: all but refusal and cancelling",
    )
    arguments = parser.parse_args()
    rows: dict[str, list[str]] = {}
    for measure in arguments.only:
        for name in common.progress(arguments.planners, measure):
            for label, figure in MEASURES[measure](name).items():
                rows.setdefault(label, [label]).append(figure)
    common.print_table(["Figure", *arguments.planners], rows.values())


if __name__ == "__main__":
    main()
