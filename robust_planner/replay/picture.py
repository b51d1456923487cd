"""Draws a replay: the last grid, our paths from early to late, and the recorded ones."""

from __future__ import annotations

from robust_planner import plot
from robust_planner.files import FilePath
from robust_planner.grid import Grid
from robust_planner.replay.player import Attempt

_MOST_PATHS = 40


class Picture:
    """Collects evenly spaced attempts, however many there are."""

    def __init__(self) -> None:
        self._shown: list[Attempt] = []
        self._last: list[Attempt] = []
        self._seen, self._stride = 0, 1

    def add(self, attempt: Attempt) -> None:
        """Take an attempt, and thin out the earlier ones if there are too many."""
        if attempt.plan is None and attempt.recorded is None:
            return
        if self._seen % self._stride == 0:
            self._shown.append(attempt)
        if len(self._shown) > _MOST_PATHS:
            self._shown, self._stride = self._shown[::2], 2 * self._stride
        self._last = [] if self._shown[-1] is attempt else [attempt]
        self._seen += 1

    def save(self, path: FilePath, grid: Grid, title: str) -> None:
        """Draw the paths over `grid`."""
        attempts = self._shown + self._last
        plans = [attempt.plan for attempt in attempts if attempt.plan]
        ends = [plan.poses[index] for plan in plans for index in (0, -1)]
        figure, (axes,) = plot.map_figure(grid, around=ends or None)
        for recorded in filter(None, (attempt.recorded for attempt in attempts)):
            plot.draw_path(axes, recorded.poses, color=plot.COLORS[1], label="recorded", ls="--")
        for index, plan in enumerate(plans[:-1]):
            alpha = 0.2 + 0.5 * index / len(plans)
            plot.draw_path(axes, plan.poses, label="earlier plans", linewidth=0.8, alpha=alpha)
        if plans:
            last = plans[-1]
            plot.draw_layers(axes, plot.outline_layers(last))
            plot.draw_path(axes, last.poses, margin=plot.band_of(last), label="last plan")
            plot.draw_ends(axes, last.poses[0], last.poses[-1])
        plot.set_title(axes, title)
        plot.draw_legend(figure)
        plot.save_figure(figure, path)
