"""How often a robot that is unsure of its pose hits something, and whether that was foretold.

There are three experiments. `planners` sets ours, told the error or not, beside recorded paths.
`robots` holds `collision_risk` against robots that drive in other ways. `margins` shows what each
of the planners' own parameters buys.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

import robust_planner as rp
from benchmarks import common, recorded
from benchmarks.follower import Noise, Robot, collisions, least_gap
from robust_planner.arrays import FloatArray, path_length
from robust_planner.grid import Terrain

OURS = ("vcdp", "flow_cut", "spatial_network", "dubins", "hybrid_astar")
ERRORS = (0.05, 0.1)  # m, with as many radians in heading
CART = ((0.45, 0.25), (0.45, -0.25), (-0.45, -0.25), (-0.45, 0.25))

_USUAL = Noise(0.1, 0.1)
ROBOTS = {
    "the usual": (Robot(), _USUAL),
    "5 cm, 0.05 rad": (Robot(), Noise(0.05, 0.05)),
    "15 cm, 0.15 rad": (Robot(), Noise(0.15, 0.15)),
    "heading 0.3 rad": (Robot(), Noise(0.1, 0.3)),
    "0.25 m/s": (Robot(speed=0.25), _USUAL),
    "1 m/s": (Robot(speed=1.0), _USUAL),
    "lookahead 0.15 m": (Robot(lookahead=0.15), _USUAL),
    "lookahead 0.6 m": (Robot(lookahead=0.6), _USUAL),
    "lookahead 1.2 m": (Robot(lookahead=1.2), _USUAL),
    "lookahead 0.6 m, 3 cm": (Robot(lookahead=0.6), Noise(0.03, 0.03)),
    "lookahead 1.2 m, 3 cm": (Robot(lookahead=1.2), Noise(0.03, 0.03)),
    "memory 0.5 s": (Robot(memory=0.5), _USUAL),
    "memory 60 s": (Robot(memory=60.0), _USUAL),
    "heavy tails": (Robot(tails=4), _USUAL),
    "heavy tails, 5 cm": (Robot(tails=4), Noise(0.05, 0.05)),
    "cart": (Robot(footprint=CART), _USUAL),
    "cart, 5 cm": (Robot(footprint=CART), Noise(0.05, 0.05)),
}

# With the soft cost of walls off, a row shows what its own parameter buys.
MARGINS: list[tuple[str, dict[str, float]]] = [
    *(("vcdp", {"safety_weight": weight}) for weight in (0, 0.3, 1, 9)),
    *(("flow_cut", {"width": width}) for width in (0.6, 0.8, 1.1)),
    *(
        ("dubins", {"position_tolerance": position, "heading_tolerance": heading})
        for position, heading in [(0, 0), (0, 0.2), (0.15, 0.05), (0.3, 0.05)]
    ),
]


class Track:
    """One scenario's map, on which paths are driven."""

    def __init__(self, scenario: common.Scenario, given: argparse.Namespace) -> None:
        self.scenario, self.grid = scenario, rp.load_map(scenario.map_file)
        self.world, self._given = Terrain.of(self.grid), given

    def planned(self, name: str, **options: Any) -> recorded.Paths:
        """Return one of our planners' paths."""
        return recorded.planned(name, self.grid, self.scenario, **options)

    def seen(self, paths: recorded.Paths, noise: Noise, robot: Robot) -> FloatArray:
        """Return the share of the drives of each path that collide."""
        if not paths:
            return np.empty(0)
        runs, seed = self._given.runs, self._given.seed
        collided = collisions(self.world, [*paths.values()], [noise], runs, seed, robot)
        rates: FloatArray = collided[:, 0].mean(axis=1)
        return rates

    def foretold(self, paths: recorded.Paths, **options: Any) -> FloatArray:
        """Return the risk of each path."""
        judge = rp.make_planner(**options)
        return np.array([judge.risk(self.grid, poses).chance for poses in paths.values()])


