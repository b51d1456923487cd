"""Drive simulated robots with Nav2's controllers, along our paths and those of Nav2's planners."""

from __future__ import annotations

import argparse
import itertools
import sys
import time
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path

import yaml

from benchmarks.drives.batch import Batch
from benchmarks.drives.body import Body
from benchmarks.drives.host import PROGRAM, HostError
from benchmarks.drives.scores import Score, read_scores, write_scores
from benchmarks.drives.setups import Setup, before_and_after, read_setups
from benchmarks.drives.table import print_summary
from benchmarks.drives.trips import OWN_MAPS, Trip, own_trips, read_trips
from robust_planner.errors import InputError
from robust_planner.files.text import blamed_on
from robust_planner.ros.sandbox import isolate


def assignment(text: str) -> tuple[str, object]:
    name, value = text.split("=", 1)
    return name, yaml.safe_load(value)


def natural(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="drives", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="other trips than our own: has drives/ and maps/")
    add("--params", nargs="+", type=Path, metavar="FILE", help="Nav2 files, in place of our robots")
    setups = list(read_setups())
    for part in "robot", "controller", "planner":
        names = list(dict.fromkeys(getattr(setup, part) for setup in setups))
        add(f"--{part}s", nargs="+", choices=names, default=names, help="only these")
    add("--maps", nargs="+", metavar="NAME", help="only these")
    add("--trips", nargs="+", type=natural, metavar="N", help="only these of each map, from 0")
    add("--seeds", nargs="+", type=natural, metavar="N", default=[0, 1, 2], help="default: 0 1 2")
    parameters = {"nargs": "+", "action": "extend", "type": assignment, "metavar": "NAME=VALUE"}
    add("--set", **parameters, default=[], help="parameters of our plugin")
    add("--set-controller", **parameters, default=[], help="parameters of the controllers")
    add("--baseline", type=Path, metavar="CSV", help="earlier scores, for the planners left out")
    add("--output", type=Path, default=Path("build/drives"), help="for scores, plots and logs")
    add("--plot-all", action="store_true", help="plot the good drives too")
    add("--animate", action="store_true", help="film each drive as a GIF")
    add("--jobs", type=natural, default=1, help="processes at a time; 0 for one a core")
    return parser.parse_args()


def chosen_setups(arguments: argparse.Namespace) -> Iterator[Setup]:
    for file in arguments.params or ():
        with blamed_on(file):
            yield from before_and_after(file)
    if not arguments.params:
        yield from (
            setup
            for setup in read_setups()
            if setup.robot in arguments.robots
            and setup.controller in arguments.controllers
            and setup.planner in arguments.planners
        )


def chosen_trips(arguments: argparse.Namespace, robot: str, body: Body) -> list[Trip]:
    if arguments.folder:
        trips = read_trips(arguments.folder, robot)
    else:
        names = [name for name in OWN_MAPS if name in (arguments.maps or OWN_MAPS)]
        trips = [trip for name in names for trip in own_trips(body, name)]
    return [
        trip
        for trip in trips
        if trip.map in (arguments.maps or [trip.map])
        and trip.number in (arguments.trips or [trip.number])
    ]


def chosen_batches(arguments: argparse.Namespace) -> Iterator[Batch]:
    setups = list(chosen_setups(arguments))
    bodies = {setup.robot: setup.body for setup in [*read_setups(), *setups]}
    for setup in setups:
        changed = setup.changed(dict(arguments.set), dict(arguments.set_controller))
        trips = chosen_trips(arguments, setup.trips, bodies[setup.trips])
        for _, on_one_map in itertools.groupby(trips, lambda trip: trip.map):
            outputs = arguments.output, arguments.plot_all, arguments.animate
            yield Batch(changed, list(on_one_map), arguments.seeds, *outputs)


def run(batches: list[Batch], jobs: int, file: Path) -> list[Score]:
    """Return the scores. They are saved as they come, as a whole run is long."""
    scores: list[Score] = []
    began = time.monotonic()
    with Pool(jobs or None) as pool:
        for batch, found in zip(batches, pool.imap(Batch.run, batches), strict=True):
            scores += found
            write_scores(file, scores)
            good, elapsed = sum(score.is_good for score in found), time.monotonic() - began
            print(f"{elapsed:5.0f} s  {batch.name}: {good} of {len(found)} good", file=sys.stderr)
    return scores


def counterparts(scores: list[Score], baseline: list[Score]) -> list[Score]:
    """Return the baseline's scores of the same drives, by the planners that did not run."""
    rows = {score.row for score in scores}
    drives = {(score.robot, score.controller, score.case) for score in scores}
    return [
        score
        for score in baseline
        if score.row not in rows and (score.robot, score.controller, score.case) in drives
    ]


def main() -> None:
    arguments = parse_arguments()
    try:
        batches = list(chosen_batches(arguments))
    except InputError as error:
        raise SystemExit(str(error)) from error
    if not batches:
        raise SystemExit("No drive has that robot, controller, planner, map and trip.")
    if not PROGRAM.exists():
        raise SystemExit(f"{PROGRAM} is not built: run make benchmark-nav2 BENCHMARK=drives")
    file = arguments.output / "scores.csv"
    if arguments.baseline and arguments.baseline.resolve() == file.resolve():
        raise SystemExit("This run would overwrite its baseline: choose another --output.")
    baseline = read_scores(arguments.baseline) if arguments.baseline else []
    arguments.output.mkdir(parents=True, exist_ok=True)
    isolate()
    try:
        scores = run(batches, arguments.jobs, file)
    except HostError as error:
        raise SystemExit(str(error)) from error
    print_summary(scores + counterparts(scores, baseline))
    print(f"The scores, plots and logs are in {arguments.output}")


if __name__ == "__main__":
    main()
