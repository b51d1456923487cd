"""A map's image as 8-bit grey levels."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from robust_planner.errors import InputError
from robust_planner.grid import check_size

_FORMATS = ("PNG", "BMP", "JPEG", "PPM", "TIFF", "GIF")
_MAX_HEADER_BYTES = 1 << 16
_MAX_BYTES_A_SAMPLE = 16
_COMMENT = rb"#[^\r\n]*[\r\n]"
_FIELD = rb"(?:\s|" + _COMMENT + rb")+(\d{1,10})"
_PGM_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?P([25])" + _FIELD * 3 + rb"(?:" + _COMMENT + rb"|\s)")


@dataclass(frozen=True)
class GreyImage:
    """One byte a pixel, top row first."""

    levels: bytes
    shape: tuple[int, int]
    transparent: NDArray[np.bool_] | None = None
    """Where the pixel is not fully opaque."""


def read_image(path: Path) -> GreyImage:
    """Read an image, refusing an oversized one from its header alone."""
    with path.open("rb") as file:
        start = file.read(_MAX_HEADER_BYTES)
        if header := _PGM_HEADER.match(start):
            return _read_pgm(file, header)
        if start.startswith(b"version https://git-lfs"):
            raise InputError("this is a Git LFS pointer, not the image; run 'git lfs pull'")
        file.seek(0)
        return _read_with_pillow(file)


def _read_pgm(file: BinaryIO, header: re.Match[bytes]) -> GreyImage:
    """Read a PGM. Ubuntu 22.04's Pillow reads neither the ASCII form nor every depth."""
    kind, columns, rows, white = map(int, header.groups())
    check_size(rows, columns)
    if not 0 < white < 1 << 16:
        raise InputError(f"a PGM's greatest value must be from 1 to 65535, not {white}")
    count, size = rows * columns, file.seek(0, 2) - header.end()
    file.seek(header.end())
    if kind == 2:
        samples = _ascii_samples(file.read(min(size, count * _MAX_BYTES_A_SAMPLE + (1 << 16))))
    else:
        depth = 1 if white < 256 else 2
        # An editor on Windows ends the header with CRLF, of which the format counts only the CR.
        if header[0].endswith(b"\r") and (b"\r\n" in header[0] or size == count * depth + 1):
            size -= 1
            file.seek(1, 1)
        raw = file.read(min(max(size, 0), count * depth) // depth * depth)
        if white == 255 and len(raw) == count:
            return GreyImage(raw, (rows, columns))
        samples = np.frombuffer(raw, f">u{depth}")
    if len(samples) != count:
        fault = "is cut short" if len(samples) < count else "does not match its header"
        raise InputError(f"the image {fault}: {len(samples):,} pixels, not {columns} x {rows}")
    if samples.max() > white:
        raise InputError(f"the image has a value of {samples.max()}, over its stated {white}")
    to_8_bits = (np.arange(white + 1) * 65535 // white >> 8).astype(np.uint8)
    return GreyImage(to_8_bits[samples].tobytes(), (rows, columns))


def _ascii_samples(text: bytes) -> NDArray[np.int64]:
    text = re.sub(rb"#[^\r\n]*", b"", text).strip()
    if text.translate(None, b"0123456789 \t\r\n"):
        raise InputError("an ASCII PGM may hold only whole numbers")
    return np.fromstring(text, np.int64, sep=" ")


def _read_with_pillow(file: BinaryIO) -> GreyImage:
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Ours applies.
            image = Image.open(file, formats=_FORMATS)
            check_size(image.height, image.width)
            image.load()
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError("the image is over the limit of a grid's size") from error
    except UnidentifiedImageError as error:
        raise InputError("not a readable PGM, PNG, BMP, JPEG, TIFF or GIF image") from error
    except Exception as error:  # Pillow's decoders raise many kinds on a damaged file.
        raise InputError(f"the image is cut short or damaged ({error})") from error

    shape = image.height, image.width
    if image.mode == "F":
        raise InputError("the image has floating-point pixels; save it with 8 or 16 bits")
    if image.mode.startswith("I"):
        deep = np.asarray(image)
        clear = deep == image.info["transparency"] if "transparency" in image.info else None
        return GreyImage((deep.clip(0, 65535) >> 8).astype(np.uint8).tobytes(), shape, clear)
    if "A" in image.getbands() or "transparency" in image.info:
        coloured = image.convert("RGBA")
        transparent = np.asarray(coloured.getchannel("A")) < 255
        return GreyImage(coloured.convert("L").tobytes(), shape, transparent)
    return GreyImage((image if image.mode == "L" else image.convert("L")).tobytes(), shape)