def compare_planners(tracks: Iterator[Track], given: argparse.Namespace) -> None:
    """Print collisions and length by planner, on the queries that all of them solved."""
    figures = defaultdict(list)
    for track in tracks:
        others = recorded.recorded(given.recorded, track.scenario)
        rows = {name: [paths] * len(ERRORS) for name, paths in others.items()}
        for name in given.planners:
            rows[name] = [track.planned(name)] * len(ERRORS)
            rows[f"{name}, told"] = [track.planned(name, tracking_error=each) for each in ERRORS]
        solved = sorted(set.intersection(*(set(paths) for row in rows.values() for paths in row)))
        for name, row in rows.items():
            columns = []
            for error, found in zip(ERRORS, row, strict=True):
                paths = {index: found[index] for index in solved}
                columns += [
                    track.seen(paths, Noise(error, error), Robot()),
                    track.foretold(paths, tracking_error=error),
                    np.log([max(path_length(poses), 1e-9) for poses in paths.values()]),
                ]
            figures[name].append(np.array(columns))
    means = {name: np.hstack(parts).mean(axis=1).reshape(-1, 3) for name, parts in figures.items()}
    first, table = next(iter(means)), []
    for name, by_error in means.items():
        table.append([name])
        for (seen, foretold, length), (*_, unit) in zip(by_error, means[first], strict=True):
            table[-1] += [
                f"{100 * seen:.2f}",
                f"{100 * foretold:.2f}",
                f"{np.exp(length - unit):.3f}",
            ]
    count = np.hstack(figures[first]).shape[1]
    print(f"Percent of drives that collide on {count} queries, and length over {first}'s:\n")
    header = [(f"{100 * error:g} cm: collide", "foretold", "length") for error in ERRORS]
    common.print_table(["planner", *np.ravel(header)], table)


def compare_robots(tracks: Iterator[Track], given: argparse.Namespace) -> None:
    """Print, by robot, its collisions beside the risk: as first guessed, and as measured."""
    figures = defaultdict(list)
    for track in tracks:
        # The follower neither reverses nor turns on the spot by choice, so the cart's paths don't.
        carts = track.planned(
            "hybrid_astar", footprint=CART, turn_in_place=False, tracking_error=0.1
        )
        discs = track.planned(given.planners[0], tracking_error=0.1)
        for name, (robot, noise) in ROBOTS.items():
            paths, shape = carts if robot.footprint else discs, {"footprint": robot.footprint}
            error, drift_length = robot.offset(noise)
            columns = [
                track.seen(paths, noise, robot),
                track.foretold(paths, tracking_error=noise.position, **shape),
                track.foretold(paths, tracking_error=error, drift_length=drift_length, **shape),
            ]
            figures[name].append(np.array(columns))
    table = []
    for name, (robot, noise) in ROBOTS.items():
        seen, guessed, fitted = (f"{100 * mean:.2f}" for mean in np.hstack(figures[name]).mean(1))
        table.append([name, seen, guessed, fitted, "{:.3f}, {:.2f}".format(*robot.offset(noise))])
    print(f"Percent of drives that collide, on the paths of {given.planners[0]} for 10 cm:\n")
    header = ["robot", "collide", "foretold by position error", "by its own offset"]
    common.print_table([*header, "its tracking_error, drift_length"], table)


def compare_margins(tracks: Iterator[Track], given: argparse.Namespace) -> None:
    """Print collisions by each planner's own parameter, over the queries that it solved."""
    figures, errors = defaultdict(list), (0.0, *ERRORS)
    setups = [(name, options) for name, options in MARGINS if name in given.planners]
    for track in tracks:
        for row, (name, options) in enumerate(setups):
            paths = track.planned(name, wall_weight=0, **options)
            gaps = [least_gap(track.world, poses) for poses in paths.values()]
            seen = [track.seen(paths, Noise(error, error), Robot()) for error in errors]
            figures[row].append(np.array([gaps, *seen]))
    table = []
    for row, (name, options) in enumerate(setups):
        gaps, *seen = np.hstack(figures[row])
        label = ", ".join(f"{key} {value:g}" for key, value in options.items())
        rates = [f"{100 * each.mean():.1f}" for each in seen]
        table.append([name, label, len(gaps), f"{np.median(gaps):.2f}", *rates])
    print("Percent of drives that collide, with wall_weight 0 and no tracking_error:\n")
    header = ["planner", "parameters", "planned", "median least gap, m"]
    common.print_table([*header, *(f"{100 * error:g} cm" for error in errors)], table)


def main() -> None:
    """Print one experiment's table."""
    experiments = {"planners": compare_planners, "robots": compare_robots}
    experiments["margins"] = compare_margins
    parser = common.argument_parser(__doc__)
    parser.add_argument("--experiment", choices=experiments, default="planners")
    parser.add_argument("--planners", nargs="+", choices=rp.PLANNER_NAMES, default=OURS)
    parser.add_argument("--runs", type=int, default=20, help="drives of a path at each noise")
    parser.add_argument("--seed", type=int, default=0)
    recorded.add_argument(parser)
    given = parser.parse_args()
    if given.runs < 1 or given.seed < 0:
        parser.error("--runs must be at least 1, and --seed at least 0")
    scenarios = common.progress(common.scenarios(given), "maps")
    experiments[given.experiment]((Track(each, given) for each in scenarios), given)


if __name__ == "__main__":
    main()
