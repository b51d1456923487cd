"""One robot's Nav2 parameters, which rules read and correct. Each correction is a finding."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from robust_planner.errors import InputError
from robust_planner.files.documents import read_ros_mapping, ros_value
from robust_planner.files.ros_parameters import Nav2Parameters, NodeParameters, under
from robust_planner.parameters import Spec

DISTROS = ("humble", "jazzy", "kilted", "lyrical")

T = TypeVar("T")

_SUBSTITUTION = re.compile(r"\$\((var|env|find-pkg-share) +([^\s()]+) *([^()]*)\)")
# What launch files replace: their own substitutions, and the marks that ReplaceString looks for.
_PLACEHOLDER = re.compile(r"\$[({]|<\w+>")
_WRONG_TYPE = "Nav2 does not start with a value of the wrong type."


class Finding(NamedTuple):
    """A parameter to set, and why."""

    node: str
    key: str
    value: Any
    reason: str


@dataclass(frozen=True)
class Section:
    """The parameters of a node, or of one of its plugins. What is set here is read from then on."""

    node: str
    all_values: dict[str, Any]
    findings: dict[tuple[str, str], Finding]
    prefix: str = ""

    @property
    def id(self) -> str:
        """The plugin's id, or nothing for the node itself."""
        return self.prefix.removesuffix(".")

    @property
    def values(self) -> dict[str, Any]:
        """The parameters by their dotted names, without the plugin's id."""
        return under(self.all_values, self.id) if self.id else self.all_values

    def plugin(self, name: str) -> Section:
        """Return the part that is under a plugin's id."""
        return replace(self, prefix=f"{self.prefix}{name}.")

    def given(self, name: str, default: Any = None) -> Any:
        """Return a value of any type, or raise InputError if only the launch file knows it."""
        value = self.values.get(name, default)
        if isinstance(value, str) and _PLACEHOLDER.search(value):
            raise InputError(
                f"{self.node}: {self.prefix}{name} is '{value}', which is filled in at launch; "
                "source its workspace, give a $(var NAME) with --arg, or write the value in"
            )
        return value

    def get(self, name: str, default: T) -> T:
        """Return a value that Nav2 takes only in the type of its default."""
        value, kind = self.given(name, default), type(default)
        if type(value) is not kind:
            key = f"{self.node}: {self.prefix}{name}"
            if kind in (list, str) and not isinstance(value, (list, str)):
                raise InputError(f"{key} must be {'text' if kind is str else 'a list'}")
            converts: dict[type, Any] = {list: lambda word: [word], str: str}
            value = Spec(key, kind, None, "", convert=converts.get(kind)).coerce(value)
            self.set(name, value, _WRONG_TYPE)
        if isinstance(default, list) and default:
            value = self._alike(name, value, type(default[0]))
        return cast(T, value)

    def _alike(self, name: str, items: list[Any], kind: type) -> list[Any]:
        """Return a list whose items are all of one type, as ROS needs them to be."""
        if all(type(item) is kind for item in items):
            return items
        items = [Spec(f"{self.node}: {self.prefix}{name}", kind, None, "").coerce(x) for x in items]
        self.set(name, items, _WRONG_TYPE)
        return items

    def set(self, name: str, value: Any, reason: str) -> None:
        """Correct a value."""
        key = self.prefix + name
        self.all_values[key] = value
        self.findings[self.node, key] = Finding(self.node, key, value, reason)

    def require(self, name: str, default: T, wanted: T, reason: str) -> None:
        """Correct a value, unless it is the wanted one."""
        if self.get(name, default) != wanted:
            self.set(name, wanted, reason)


class Stack:
    """The servers that make and follow a path, with the plugins that the stock trees ask for."""

    def __init__(
        self,
        path: Path,
        distro: str | None = None,
        namespace: str = "",
        arguments: Mapping[str, str] | None = None,
    ) -> None:
        """Read a file. `arguments` are the launch file's, for its `$(var NAME)`."""
        self.findings: dict[tuple[str, str], Finding] = {}
        self.notes: list[str] = []
        self._arguments = arguments or {}
        nav2 = Nav2Parameters(read_ros_mapping(path), namespace)
        self.planner_server = self._section("planner_server", nav2.planner)
        self.controller_server = self._section("controller_server", nav2.controller)
        self.global_costmap = self._section("global_costmap/global_costmap", nav2.costmap)
        self.local_costmap = self._section("local_costmap/local_costmap", nav2.local_costmap)
        self.smoother = None
        if nav2.smoother.is_named:
            self.smoother = self._section("velocity_smoother", nav2.smoother)
        self.distro = distro or _distro_of(self.controller_server.values)
        self.planner = self.chosen(self.planner_server, "planner_plugins", "GridBased")
        self.controller = self.chosen(self.controller_server, "controller_plugins", "FollowPath")
        self.goal_checker = self.chosen(
            self.controller_server, "goal_checker_plugins", "goal_checker"
        )

    def chosen(self, server: Section, key: str, usual: str) -> Section:
        """Return the plugin with the usual id, or else the first that the server lists."""
        ids = [str(each) for each in server.get(key, [usual])] or [usual]
        own = usual if usual in ids else ids[0]
        if len(ids) > 1:
            self.notes.append(f"Of the {key}, only {own} is checked.")
        return server.plugin(own)

    def _section(self, name: str, node: NodeParameters) -> Section:
        if not node.values:
            keys = " and then ".join(f"'{key}:'" for key in [*name.split("/"), "ros__parameters"])
            raise InputError(f"ROS finds no parameters for {name} here; they belong under {keys}")
        values = {key: self._substituted(value) for key, value in node.values.items()}
        return Section(name, values, self.findings)

    def _substituted(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._substituted(each) for each in value]
        if not isinstance(value, str):
            return value
        text = _SUBSTITUTION.sub(self._meaning, value)
        return value if text == value else ros_value(text)

    def _meaning(self, match: re.Match[str]) -> str:
        kind, name, default = match.groups()
        if kind == "find-pkg-share":
            prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
            shares = (Path(prefix, "share", name) for prefix in prefixes if prefix)
            return next((str(share) for share in shares if share.is_dir()), match[0])
        known = self._arguments if kind == "var" else os.environ
        return known.get(name, default.strip("'\" ") or match[0])


def _distro_of(controller_server: Mapping[str, Any]) -> str:
    """Return the sourced distro, or else the one that the file's names belong to."""
    if (sourced := os.environ.get("ROS_DISTRO")) in DISTROS:
        return str(sourced)
    if "path_handler_plugins" in controller_server:
        return "lyrical"
    return "humble" if "progress_checker_plugin" in controller_server else "jazzy"
