"""The true obstacles, and how near a body comes to them.

It reads maps and measures gaps by itself, so that no mistake of the planner's can hide a contact.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import shapely
import yaml
from PIL import Image
from scipy import ndimage

from benchmarks.drives.body import Array, Body

# At full speed and spin, a corner then moves about 2 cm from one checked pose to the next.
_CHECKS_A_STEP = 4
# Smac's smoother can crash if a curve that it tries leaves the costmap. This is four turning radii.
_BORDER_METRES = 3.2


class World:
    """A map_server map. Each cell that is not free is a solid square, as is a border round it."""

    def __init__(self, map_file: Path) -> None:
        header = yaml.safe_load(map_file.read_text())
        with Image.open(map_file.parent / header["image"]) as image:
            lightness = np.flipud(np.asarray(image.convert("L"))) / 255
        occupancy = lightness if header.get("negate") else 1 - lightness
        self.resolution = float(header["resolution"])
        border = round(_BORDER_METRES / self.resolution)
        self.is_blocked = np.pad(occupancy >= header["free_thresh"], border, constant_values=True)
        self.origin = np.array(header["origin"][:2]) - border * self.resolution
        self._walls = shapely.STRtree(self._exposed_squares())

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Its left, right, bottom and top."""
        (left, bottom), (rows, columns) = self.origin, self.is_blocked.shape
        return left, left + columns * self.resolution, bottom, bottom + rows * self.resolution

    def gaps(self, body: Body, trail: Array) -> Array:
        """Return the body's least gap on the way to each pose of a trail that starts in the open.

        It is 0 where the body touches.
        """
        before = np.vstack([trail[:1], trail[:-1]])
        poses = np.linspace(trail, before, _CHECKS_A_STEP, endpoint=False).reshape(-1, 3)
        _, distances = self._walls.query_nearest(
            body.cores(poses), return_distance=True, all_matches=False
        )
        return np.maximum(distances.reshape(_CHECKS_A_STEP, -1).min(axis=0) - body.radius, 0.0)

    def _exposed_squares(self) -> np.ndarray:
        rows, columns = np.nonzero(self.is_blocked & ndimage.binary_dilation(~self.is_blocked))
        low = self.origin + np.column_stack([columns, rows]) * self.resolution
        return shapely.box(*low.T, *(low + self.resolution).T)
