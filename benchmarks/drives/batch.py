"""The drives that one host makes: those of one setup on one map."""

from __future__ import annotations

import itertools
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.drives.animation import animate
from benchmarks.drives.drive import drive
from benchmarks.drives.host import Host, hosting
from benchmarks.drives.plot import plot
from benchmarks.drives.scores import Score, score
from benchmarks.drives.setups import Setup
from benchmarks.drives.trips import Trip
from benchmarks.drives.world import World


@dataclass(frozen=True)
class Batch:
    setup: Setup
    trips: list[Trip]
    seeds: list[int]
    output: Path
    plots_all: bool
    animates: bool

    @property
    def name(self) -> str:
        setup = self.setup
        return f"{setup.robot}-{setup.controller}-{setup.planner}-{self.trips[0].map}"

    def run(self) -> list[Score]:
        """Drive each trip with each seed, and plot the failures."""
        body, world = self.setup.body, World(self.trips[0].map_file)
        scores = []
        with hosting(self.setup, world, self.output / f"{self.name}.log") as host:
            for trip, seed in itertools.product(self.trips, self.seeds):
                driven = drive(host, body, trip, seed)
                gaps = world.gaps(body, np.array(driven.poses))
                scores.append(score(self.setup, trip, seed, driven, gaps))
                picture = self.output / f"{self.name}-trip{trip.number}-seed{seed}.png"
                picture.unlink(missing_ok=True)  # An earlier run's failure may have been mended.
                if self.plots_all or not scores[-1].is_good:
                    plot(picture, world, body, trip.goal, driven, gaps)
                if self.animates:
                    controller = self.setup.controller_parameters.get("plugin", "").split(":")[-1]
                    title = f"The {self.setup.robot} under Nav2's {controller}"
                    animate(picture.with_suffix(".gif"), world, body, trip.goal, driven, title)
            self._warn_of_misspelling(host)
        return scores

    def _warn_of_misspelling(self, host: Host) -> None:
        declared = {name.partition(".")[2] for name in host.parameter_names()}
        for name in sorted(self.setup.further_names - declared):
            print(f"{self.name}: no plugin has the parameter {name}", file=sys.stderr)
