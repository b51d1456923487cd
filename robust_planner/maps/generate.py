"""Draws the bundled maps and their queries: `python -m robust_planner.maps.generate`."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from robust_planner.arrays import Pose
from robust_planner.grid import Grid
from robust_planner.maps import FOLDER

RESOLUTION = 0.05
WALL, UNKNOWN, FLOOR = 0, 205, 254
EAST, NORTH, WEST, SOUTH = 0.0, 1.57, 3.14, -1.57

Mask = NDArray[np.bool_]


class Drawing:
    """A map in the making. Shapes and queries are in metres from its lower left corner."""

    def __init__(self, width: float, height: float, origin: Pose = (0.0, 0.0, 0.0)) -> None:
        shape = round(height / RESOLUTION), round(width / RESOLUTION)
        self.y, self.x = (np.indices(shape) + 0.5) * RESOLUTION
        self.levels = np.full(shape, WALL, np.uint8)
        self.origin = origin
        self.queries: list[tuple[Pose, Pose]] = []

    def box(self, left: float, bottom: float, right: float, top: float) -> Mask:
        """Return the cells of an upright rectangle."""
        return np.asarray((left < self.x) & (self.x < right) & (bottom < self.y) & (self.y < top))

    def slab(self, x: float, y: float, length: float, width: float, yaw: float) -> Mask:
        """Return the cells of a rectangle turned about its centre."""
        local = (self.x - x + 1j * (self.y - y)) * np.exp(-1j * yaw)
        return np.asarray((np.abs(local.real) < length / 2) & (np.abs(local.imag) < width / 2))

    def blob(self, x: float, y: float, radius: float, ripple: float = 0.0) -> Mask:
        """Return the cells of a disc whose radius wavers by the fraction `ripple`."""
        angle = np.arctan2(self.y - y, self.x - x)
        waves = np.sin(3 * angle + x) + 0.5 * np.sin(5 * angle + y)
        return np.asarray(np.hypot(self.x - x, self.y - y) < radius * (1 + ripple * waves))

    def paint(self, level: int, *shapes: Mask) -> None:
        """Fill the shapes with a grey level."""
        for shape in shapes:
            self.levels[shape] = level

    def save(self, name: str, folder: Path) -> None:
        """Write the image, the YAML and the queries."""
        Image.fromarray(self.levels[::-1].copy()).save(folder / f"{name}.png", optimize=True)
        (folder / f"{name}.yaml").write_text(
            f"image: {name}.png\nmode: trinary\nresolution: {RESOLUTION}\n"
            f"origin: {list(self.origin)}\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
        )
        frame = Grid([[0]], 1.0, self.origin)
        lines = ["start_x,start_y,start_yaw,goal_x,goal_y,goal_yaw"]
        for ends in self.queries:
            world = [
                (*frame.to_world((x, y)), math.remainder(yaw + self.origin[2], math.tau))
                for x, y, yaw in ends
            ]
            lines.append(",".join(f"{value:.2f}" for pose in world for value in pose))
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")


def office() -> Drawing:
    """Rooms and furniture. The direct way has a door that fits the robot with little to spare."""
    d = Drawing(16.0, 10.0)
    d.paint(FLOOR, d.box(0.15, 0.15, 15.85, 9.85))
    walls = [(5.0, 0, 5.15, 10), (10.6, 0, 10.75, 6.5), (0, 4.4, 5.0, 4.55), (10.6, 6.5, 16, 6.65)]
    d.paint(WALL, *(d.box(*wall) for wall in walls))
    doors = [
        (5.0, 2.6, 5.15, 3.9),
        (5.0, 7.6, 5.15, 8.9),
        (0.8, 4.4, 2.0, 4.55),
        (10.6, 4.6, 10.75, 5.15),
        (10.6, 0.7, 10.75, 2.1),
        (13.9, 6.5, 15.2, 6.65),
    ]
    d.paint(FLOOR, *(d.box(*door) for door in doors))
    desks = [
        (2.6, 0.15, 3.4, 2.1),
        (2.6, 3.75, 4.2, 4.4),
        (0.15, 9.2, 2.6, 9.85),
        (6.2, 0.15, 8.4, 0.75),
        (12.1, 2.7, 13.0, 4.0),
        (14.9, 0.15, 15.85, 2.6),
        (11.6, 7.8, 13.4, 8.6),
    ]
    d.paint(WALL, *(d.box(*desk) for desk in desks))
    d.paint(WALL, d.blob(2.9, 6.9, 0.85), d.blob(7.4, 3.3, 0.7), d.slab(8.0, 6.9, 2.6, 0.9, 0.5))
    d.paint(WALL, *(d.blob(x, y, 0.2) for x, y in [(9.3, 2.9), (6.2, 5.3), (9.9, 9.2)]))
    d.queries = [
        ((1.2, 1.2, NORTH), (14.4, 5.2, NORTH)),
        ((1.0, 8.0, EAST), (13.6, 1.2, SOUTH)),
        ((14.8, 8.9, WEST), (1.3, 2.0, SOUTH)),
        ((4.1, 1.0, NORTH), (4.1, 5.6, NORTH)),
        ((8.8, 5.0, EAST), (12.2, 5.3, EAST)),
        ((6.4, 8.9, EAST), (9.4, 1.5, WEST)),
    ]
    return d


def stockroom() -> Drawing:
    """Racks with aisles of several widths, and pallets left in the way."""
    d = Drawing(20.0, 12.0, origin=(-10.0, -6.0, 0.0))
    d.paint(FLOOR, d.box(0.2, 0.2, 19.8, 11.8))
    for bottom in (1.9, 3.65, 6.4, 9.0):
        d.paint(WALL, d.box(4.0, bottom, 9.6, bottom + 1), d.box(11.2, bottom, 16.8, bottom + 1))
    pallets = [(2.1, 6.2, 0.4), (7.6, 5.25, 0.1), (13.9, 8.0, -0.2), (18.3, 4.2, 0.8), (12, 0.7, 0)]
    d.paint(WALL, *(d.slab(x, y, 1.2, 0.8, yaw) for x, y, yaw in pallets))
    d.paint(WALL, *(d.slab(x, 11.0, 0.3, 0.3, 0.0) for x in (2.0, 7.0, 13.0, 18.0)))
    d.queries = [
        ((1.4, 2.4, EAST), (18.4, 8.6, NORTH)),
        ((1.2, 9.6, SOUTH), (18.4, 1.4, EAST)),
        ((6.0, 1.0, EAST), (6.0, 8.2, WEST)),
        ((15.0, 5.5, WEST), (4.6, 10.9, WEST)),
        ((18.6, 9.8, SOUTH), (1.6, 4.2, WEST)),
        ((10.4, 1.4, NORTH), (10.4, 10.8, NORTH)),
    ]
    return d


def garden() -> Drawing:
    """Beds and trees inside a hedge, with unknown space round it and a rotated origin."""
    d = Drawing(17.0, 17.0, origin=(-5.5, -10.5, 0.3))
    d.paint(UNKNOWN, d.box(0, 0, 17, 17))
    d.paint(WALL, d.blob(8.5, 8.5, 7.7, 0.05))
    d.paint(FLOOR, d.blob(8.5, 8.5, 7.5, 0.05))
    beds = [(8.3, 8.6, 1.7), (4.6, 11.2, 1.1), (12.2, 5.6, 1.2), (11.6, 12.0, 0.9), (6.0, 4.4, 0.9)]
    for x, y, radius in beds:
        d.paint(WALL, d.blob(x, y, radius, 0.13))
        d.paint(UNKNOWN, d.blob(x, y, radius - 0.17, 0.13))
    trees = [(3.6, 7.6), (5.2, 7.2), (9.0, 3.2), (9.3, 5.3), (12.0, 9.0), (13.7, 9.7), (7.9, 12.4)]
    d.paint(WALL, *(d.blob(x, y, 0.3) for x, y in [*trees, (8.8, 14.0), (6.4, 13.6), (14.3, 7.6)]))
    d.queries = [
        ((3.6, 5.4, EAST), (13.6, 11.6, NORTH)),
        ((7.6, 2.4, NORTH), (7.6, 14.6, NORTH)),
        ((2.4, 9.4, EAST), (14.6, 6.0, SOUTH)),
        ((11.0, 3.2, WEST), (4.6, 13.2, WEST)),
        ((10.2, 13.8, SOUTH), (7.6, 5.6, WEST)),
        ((6.0, 9.0, NORTH), (10.9, 8.0, SOUTH)),
    ]
    return d


def generate(folder: Path = FOLDER) -> None:
    """Write all the maps into `folder`."""
    for draw in (office, stockroom, garden):
        draw().save(draw.__name__, folder)


if __name__ == "__main__":
    generate()
