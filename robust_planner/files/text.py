"""The one place where a text file's bytes become text, and its words become numbers."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from robust_planner.errors import InputError

FilePath = str | os.PathLike[str]

MAX_TEXT_BYTES = 1 << 20

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of the characters that were typed.
_AS_TYPED = str.maketrans(
    {"\N{MINUS SIGN}": "-"}
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{IDEOGRAPHIC SPACE}", " ")
    | dict.fromkeys("\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}", '"')
    | dict.fromkeys("\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\x1a", "")
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # The full-width forms.
)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def as_path(path: FilePath) -> Path:
    """Return `path` with a leading ~ expanded."""
    if not isinstance(path, (str, os.PathLike)) or "\0" in str(path):
        raise InputError(f"expected a file's name, not {reprlib.repr(path)}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on an unknown user


@contextlib.contextmanager
def blamed_on(culprit: object) -> Iterator[None]:
    """Turn a failure inside the block into an InputError that begins with `culprit`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{culprit}: {error}") from error
    except OSError as error:
        raise InputError(f"{culprit}: {error.strerror or error}") from error


def read_bytes(path: Path) -> bytes:
    """Return a text file as it is, unless it is too large to be one that we read."""
    with path.open("rb") as file:
        raw = file.read(MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"the file is over the limit of {MAX_TEXT_BYTES:,} bytes")
    return raw


def read_text(path: Path) -> str:
    """Return a file's text, with plain line ends, whichever editor saved it."""
    raw = read_bytes(path)
    # Keys and numbers are ASCII in every legacy code page, so there is no need to guess which:
    # other bytes are carried along undecoded, as the system does with file names.
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"the file is cut short or is not {encoding.upper()} text") from error
    if "\0" in text.rstrip("\0"):
        raise InputError("this is not a text file")
    text = text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
    return _CODE_FENCE.sub("", text.translate(_AS_TYPED))


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    if len(raw) >= 2 and raw[:2].count(0) == 1:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"


def has_decimal_comma(word: str) -> bool:
    """Tell whether `word` is a number whose comma can't be one that groups thousands."""
    return bool(_DECIMAL_COMMA.fullmatch(word)) and not _MAYBE_THOUSANDS.fullmatch(word)


def with_decimal_point(word: str, *, comma_is_decimal: bool = False) -> str:
    """Return a number written with a decimal comma as Python writes it, and other words as is."""
    word = word.strip()
    if not _DECIMAL_COMMA.fullmatch(word):
        return word
    if not comma_is_decimal and _MAYBE_THOUSANDS.fullmatch(word):
        readings = word.replace(",", "."), word.replace(",", "")
        raise InputError(f"'{word}' is ambiguous: write {readings[0]} or {readings[1]}")
    return word.replace(",", ".")


def folded(mapping: dict[str, Any]) -> dict[str, Any]:
    """Return `mapping` with its keys in lower case, and underscores for hyphens and spaces."""
    result: dict[str, Any] = {}
    for key, value in mapping.items():
        name = re.sub(r"[- ]+", "_", key.strip().lower())
        if result.setdefault(name, value) != value:
            raise InputError(f"'{name}' is given twice, with different values")
    return result
