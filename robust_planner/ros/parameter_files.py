"""One node's parameters in a ROS 2 parameter file, read as ROS reads them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

_SECTION = "ros__parameters"


class NodeParameters:
    """A view of the parsed `file`. Wildcards count, names are dotted, and later lines win."""

    def __init__(self, file: Any, name: str) -> None:
        """`name` is the node's full name, such as /robot1/planner_server."""
        self._file, self._name = file, name

    @property
    def is_named(self) -> bool:
        """Whether the file has a section for this node, and not only ones for every node."""
        return any(not pattern.endswith("*") for pattern, _ in self._sections())

    @property
    def values(self) -> dict[str, Any]:
        """The parameters by their dotted names."""
        return {name: holder[key] for name, holder, key in self._entries()}

    def under(self, prefix: str) -> dict[str, Any]:
        """Return the parameters of one plugin, without its id."""
        own = {name.partition(f"{prefix}."): value for name, value in self.values.items()}
        return {name: value for (before, dot, name), value in own.items() if dot and not before}

    def set(self, name: str, value: Any) -> None:
        """Write a value into the file, in the place that has the last word."""
        if given := [(holder, key) for each, holder, key in self._entries() if each == name]:
            holder, key = given[-1]
            holder[key] = value
        elif own := [section for pattern, section in self._sections() if not pattern.endswith("*")]:
            own[-1][name] = value
        else:
            self._file.setdefault(self._name.lstrip("/"), {})[_SECTION] = {name: value}

    def _sections(self) -> list[tuple[str, dict[str, Any]]]:
        return [each for each in sections(self._file) if _matches(each[0], self._name)]

    def _entries(self) -> Iterator[tuple[str, dict[str, Any], str]]:
        for _, section in self._sections():
            yield from _leaves(section)


def sections(file: Any, above: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each node's name or pattern with its parameters. A namespace may be a level too."""
    for key, branch in file.items() if isinstance(file, dict) else ():
        if key != _SECTION:
            yield from sections(branch, f"{above}/{str(key).strip('/')}")
        elif isinstance(branch, dict):
            yield above, branch


def _matches(pattern: str, name: str) -> bool:
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = (wildcards.get(part, f"/{re.escape(part)}") for part in pattern.split("/")[1:])
    return re.fullmatch("".join(parts), name) is not None


def _leaves(holder: dict[str, Any], above: str = "") -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield each value's dotted name, with the mapping and the key that hold it."""
    for key, value in holder.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{above}{key}.")
        else:
            yield f"{above}{key}", holder, key
