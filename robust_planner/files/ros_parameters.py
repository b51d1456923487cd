"""The parameters of one node, and of one robot's Nav2, in a ROS 2 file, as ROS finds them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from robust_planner.errors import InputError

COSTMAP_DEFAULTS = {"robot_radius": 0.1, "footprint_padding": 0.01}

_SECTION = "ros__parameters"
_SERVERS = ("bt_navigator", "planner_server", "controller_server")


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
        return under(self.values, prefix)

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


class Nav2Parameters:
    """The parameters of one robot's Nav2 servers, in a file that may hold several robots'."""

    def __init__(self, file: Any, namespace: str = "") -> None:
        scope = _scope(file, absolute(namespace))
        self.navigator = NodeParameters(file, f"{scope}/bt_navigator")
        self.planner = NodeParameters(file, f"{scope}/planner_server")
        self.controller = NodeParameters(file, f"{scope}/controller_server")
        self.smoother = NodeParameters(file, f"{scope}/velocity_smoother")
        self.costmap = NodeParameters(file, f"{scope}/global_costmap/global_costmap")
        self.local_costmap = NodeParameters(file, f"{scope}/local_costmap/local_costmap")

    @property
    def planner_ids(self) -> list[str]:
        """The ids of planner_server's plugins."""
        return self.planner.values.get("planner_plugins") or ["GridBased"]

    @property
    def default_id(self) -> str:
        """The one that Nav2's stock trees ask for, or else the first."""
        return "GridBased" if "GridBased" in self.planner_ids else self.planner_ids[0]


def absolute(namespace: str) -> str:
    """Return a namespace as the front of a node's full name."""
    return f"/{namespace.strip('/')}".rstrip("/")


def under(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Return the values whose dotted names begin with `prefix`, without it."""
    own = {name.partition(f"{prefix}."): value for name, value in values.items()}
    return {name: value for (before, dot, name), value in own.items() if dot and not before}


def sections(file: Any, above: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each node's name or pattern with its parameters. A namespace may be a level too."""
    for key, branch in file.items() if isinstance(file, dict) else ():
        if key != _SECTION:
            yield from sections(branch, f"{above}/{str(key).strip('/')}")
        elif isinstance(branch, dict):
            yield above, branch


def _scope(file: Any, launched: str) -> str:
    """Return the namespace under which the file has this robot's servers.

    That is none in most files, as nav2_bringup puts a whole file under the launched namespace.
    """
    patterns = [pattern for pattern, _ in sections(file)]
    if launched and any(pattern.startswith(f"{launched}/") for pattern in patterns):
        return launched
    for server in _SERVERS:
        for scope in ("", launched):
            if NodeParameters(file, f"{scope}/{server}").is_named:
                return scope
        robots = [each.rpartition("/")[0] for each in patterns if each.endswith(f"/{server}")]
        if len(robots) > 1 or (robots and launched):
            raise InputError(
                f"the parameters are for {' and '.join(robots)}; give one of them as the namespace"
            )
        if robots:
            return robots[0]
    return ""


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
