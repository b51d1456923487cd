"""Goal lists, as people type them and spreadsheets save them."""

from __future__ import annotations

import csv
import difflib
import math
import re
import reprlib
from dataclasses import dataclass

from robust_planner.errors import InputError
from robust_planner.files.text import (
    FilePath,
    as_path,
    blamed_on,
    has_decimal_comma,
    read_text,
    with_decimal_point,
)
from robust_planner.parameters import Spec

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_LENGTHS = {"mm": 1e-3, "cm": 1e-2} | dict.fromkeys(("", "m", "metres", "meters"), 1.0)
_ANGLES = dict.fromkeys(("", "rad", "radians"), 1.0) | dict.fromkeys(
    ("deg", "degrees", "\N{DEGREE SIGN}"), math.pi / 180
)
_UNITS = {"x": _LENGTHS, "y": _LENGTHS, "yaw": _ANGLES, "qz": {"": 1.0}, "qw": {"": 1.0}}
_YAW_WORDS = ("yaw", "theta", "heading", "angle")
_HEADING = re.compile(
    r"(?:(?:goal|pose|position|pos)[ _.]?)*"
    rf"(x|y|qz|qw|{'|'.join(_YAW_WORDS)})"
    r"(?:[ _/(\[]{1,4}(.{0,20}?)[)\]]?)?"  # The unit.
)


@dataclass(frozen=True)
class _Row:
    line: int
    fields: list[str]


_Columns = dict[str, tuple[int, float]]
"""For each quantity, its field's index and the factor that gives metres or radians."""


def load_goals(path: FilePath) -> list[tuple[float, ...]]:
    """Return (x, y, yaw) for each row of a CSV file, or (x, y) where it gives no heading.

    Raises:
        InputError: The file is malformed, ambiguous or over a limit. The message names the line.
    """
    path = as_path(path)
    with blamed_on(path):
        lines = _lines(read_text(path))
        separator = _separator([text for _, text in lines])
        rows = [_Row(number, _split(text, separator)) for number, text in lines]
        header, rows = _header_and_body([row for row in rows if any(row.fields)])
        with blamed_on(f"line {(header or rows[0]).line}"):
            columns = _named_columns(header.fields) if header else None
        words = [
            word
            for row in rows
            for word in row.fields
            if _NUMBER.fullmatch(word) and not word.isdigit()
        ]
        comma_is_decimal = not any("." in word for word in words) and (
            separator == ";" or any(map(has_decimal_comma, words))
        )
        commas_seen = any(map(has_decimal_comma, words))
        goals = []
        for row in rows:
            with blamed_on(f"line {row.line}"):
                if header and any(row.fields[len(header.fields) :]):
                    raise InputError(f"more values than the header has columns{_COMMA_HINT}")
                if commas_seen:
                    _refuse_grouping_points(row.fields)
                goals.append(_goal(row.fields, columns, comma_is_decimal))
        return goals


_COMMA_HINT = "; with decimal commas, separate the values by semicolons"


def _lines(text: str) -> list[tuple[int, str]]:
    """Return the numbered lines that are neither empty nor comments. A header may be a comment."""
    kept = []
    for number, line in enumerate(text.split("\n"), start=1):
        bare = line.lstrip("# ")
        if line.lstrip().startswith("#") and (kept or not _is_header(re.split(r"[,;\t]", bare))):
            continue
        if bare.strip() and not re.fullmatch(r'"?sep=."?', bare.strip(), re.IGNORECASE):
            kept.append((number, re.sub(r"\s+#\s.*", "", bare)))
    return kept


def _separator(lines: list[str]) -> str:
    """Return the separator under which most lines hold at least two numbers and little else."""

    def score(separator: str) -> tuple[int, int]:
        rows = [_split(line, separator) for line in lines[:200]]
        counts = [_count_numbers(row) for row in rows]
        return sum(count >= 2 for count in counts), sum(map(_is_header, rows))

    # On a tie the earlier wins: "1,5;2,5" also has two numbers between its commas.
    return max(";\t| ,", key=score)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"not a list of goals: {error}") from error
    return [field.strip().strip("'") for field in fields]


