"""map_server's YAML and image, read by the rules of Nav2 Jazzy."""

from __future__ import annotations

import difflib
import re
import reprlib
import unicodedata
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.errors import InputError
from robust_planner.files.images import read_image
from robust_planner.files.text import FilePath, as_path, blamed_on, folded, with_decimal_point
from robust_planner.grid import Grid
from robust_planner.parameters import Spec

_UNKNOWN = -1
_UNKNOWN_GREY = 205
"""What map savers write for a cell that was never seen."""

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_NOT_A_NUMBER = re.compile(r"[+-]?\.?nan(\(ind\))?", re.IGNORECASE)
_MODE = Spec("mode", str, "trinary", "", choices=("trinary", "scale", "raw"))
_NEGATE = Spec("negate", bool, False, "")


class MapWarning(UserWarning):
    """The map was read as map_server reads it, which is probably not what its author meant."""


@dataclass(frozen=True)
class _Description:
    """What the YAML says."""

    image: str
    resolution: float
    origin: Pose
    negate: bool
    occupied_thresh: float
    free_thresh: float
    mode: str


def load_map(path: FilePath) -> Grid:
    """Return the occupancy grid that Nav2's map_server would publish for a map's YAML file.

    Raises:
        InputError: The YAML or its image is missing, malformed or over a limit.
    """
    path = as_path(path)
    with blamed_on(path):
        if path.suffix.lower() in _IMAGE_SUFFIXES:
            raise InputError("this is an image; give the map's YAML file, which names it")
        described = _describe(path)
        image_path = _find_image(described.image, path.parent)
        with blamed_on(image_path.name):
            image = read_image(image_path)
        table = _cell_values(described)
        cells = np.frombuffer(image.levels.translate(table), np.int8).reshape(image.shape)
        if image.transparent is not None and described.mode != "raw":
            cells = np.where(image.transparent, np.int8(_UNKNOWN), cells)
        grid = Grid(cells[::-1], described.resolution, described.origin, kind="occupancy")
    if table[_UNKNOWN_GREY] == 0 and _UNKNOWN_GREY in image.levels:
        remedy = "use 0.196" if described.mode == "trinary" else "use mode trinary and 0.196"
        warnings.warn(
            f"{path}: grey {_UNKNOWN_GREY}, which map savers write for unknown space, reads as free"
            f" with free_thresh {described.free_thresh:g}; {remedy} to keep it unknown",
            MapWarning,
            stacklevel=2,
        )
    return grid


def map_files(path: FilePath) -> list[Path]:
    """Return the two files that make up a map: its YAML and its image."""
    path = as_path(path)
    with blamed_on(path):
        return [path, _find_image(_describe(path).image, path.parent)]


def _cell_values(described: _Description) -> bytes:
    """Return the cell's value for each of the 256 grey levels."""
    levels = np.arange(256)
    if described.mode == "raw":
        return np.where(levels <= 100, levels, _UNKNOWN).astype(np.int8).tobytes()
    # map_server compares in single precision, which decides a level that lies on a threshold.
    free, occupied = np.float32(described.free_thresh), np.float32(described.occupied_thresh)
    brightness = levels.astype(np.float32) / np.float32(255)
    occupancy = brightness if described.negate else np.float32(1) - brightness
    values = np.full(256, _UNKNOWN, np.int8)
    if described.mode == "scale":
        between = (occupancy > free) & (occupancy < occupied)
        share = (occupancy[between] - free) / (occupied - free)
        values[between] = np.floor(share * np.float32(100) + 0.5)
    values[occupancy >= occupied] = 100
    values[occupancy <= free] = 0
    return values.tobytes()


