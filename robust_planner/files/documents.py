"""YAML, read safely and within limits.

In our own files every scalar stays text. The reader that knows a key's type converts it, so `5e-2`,
`"0.05"` and `-nan` are all numbers, and a frame called `no` is not a boolean.
"""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml

from robust_planner.errors import InputError
from robust_planner.files.text import read_bytes, read_text

MAX_DEPTH = 32
MAX_VALUES = 100_000

_MAX_TITLE_LINES = 20
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_OPENCV_HEADER = re.compile(r"\A%YAML:1\.\d")
_QUOTED_WINDOWS_PATH = re.compile(
    r""":[ ]+"([^"'\n\\]*\\[^"'\n]*\.[A-Za-z]{3,4})"(?= *(#|$))""", re.MULTILINE
)
_TITLE = re.compile(r"(?!.*:(?:\s|$))(\w+)|={3,}")
_ROS_TRUTH = {
    spelling: truth
    for truth, words in {True: "true yes y on", False: "false no n off"}.items()
    for word in words.split()
    for spelling in (word, word.title(), word.upper())
}


class _Parser(yaml.BaseLoader):
    # PyYAML's own pattern also refuses the undecoded bytes of a comment in a legacy code page.
    NON_PRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # type: ignore[misc]


def read_mapping(path: Path, keys: Collection[str] = ()) -> dict[str, Any]:
    """Return a YAML file's keys and values, as nested dicts, lists and text.

    A title above them is dropped, unless it may be one of `keys` that has lost its colon.
    """
    text = _without_title(_OPENCV_HEADER.sub("", read_text(path)).expandtabs(4), keys)
    # Between double quotes, YAML would read the \n of "maps\new.pgm" as a line break.
    text = _QUOTED_WINDOWS_PATH.sub(lambda m: m[0] if _has_escapes(m[1]) else f": '{m[1]}'", text)
    return _only_mapping(_Builder(yaml.parse(text, _Parser)))


def read_ros_mapping(path: Path) -> dict[str, Any]:
    """Return a YAML file as it reaches a launched ROS node. What ROS would refuse is not repaired.

    Unquoted values have their types, and a key that is given twice has its later value.
    """
    return _only_mapping(_Builder(_ros_events(read_bytes(path)), as_ros=True))


def ros_value(word: str) -> bool | int | float | str:
    """Return what ROS takes an unquoted word for."""
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return word if "_" in word or not word.isascii() else kind(word)
    return _ROS_TRUTH.get(word, word)


def _ros_events(raw: bytes) -> Iterator[Any]:
    try:
        yield from yaml.parse(raw, yaml.BaseLoader)
    except yaml.reader.ReaderError as error:
        raise InputError(f"ROS reads only UTF-8 text, and byte {error.position} is not") from error


def _only_mapping(builder: _Builder) -> dict[str, Any]:
    try:
        documents = [each for each in builder.documents() if each]
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML: {error.problem}") from error
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("this is not a YAML text file") from error
    if not documents:
        raise InputError("the file is empty")
    if len(documents) > 1:
        raise InputError(f"the file holds {len(documents)} YAML documents; keep one")
    if not isinstance(documents[0], dict):
        raise InputError("expected YAML lines of the form 'key: value'")
    return documents[0]


def _without_title(text: str, keys: Collection[str]) -> str:
    lines = text.split("\n")
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        if not line.strip() or line.startswith("#"):
            continue
        if not (title := _TITLE.match(line)):
            return "\n".join(lines)
        word = (title[1] or "").lower()
        if close := difflib.get_close_matches(word, keys, n=1, cutoff=0.8):
            raise InputError(
                f"line {index + 1}: write '{close[0]}: value', with a colon and a space, "
                "or begin a title with #"
            )
        lines[index] = ""
    return text


def _has_escapes(text: str) -> bool:
    """Tell whether a YAML writer, not a person, put the backslashes there."""
    return not re.sub(r"\\(\\|x[0-9A-F]{2}|u[0-9A-Fa-f]{4})", "", text).count("\\")


class _Builder:
    """Builds values from the parser's events, and stops as soon as a limit is passed."""

    def __init__(self, events: Iterator[Any], *, as_ros: bool = False) -> None:
        self._events, self._as_ros = events, as_ros
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def documents(self) -> Iterator[Any]:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                yield self._value(event, depth=1)

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise _fault(event, f"nested deeper than the limit of {MAX_DEPTH}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fault(event, f"*{event.anchor} refers to no earlier value")
            # An alias counts as all that it stands for, or a few lines could stand for billions.
            value, size = self._anchors[event.anchor]
            self._add(event, size)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise _fault(event, f"the tag '{event.tag}' is not allowed; use plain values")
        before = self._count
        self._add(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = ros_value(event.value) if self._as_ros and event.implicit[0] else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(child, depth + 1) for child in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._children():
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            if isinstance(key, (list, dict)):
                raise _fault(event, "a key must be plain text")
            if key == "<<" and isinstance(value, dict):
                inherited |= value
            elif self._as_ros:
                own[str(key)] = value
            elif own.setdefault(key, value) != value:
                raise _fault(event, f"'{key}' is given twice, with different values")
        return inherited | own

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _add(self, event: Any, size: int) -> None:
        self._count += size
        if self._count > MAX_VALUES:
            raise _fault(event, f"more values than the limit of {MAX_VALUES:,}")


def _fault(event: Any, problem: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {problem}")
