"""Goal lists, as people type them and spreadsheets save them.

A row that may be a goal is read or refused, never skipped: a robot would leave that place out.
"""

from __future__ import annotations

import difflib
import math
import re
import reprlib
from typing import NamedTuple

from robust_planner.errors import InputError
from robust_planner.files.tables import Row, is_number, read_table
from robust_planner.files.text import FilePath, as_path, blamed_on, read_text, with_decimal_point
from robust_planner.parameters import Spec

MAX_PLAIN_YAW = 6.3
"""A full turn, rounded up. A greater heading with no unit is probably in degrees."""

_LENGTHS = {"mm": 1e-3, "cm": 1e-2} | dict.fromkeys(("", "m", "metres", "meters"), 1.0)
_ANGLES = dict.fromkeys(("", "rad", "radians"), 1.0) | dict.fromkeys(
    ("deg", "degrees", "\N{DEGREE SIGN}"), math.pi / 180
)
_UNITS = {"x": _LENGTHS, "y": _LENGTHS, "yaw": _ANGLES, "qz": {"": 1.0}, "qw": {"": 1.0}}
_YAW_WORDS = ("yaw", "theta", "heading", "angle", "orientation", "rotation", "phi", "psi")
_QUATERNION_PART = re.compile(r"(?:orientation|rotation|quaternion|quat|q)[ _.]?([xyzw])$")
_HEADING = re.compile(
    r"(?:(?:field|goal|pose|position|pos)[ _.]?)*"
    rf"(x|y|qz|qw|{'|'.join(_YAW_WORDS)})"
    r"(?:[ _/(\[]{1,4}(.{0,20}?)[)\]]?)?"  # The unit.
)
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|average|mean):?", re.IGNORECASE)
_COMMA_HINT = "with decimal commas, separate the values by semicolons"


class _Column(NamedTuple):
    place: int
    unit: str = ""


def load_goals(path: FilePath) -> list[tuple[float, ...]]:
    """Return (x, y, yaw) for each row of a CSV file, or (x, y) where it gives no heading.

    Raises:
        InputError: The file is malformed, ambiguous or over a limit. The message names the line.
    """
    path = as_path(path)
    with blamed_on(path):
        table = read_table(read_text(path), _is_header)
        header, rows = _header_and_body(table.rows)
        if header:
            with blamed_on(f"line {header.line}"):
                columns, width = _named_columns(header.fields), len(header.fields)
        else:
            columns = _positional_columns(rows)
            width = columns["yaw"].place + 1
        goals = []
        for row in rows:
            with blamed_on(f"line {row.line}"):
                _check_shape(row, width)
                goals.append(_goal(row.fields, columns, table.comma_is_decimal))
        return goals


def _heading(field: str) -> re.Match[str] | None:
    return _HEADING.fullmatch(_QUATERNION_PART.sub(r"q\1", field.lower()))


def _is_header(fields: list[str]) -> bool:
    return {"x", "y"} <= {match[1] for match in map(_heading, fields) if match}


def _header_and_body(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """Drop the titles above the table, and the header where it is repeated."""
    above = next((i for i, row in enumerate(rows) if len(row.numbers) >= 2), len(rows))
    header = next((row for row in rows[:above] if _is_header(row.fields)), None)
    if header:
        body = [row for row in rows if row.line > header.line and row.fields != header.fields]
    else:
        first = next((i for i, row in enumerate(rows) if not _is_title(row)), len(rows))
        body = rows[first:]
        if first and body and len(rows[first - 1].filled) == len(body[0].filled):
            raise InputError(
                f"line {rows[first - 1].line}: the header must name columns x and y, and yaw if "
                f"there is one, not {reprlib.repr(rows[first - 1].filled)}"
            )
    if not body:
        raise InputError("there are no goals; write one a line, as x,y or x,y,yaw")
    return header, body


def _is_title(row: Row) -> bool:
    """Tell prose from a goal with a slip in it. Between spaces, prose may have one number."""
    starts_with_a_number = re.match(r"[+-]?[.,]?\d", row.filled[0])
    return not row.numbers or (
        len(row.numbers) == 1 and len(row.filled) > 3 and not starts_with_a_number
    )


def _named_columns(headings: list[str]) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for place, heading in enumerate(headings):
        if not (match := _heading(heading)):
            close = difflib.get_close_matches(heading.lower(), _YAW_WORDS, n=1, cutoff=0.8)
            if close and not _QUATERNION_PART.search(heading.lower()):
                raise InputError(f"unknown column '{heading}'; did you mean '{close[0]}'?")
            continue
        name, unit = "yaw" if match[1] in _YAW_WORDS else match[1], match[2] or ""
        if name in columns:
            raise InputError(f"two columns give {name}")
        if unit not in _UNITS[name]:
            choices = ", ".join(filter(None, _UNITS[name])) or "none"
            raise InputError(f"unknown unit in column '{heading}'; choose from {choices}")
        columns[name] = _Column(place, unit)
    return columns


def _positional_columns(rows: list[Row]) -> dict[str, _Column]:
    """Take x, y and yaw in that order, from the first column in which any row has a number."""
    places = (place for row in rows for place, field in enumerate(row.fields) if is_number(field))
    first = min(places)
    # Two fields are never a name and a point.
    if max(len(row.filled) for row in rows) < 3:
        first = min(row.fields.index(row.filled[0]) for row in rows)
    return {name: _Column(first + offset) for offset, name in enumerate(("x", "y", "yaw"))}


def _check_shape(row: Row, width: int) -> None:
    if any(row.fields[width:]):
        raise InputError(
            f"too many values in {reprlib.repr(row.filled)}; "
            f"name every column in a header, and {_COMMA_HINT}"
        )
    if _SUMMARY.fullmatch(row.filled[0]):
        raise InputError(f"'{row.filled[0]}' looks like a summary, not a goal; remove or rename it")


def _goal(
    fields: list[str], columns: dict[str, _Column], comma_is_decimal: bool
) -> tuple[float, ...]:
    values = {}
    for name, (place, unit) in columns.items():
        word = fields[place] if place < len(fields) else ""
        if word or name in ("x", "y"):
            word = with_decimal_point(word, comma_is_decimal=comma_is_decimal)
            values[name] = Spec(name, float, None, "").coerce(word) * _UNITS[name][unit]
    if "yaw" in values:
        if abs(values["yaw"]) > MAX_PLAIN_YAW and not columns["yaw"].unit:
            raise InputError(
                f"a yaw of {values['yaw']:g} is over a full turn in radians; "
                "give its unit in a header, as x,y,yaw_deg or x,y,yaw_rad"
            )
        return values["x"], values["y"], values["yaw"]
    if "qz" in values and "qw" in values:
        return values["x"], values["y"], 2 * math.atan2(values["qz"], values["qw"])
    return values["x"], values["y"]
