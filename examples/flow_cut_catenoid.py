"""The soap film between two coaxial rings, as a minimum cut on a voxel grid.

python examples/flow_cut_catenoid.py [PICTURE.png]
"""

import sys

import numpy as np
from scipy import optimize

from robust_planner.methods.flow_cut import separating_cut

RADIUS, HEIGHT, THICKNESS = 24, 28, 5  # Voxels.


def main() -> None:
    """Print the film's waist beside the catenoid's, and draw the film if a file is named."""
    extent = RADIUS + THICKNESS + 1
    z, y, x = np.mgrid[: HEIGHT + 1, -extent : extent + 1, -extent : extent + 1]
    r, ends = np.hypot(x, y), (z == 0) | (z == HEIGHT)
    # Any film that the rings hold parts the discs inside them from the rest of the box's walls.
    inside = ends & (r < RADIUS - THICKNESS / 2)
    outside = (ends & (r > RADIUS + THICKNESS / 2)) | (r >= extent)
    film = separating_cut(np.ones(r.shape), inside, outside, THICKNESS).cells

    middle = HEIGHT // 2
    waist = optimize.brentq(lambda a: a * np.cosh(middle / a) - RADIUS, 0.56 * RADIUS, RADIUS)
    print(f"waist of the cut: {r[middle][film[middle]].mean():.1f} voxels")
    print(f"of the catenoid:  {waist:.1f} voxels")

    if len(sys.argv) > 1:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(7, 3.6), tight_layout=True).subplots()
        box = (-extent - 0.5, extent + 0.5, -0.5, HEIGHT + 0.5)
        axes.imshow(film[:, extent], cmap="Blues", vmax=2, origin="lower", extent=box)
        heights = np.linspace(0, HEIGHT)
        profile = waist * np.cosh((heights - middle) / waist)
        axes.plot(profile, heights, "k", -profile, heights, "k")
        axes.set(title="A section through the cut, and the catenoid", xlabel="voxels")
        axes.figure.savefig(sys.argv[1])


if __name__ == "__main__":
    main()
