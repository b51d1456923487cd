"""Draws a drive: all of it, a close-up of where it went wrong, and its speeds."""

from __future__ import annotations

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.drives.body import Array, Body
from benchmarks.drives.drive import STEP_SECONDS, STEPS_A_PLAN, Drive
from benchmarks.drives.world import World


def plot(file: Path, world: World, body: Body, goal: Array, drive: Drive, gaps: Array) -> None:
    figure = Figure(figsize=(13, 8.5), layout="constrained")
    axes = figure.subplot_mosaic([["all", "close"], ["speeds", "speeds"]], height_ratios=[4, 1])
    trail = np.array(drive.poses)
    touches = np.flatnonzero(gaps == 0)
    for view in axes["all"], axes["close"]:
        _draw_world(view, world)
        _draw_paths(view, drive)
        for pose in trail[::STEPS_A_PLAN]:
            _draw_body(view, body, pose, color="0.6", linewidth=0.4)
        _draw_body(view, body, trail[0], color="tab:blue", label="start")
        _draw_body(view, body, goal, color="tab:green", label="goal")
        _draw_body(view, body, trail[-1], color="black", label="end")
        if touches.size:
            _draw_body(view, body, trail[touches[0]], color="tab:red", label="first touch")

    reach = body.outer_radius + 0.6
    _frame(axes["all"], np.vstack([trail, goal, *drive.plans]), reach)
    _frame(axes["close"], trail[touches[:1] if touches.size else [-1]], reach)
    _draw_speeds(axes["speeds"], drive, touches)
    figure.legend(*axes["all"].get_legend_handles_labels(), loc="lower center", ncols=9)
    figure.get_layout_engine().set(rect=(0, 0.04, 1, 0.96))
    outcome = f"{file.stem}: {drive.ending.value}{', touched' if touches.size else ''}"
    refusal = textwrap.wrap(f"Last refusal by the {drive.last_refusal}", 150)
    figure.suptitle("\n".join([outcome, *refusal]) if drive.last_refusal else outcome, fontsize=10)
    figure.savefig(file, dpi=90)


def _draw_world(axes: Axes, world: World) -> None:
    style = {"vmax": 2, "origin": "lower", "interpolation": "nearest"}
    axes.imshow(world.is_blocked, "Greys", extent=world.extent, **style)


def _draw_paths(axes: Axes, drive: Drive) -> None:
    for plan in drive.plans[1:-1]:
        axes.plot(*plan[:, :2].T, color="tab:orange", linewidth=0.5, alpha=0.6)
    if drive.plans:
        axes.plot(*drive.plans[0][:, :2].T, "--", color="tab:blue", label="first plan")
        axes.plot(*drive.plans[-1][:, :2].T, ".-", color="tab:orange", ms=3, label="last plan")
    trail = np.array(drive.poses)[:, :2]
    axes.plot(*trail.T, color="black", label="driven")
    in_reverse = np.array(drive.velocities)[:, 0] < 0
    axes.plot(*trail[in_reverse].T, ".", color="magenta", ms=3, label="in reverse")


def _draw_body(axes: Axes, body: Body, pose: Array, label: str = "", **style: object) -> None:
    axes.plot(*body.outline(pose).T, label=label, **style)
    nose = pose[:2] + 0.25 * np.array([np.cos(pose[2]), np.sin(pose[2])])
    axes.plot(*np.transpose([pose[:2], nose]), **style)


def _frame(axes: Axes, poses: Array, reach: float) -> None:
    low, high = poses[:, :2].min(axis=0), poses[:, :2].max(axis=0)
    (x, y), half = (low + high) / 2, (high - low).max() / 2 + reach
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half))


def _draw_speeds(axes: Axes, drive: Drive, touches: np.ndarray) -> None:
    seconds = np.arange(len(drive.velocities)) * STEP_SECONDS
    ahead, _, turn = np.transpose(drive.velocities)
    axes.plot(seconds, ahead, color="black", label="ahead, m/s")
    axes.plot(seconds, turn, color="tab:purple", linewidth=0.8, label="turning, rad/s")
    axes.plot(seconds[touches], np.zeros(touches.size), "|", color="tab:red")
    axes.set_xlabel("seconds")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", ncols=2)