def _count_numbers(fields: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(field)) and field[-1] != "," for field in fields)


def _is_header(fields: list[str]) -> bool:
    found = (_HEADING.fullmatch(field.strip().lower()) for field in fields)
    return {"x", "y"} <= {match[1] for match in found if match}


def _header_and_body(rows: list[_Row]) -> tuple[_Row | None, list[_Row]]:
    """Drop what stands above the table. A row with a number may be a goal, so it is never lost."""
    above = next((i for i, row in enumerate(rows) if _count_numbers(row.fields) >= 2), len(rows))
    header = next((row for row in reversed(rows[:above]) if _is_header(row.fields)), None)
    if header:
        body = [row for row in rows if row.line > header.line and row.fields != header.fields]
    else:
        first = next((i for i, row in enumerate(rows) if not _is_title(row.fields)), len(rows))
        body = rows[first:]
        if (
            first
            and body
            and len(filled := [*filter(None, rows[first - 1].fields)])
            == len([*filter(None, body[0].fields)])
        ):
            raise InputError(
                f"line {rows[first - 1].line}: the header must name columns x and y, and yaw if "
                f"there is one, not {reprlib.repr(filled)}"
            )
    if not body:
        raise InputError("there are no goals; write one a line, as x,y or x,y,yaw")
    return header, body


def _is_title(fields: list[str]) -> bool:
    filled = [field for field in fields if field]
    return _count_numbers(filled) == 0 or (
        _count_numbers(filled) == 1 and len(filled) > 2 and not _NUMBER.match(filled[0])
    )


def _named_columns(headings: list[str]) -> _Columns:
    columns: _Columns = {}
    for index, heading in enumerate(headings):
        if not (match := _HEADING.fullmatch(heading.lower())):
            if close := difflib.get_close_matches(heading.lower(), _YAW_WORDS, n=1, cutoff=0.8):
                raise InputError(f"unknown column '{heading}'; did you mean '{close[0]}'?")
            continue
        name, unit = "yaw" if match[1] in _YAW_WORDS else match[1], match[2] or ""
        if name in columns:
            raise InputError(f"two columns give {name}")
        if unit not in _UNITS[name]:
            choices = ", ".join(filter(None, _UNITS[name])) or "none"
            raise InputError(f"unknown unit in column '{heading}'; choose from {choices}")
        columns[name] = index, _UNITS[name][unit]
    return columns


def _positional_columns(fields: list[str]) -> _Columns:
    """Take a row with no header as x, y and perhaps yaw, after a name if it has one."""
    filled = [index for index, field in enumerate(fields) if field]
    named = len(filled) > 2 and fields[filled[0]][0].isalpha()
    named = named and fields[filled[0]].lower() not in ("nan", "inf")
    first, count = filled[0] + named, filled[-1] + 1 - filled[0] - named
    if count not in (2, 3):
        hint = f"; name the columns in a header{_COMMA_HINT}" * (count > 3)
        raise InputError(f"expected x,y or x,y,yaw, not {reprlib.repr(fields)}{hint}")
    return {name: (first + index, 1.0) for index, name in enumerate(("x", "y", "yaw"))}


def _refuse_grouping_points(fields: list[str]) -> None:
    for word in fields:
        if re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", word):
            raise InputError(f"'{word}' is ambiguous among decimal commas; use one decimal mark")


def _goal(fields: list[str], columns: _Columns | None, comma_is_decimal: bool) -> tuple[float, ...]:
    values = {}
    for name, (index, factor) in (columns or _positional_columns(fields)).items():
        word = fields[index] if index < len(fields) else ""
        if word or name in ("x", "y"):
            word = with_decimal_point(word, comma_is_decimal=comma_is_decimal)
            values[name] = Spec(name, float, None, "").coerce(word) * factor
    if "yaw" in values:
        return values["x"], values["y"], values["yaw"]
    if "qz" in values and "qw" in values:
        return values["x"], values["y"], 2 * math.atan2(values["qz"], values["qw"])
    return values["x"], values["y"]
