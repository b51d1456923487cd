"""Films a drive as a GIF: the robot, the plan that it is following, and where it has been."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.drives.body import Array, Body
from benchmarks.drives.drive import STEP_SECONDS, Drive
from benchmarks.drives.world import World
from robust_planner.files import written_whole

_STEPS_A_FRAME, _SPEED_UP = 4, 4
_LAST_FRAME_MS = 1500
_INCHES, _DPI, _COLOURS = (7.2, 4.05), 100, 64
_INK, _PLAN, _ROBOT, _GOAL = "#2b3440", "#1f6feb", "#f59f00", "#2f9e44"


def animate(file: Path, world: World, body: Body, goal: Array, drive: Drive, title: str) -> None:
    figure = Figure(figsize=_INCHES, dpi=_DPI, facecolor=_INK)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1), frame_on=False)
    trail = np.array(drive.poses)
    colours = ListedColormap(["white", _INK])
    axes.imshow(world.is_blocked, colours, origin="lower", extent=world.extent)
    low, high = trail[:, :2].min(axis=0), trail[:, :2].max(axis=0)
    half = ((high - low + 2 * (body.outer_radius + 0.5)) / _INCHES).max() * np.array(_INCHES) / 2
    xlim, ylim = np.transpose([(low + high) / 2 - half, (low + high) / 2 + half])
    axes.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[])

    axes.plot(*body.outline(goal).T, "--", color=_GOAL, label="goal")
    (plan,) = axes.plot([], [], color=_PLAN, linewidth=2.5, label="plan")
    (driven,) = axes.plot([], [], color="0.6", label="driven", zorder=1)
    (robot,) = axes.fill([0], [0], facecolor=_ROBOT, edgecolor=_INK, alpha=0.85, zorder=3)
    axes.legend(loc="lower right", ncols=3, framealpha=1, fontsize=9)
    box = {"facecolor": "white", "edgecolor": "0.8", "boxstyle": "round"}
    caption = axes.text(0.015, 0.97, "", transform=axes.transAxes, va="top", fontsize=9, bbox=box)

    frames = []
    for step in [*range(0, len(trail) - 1, _STEPS_A_FRAME), len(trail) - 1]:
        if made := np.searchsorted(drive.plan_steps, step, side="right"):
            plan.set_data(*drive.plans[made - 1][:, :2].T)
        driven.set_data(*trail[: step + 1, :2].T)
        robot.set_xy(body.outline(trail[step]))
        caption.set_text(f"{title}, at {_SPEED_UP} times its speed: {step * STEP_SECONDS:.0f} s")
        canvas.draw()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    _save(file, frames)


def _save(file: Path, frames: list[Image.Image]) -> None:
    # With one palette and no dithering, a frame stores only the pixels that changed.
    palette = frames[len(frames) // 2].quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [1000 * _STEPS_A_FRAME * STEP_SECONDS / _SPEED_UP] * len(rest) + [_LAST_FRAME_MS]
    with written_whole(file) as draft:
        first.save(draft, save_all=True, append_images=rest, duration=durations, loop=0)
