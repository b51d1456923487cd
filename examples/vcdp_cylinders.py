"""A drone's way along a bent duct, for three values of λ.

python examples/vcdp_cylinders.py [PICTURE.png]
"""

import sys

import numpy as np

from robust_planner.methods.vcdp import ChannelPath, through_cylinders

JOINTS = np.array([(0, 0, 0), (6, 0, 0), (6, 5, 1), (11, 6, 1), (12, 6, 6)], float)
RADII = (1.0, 1.0, 0.7, 1.2)  # The duct's, less the drone's own.
START, GOAL = (0.5, -0.5, 0.3), (12.0, 6.0, 5.5)


def main() -> None:
    """Print each path's length, and draw the paths if a file is named."""
    paths = {w: through_cylinders(JOINTS, RADII, START, GOAL, safety_weight=w) for w in (0, 6, 30)}
    for weight, path in paths.items():
        print(f"safety_weight {weight:2}: {path.length:.2f} m")
    if len(sys.argv) > 1:
        draw(paths, sys.argv[1])


def draw(paths: dict[int, ChannelPath], file: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5))
    axes = figure.add_axes((0, 0, 1, 1), projection="3d", box_aspect=(14, 8, 7), azim=-70)
    angles = np.linspace(0, 2 * np.pi, 25)
    for begin, end, radius in zip(JOINTS[:-1], JOINTS[1:], RADII, strict=True):
        across = np.linalg.svd([end - begin])[2][1:]
        ring = radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ across
        axes.plot_surface(*np.stack([begin + ring, end + ring]).T, color="silver", alpha=0.15)
    for weight, path in paths.items():
        axes.plot(*path.points.T, label=f"λ = {weight}")
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(file)


if __name__ == "__main__":
    main()
