"""The three experiments of Hu, Kahng and Robins: uniform ground, polygons and smooth terrain.

python examples/flow_cut_experiments.py [PICTURE.png]
"""

import sys

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from robust_planner.methods.flow_cut import d_path

SIDE, WIDTHS = 100, (1, 3, 5, 8)


def polygons(seed: int = 7) -> np.ndarray:
    """Return even weights with polygons of infinite weight, clear of the two corners."""
    rng, image = np.random.default_rng(seed), Image.new("1", (SIDE, SIDE))
    for _ in range(22):
        corners = rng.integers(3, 7)
        angles = rng.uniform(0, 2 * np.pi) + np.arange(corners) * 2 * np.pi / corners
        points = complex(*rng.uniform(12, SIDE - 12, 2)) + rng.uniform(5, 10) * np.exp(1j * angles)
        ImageDraw.Draw(image).polygon([(point.real, point.imag) for point in points], fill=1)
    return np.where(np.asarray(image), np.inf, 1.0)


def terrain(seed: int = 3) -> np.ndarray:
    """Return a few random peaks, spread until they are smooth."""
    rng, shape = np.random.default_rng(seed), (SIDE, SIDE)
    peaks = np.where(rng.random(shape) < 0.004, rng.uniform(500, 2000, shape), 0)
    return 0.1 + ndimage.gaussian_filter(peaks, 5)


def main() -> None:
    """Print the weight of each corridor from corner to corner, and draw them if a file is named."""
    fields = {"uniform": np.ones((SIDE, SIDE)), "polygons": polygons(), "terrain": terrain()}
    panels = []
    for name, weights in fields.items():
        for d in WIDTHS:
            cut = d_path(weights, (0, 0), (SIDE - 1, SIDE - 1), d)
            print(f"{name}, d = {d}: weight {cut.weight:.0f}")
            panels.append((f"{name}, d = {d}", weights, cut.cells))

    if len(sys.argv) > 1:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(8, 6.5), tight_layout=True)
        for axes, (title, weights, cells) in zip(figure.subplots(3, 4).flat, panels, strict=True):
            shades = np.minimum(weights, 15).round()
            axes.imshow(shades, cmap="Greys", vmin=0, vmax=18, interpolation="nearest")
            axes.imshow(
                np.where(cells, 1, np.nan), cmap="Blues", vmin=0, vmax=1.5, interpolation="nearest"
            )
            axes.set(xticks=[], yticks=[])
            axes.set_title(title, fontsize=9)
        figure.savefig(sys.argv[1])


if __name__ == "__main__":
    main()