def _describe(path: Path) -> _Description:
    from robust_planner.files.documents import read_mapping  # PyYAML is slow to import.

    keys = folded(read_mapping(path, (*_REQUIRED, "mode")))
    others = [key for key in keys if key not in _REQUIRED]
    for name in (*_REQUIRED, "mode"):
        if keys.get(name, "") != "":
            continue
        if close := difflib.get_close_matches(name, set(others) - {name}, n=1, cutoff=0.75):
            raise InputError(f"unknown key '{close[0]}'; did you mean '{name}'?")
        if name in _REQUIRED:
            raise InputError(f"'{name}' is missing; a map needs {', '.join(_REQUIRED)}")
    if not isinstance(keys["image"], str):
        raise InputError(f"image must be a file's name, not {reprlib.repr(keys['image'])}")
    described = _Description(
        image=keys["image"].strip(),
        resolution=_number("resolution", keys["resolution"]),
        origin=_origin(keys["origin"]),
        negate=_NEGATE.coerce(keys["negate"]),
        occupied_thresh=_number("occupied_thresh", keys["occupied_thresh"], low=0, high=1),
        free_thresh=_number("free_thresh", keys["free_thresh"], low=0, high=1),
        mode=_MODE.coerce(keys.get("mode") or _MODE.default),
    )
    if described.mode != "raw" and described.free_thresh > described.occupied_thresh:
        raise InputError(
            f"free_thresh {described.free_thresh:g} is above occupied_thresh "
            f"{described.occupied_thresh:g}, so obstacles would read as free; are they swapped?"
        )
    return described


def _number(name: str, value: Any, low: float | None = None, high: float | None = None) -> float:
    if isinstance(value, str):
        with blamed_on(name):
            value = with_decimal_point(value)
    return float(Spec(name, float, None, "", low=low, high=high).coerce(value))


def _origin(value: Any) -> Pose:
    words = [value] if isinstance(value, str) else value
    if not (isinstance(words, list) and all(isinstance(word, str) for word in words)):
        raise InputError(f"origin must be [x, y, yaw], not {reprlib.repr(value)}")
    if len(words) == 1 or any(";" in word for word in words):
        # YAML has split [1,5; 2,0; 0] at its decimal commas.
        text = ",".join(words).strip("[]() ")
        words = text.split(";" if ";" in text else ",")
        words = [with_decimal_point(word, comma_is_decimal=True) for word in words]
    if len(words) != 3:
        hint = "; with decimal commas, separate them by semicolons" * (len(words) > 3)
        raise InputError(f"origin must be three numbers, [x, y, yaw], but has {len(words)}{hint}")
    # A saver that is given an all-zero quaternion writes the yaw as -nan.
    yaw = 0.0 if _NOT_A_NUMBER.fullmatch(words[2]) else _number("origin's yaw", words[2])
    return _number("origin's x", words[0]), _number("origin's y", words[1]), yaw


def _find_image(name: str, folder: Path) -> Path:
    """Return the image where the YAML says, or else beside it, as after a copy between machines."""
    stated = folder / as_path(name.replace("\\", "/"))
    for candidate in (folder / name, stated, folder / stated.name):
        if _is_file(candidate):
            return candidate
    # Windows and macOS ignore letter case, and macOS decomposes accents.
    for place in (stated.parent, folder):
        alike = [each for each in _files_in(place) if _loosely(each) == _loosely(stated)]
        if len(alike) == 1:
            return alike[0]
        if alike:
            choices = " or ".join(sorted(f"'{each.name}'" for each in alike))
            raise InputError(f"the image '{name}' could be {choices}; give its exact name")
    hint = "; save the YAML as UTF-8" * any("\udc80" <= letter <= "\udcff" for letter in name)
    raise InputError(f"the image {name!r} is neither at that path nor beside the YAML{hint}")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # Another user's home folder, say.
        return False


def _files_in(folder: Path) -> list[Path]:
    try:
        return [each for each in folder.iterdir() if _is_file(each)]
    except OSError:
        return []


def _loosely(path: Path) -> str:
    return unicodedata.normalize("NFKC", path.name).casefold()
