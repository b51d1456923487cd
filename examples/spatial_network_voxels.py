"""A drone crosses a hall in 16 steps: through a window, and round a zone it should avoid.

python examples/spatial_network_voxels.py [PICTURE.png]
"""

import sys

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.methods.spatial_network import Network, through_voxels

VOXEL = 0.25
START, GOAL = (1.0, 2.0, 1.0), (15.0, 6.0, 2.0)


def hall() -> FloatArray:
    """Return the scores of a hall of 16 by 10 by 6 metres, indexed by x, y and z."""
    x, y, z = (np.indices((64, 40, 24)) + 0.5) * VOXEL
    scores = np.full(x.shape, 0.5)
    scores[np.sqrt((x - 10.5) ** 2 + (y - 6.5) ** 2 + (z - 3) ** 2) < 2] = 0.1
    window = (abs(y - 7) < 1) & (abs(z - 4) < 1)
    scores[(x > 5) & (x < 5.25) & ~window] = 0
    return scores


def main() -> None:
    """Print the route, and draw it if a file is named."""
    scores = hall()
    network = through_voxels(
        scores, START, GOAL, max_step=1.5, max_steps=16, distance_weight=1.0, resolution=VOXEL
    )
    length = np.linalg.norm(np.diff(network.path, axis=0), axis=1).sum()
    print(f"{len(network.nodes)} nodes and {len(network.arcs)} arcs")
    print(f"{len(network.route)} steps, {length:.2f} m, cost {network.cost:.2f}")
    if len(sys.argv) > 1:
        draw(scores, network, sys.argv[1])


def draw(scores: FloatArray, network: Network, file: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5))
    axes = figure.add_axes((0, 0, 1, 1), projection="3d", box_aspect=(16, 10, 6), azim=-50)
    for score, color, label in (0, "dimgrey", "wall"), (0.1, "orange", "zone to avoid"):
        centres = (np.argwhere(scores == score) + 0.5) * VOXEL
        axes.plot(*centres.T, "s", color=color, markersize=2, alpha=0.2, label=label)
    axes.plot(*network.nodes.T, ".", color="steelblue", markersize=1.5, label="nodes")
    axes.plot(*network.path.T, color="navy", marker="o", markersize=3, label="route")
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(file)


if __name__ == "__main__":
    main()
