"""Reads the file that the parameter `reward_map` names."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.errors import InputError
from robust_planner.files.maps import load_map
from robust_planner.files.text import FilePath, as_path, blamed_on
from robust_planner.grid import Grid
from robust_planner.readers import READERS


def load_rewards(file: FilePath) -> Grid | NDArray[Any]:
    """Return the array in a .npy file, or else the map that the file holds."""
    path = as_path(file)
    if path.suffix.lower() != ".npy":
        return load_map(path)
    with blamed_on(path):
        try:
            # It is mapped and not read, so that an oversized array is refused before it is loaded.
            values: NDArray[Any] = np.load(path, mmap_mode="r")
        except (ValueError, EOFError) as error:
            raise InputError("this is not a whole NumPy array of numbers") from error
    return values


READERS["reward_map"] = load_rewards
