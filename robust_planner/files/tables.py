"""Splits a table of numbers into rows and fields, whichever separator it was saved with."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass

from robust_planner.errors import InputError
from robust_planner.files.text import has_decimal_comma

MAX_LINE = 4096

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
# What a spreadsheet writes for a failed formula, such as #DIV/0!, is a value and not a comment.
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)[# ]*")
_EXCEL_HINT = re.compile(r'"?sep=."?', re.IGNORECASE)
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
# On a tie the earlier wins: "1,5;2,5" also has two numbers between its commas.
_SEPARATORS = ";\t| ,"
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Row:
    """The trimmed fields of one line, which is counted from 1."""

    line: int
    fields: list[str]

    @property
    def filled(self) -> list[str]:
        """The fields that are not empty."""
        return [field for field in self.fields if field]

    @property
    def numbers(self) -> list[str]:
        """The fields that are numbers, with either decimal mark."""
        return [field for field in self.fields if is_number(field)]


@dataclass(frozen=True)
class Table:
    """The rows that hold something, and how to read a number such as 1,234."""

    rows: list[Row]
    comma_is_decimal: bool


def is_number(field: str) -> bool:
    """Tell whether a field is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(field)) and not field.endswith(",")


def read_table(text: str, is_header: Callable[[list[str]], bool]) -> Table:
    """Return the table in `text`, without its comments. A header may be written as a comment."""
    lines = _lines(text, is_header)

    def merit(separator: str) -> tuple[int, ...]:
        sample = [_split(*line, separator) for line in lines[:_SAMPLE_LINES]]
        points = sum(len(row.numbers) >= 2 for row in sample)
        headers = sum(is_header(row.fields) for row in sample)
        return points, headers, any(row.numbers for row in sample)

    separator = max(_SEPARATORS, key=merit)
    rows = [row for line in lines if (row := _split(*line, separator)).filled]
    numbers = [(row.line, word) for row in rows for word in row.numbers]
    has_commas = any(has_decimal_comma(word) for _, word in numbers)
    for line, word in numbers if has_commas else []:
        if _MAYBE_GROUPED.fullmatch(word):
            raise InputError(
                f"line {line}: '{word}' is ambiguous among decimal commas; use one decimal mark"
            )
    has_points = any("." in word for _, word in numbers)
    return Table(rows, (has_commas or separator == ";") and not has_points)


def _lines(text: str, is_header: Callable[[list[str]], bool]) -> list[tuple[int, str]]:
    kept: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > MAX_LINE:
            raise InputError(f"line {number}: over the limit of {MAX_LINE:,} characters")
        comment = _COMMENT.match(line)
        content = re.sub(r"\s#\s.*", "", line[comment.end() :] if comment else line)
        if comment and (kept or not is_header(_words(content))):
            continue
        if content.strip() and not _EXCEL_HINT.fullmatch(content.strip()):
            kept.append((number, content))
    return kept


def _words(comment: str) -> list[str]:
    """Split a comment as the header that it may be. Prose has more words than a goal has parts."""
    fields = [field.strip() for field in re.split(r"[,;\t|]", comment)]
    return fields if len(fields) > 1 or len(comment.split()) > 4 else comment.split()


def _split(number: int, line: str, separator: str) -> Row:
    if separator == " ":
        line = " ".join(line.split())
    fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return Row(number, [field.strip().strip("'") for field in fields])
