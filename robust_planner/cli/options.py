"""The arguments that the subcommands share."""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from robust_planner.arrays import as_pose
from robust_planner.files import load_map, load_parameters
from robust_planner.files.goals import MAX_PLAIN_YAW
from robust_planner.grid import Grid
from robust_planner.maps import MAP_NAMES, bundled_map
from robust_planner.parameters import CommonParameters, Spec, specs
from robust_planner.pipeline import Planner
from robust_planner.registry import (
    DEFAULT_PLANNER,
    PLANNER_NAMES,
    planner_class,
)
from robust_planner.session.settings import Configuration, all_settings

_PLANNER = Spec("planner", str, DEFAULT_PLANNER, "The method.", choices=PLANNER_NAMES)
_PREFIX = "parameter:"
"""Keeps a parameter's flag apart from a subcommand's own argument of the same name."""


def add_map(parser: argparse.ArgumentParser) -> None:
    """Add the positional argument that `read_map` reads."""
    bundled = ", ".join(MAP_NAMES)
    parser.add_argument("map", metavar="MAP", help=f"a map_server YAML file, or one of {bundled}")


def read_map(args: argparse.Namespace) -> Grid:
    """Return the map that the arguments name."""
    if args.map in MAP_NAMES and not Path(args.map).is_file():
        return bundled_map(args.map)
    return load_map(args.map)


def add_pose(parser: argparse._ActionsContainer, flag: str, text: str, *, required: bool) -> None:
    """Add a flag that takes X Y [YAW], and gives (x, y, yaw) or None."""
    parser.add_argument(
        flag,
        nargs="+",
        action=_PoseAction,
        metavar=("X Y", "YAW"),
        required=required,
        help=f"{text}, in metres and radians",
    )


def add_query(parser: argparse.ArgumentParser, *, or_nearest: bool = False) -> None:
    """Add a map, a start and a goal or, with `or_nearest`, a file of goals in its place."""
    parser.usage = "%(prog)s MAP --start X Y [YAW] --goal X Y [YAW] [options]"
    add_map(parser)
    add_pose(parser, "--start", "where the robot is", required=True)
    if not or_nearest:
        add_pose(parser, "--goal", "where it should be", required=True)
        return
    either = parser.add_mutually_exclusive_group(required=True)
    add_pose(either, "--goal", "where it should be", required=False)
    either.add_argument(
        "--nearest", metavar="GOALS.csv", help="plan to whichever of these is cheapest to reach"
    )


def add_plot(parser: argparse.ArgumentParser) -> None:
    """Add --plot. Call `check_plot` before the work."""
    parser.add_argument("--plot", metavar="FILE", help="save a picture: .png, .svg, .pdf or .jpg")


def check_plot(args: argparse.Namespace, *inputs: str | Path | None) -> None:
    """Fail now if --plot can't be drawn, or would replace one of `inputs` or the map's image."""
    if args.plot is None:
        return
    from robust_planner.files.maps import map_files
    from robust_planner.plot import check_picture

    files = [each for each in inputs if each]
    if "map" in args and Path(args.map).is_file():
        files += map_files(args.map)
    check_picture(args.plot, files)


def add_parameters(
    parser: argparse.ArgumentParser, *, more: Iterable[Spec] = (), choose_planner: bool = True
) -> None:
    """Add --params, --planner, and a flag for each planner's parameters and for those in `more`."""
    common = parser.add_argument_group("parameters")
    common.add_argument(
        "--params", metavar="FILE", help="the node's parameter file; flags override its values"
    )
    added: set[str] = set()

    def add(group: Any, chosen: Iterable[Spec]) -> None:
        for spec in chosen:
            if spec.name not in added:
                added.add(spec.name)
                _add_flag(group, spec)

    add(common, [_PLANNER] * choose_planner)
    add(common, specs(CommonParameters).values())
    owners: dict[type, list[str]] = {}
    for name in PLANNER_NAMES:
        owners.setdefault(planner_class(name).Parameters, []).append(name)
    for owner, names in owners.items():
        add(parser.add_argument_group(f"for {', '.join(names)}"), specs(owner).values())
    add(common, more)


def read_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """Return the values of --params, the node's settings among them, overridden by the flags."""
    values = {}
    if args.params is not None:
        values = load_parameters(args.params, all_settings())
    flags = {key: value for key, value in vars(args).items() if key.startswith(_PREFIX)}
    return values | {key.removeprefix(_PREFIX): value for key, value in flags.items()}


def build_planner(values: Mapping[str, Any], name: str | None = None) -> Planner[Any]:
    """Return the planner that `read_parameters`' values describe, or with them the one `name`."""
    name = name or values.get("planner", DEFAULT_PLANNER)
    parameters = Configuration().changed({**values, "planner": name}).parameters(name)
    return planner_class(name)(parameters)


def _add_flag(group: Any, spec: Spec) -> None:
    default = str(spec.default).lower() if spec.type is bool else spec.default
    notes = [f"One of {', '.join(spec.choices)}."] * bool(spec.choices)
    if default not in (None, ""):
        shown = f"{default:g}" if spec.type is float else default
        notes.append(f"Default {shown} {spec.unit}".rstrip() + ".")
    switch = {"nargs": "?", "const": "true"} if spec.type is bool else {}
    group.add_argument(
        f"--{spec.name.replace('_', '-')}",
        action=_ParameterAction,
        spec=spec,
        dest=_PREFIX + spec.name,
        default=argparse.SUPPRESS,
        metavar={bool: "true|false", int: "N", float: "X"}.get(spec.type, "TEXT"),
        help=" ".join([spec.help, *notes]).replace("%", "%%"),
        **switch,
    )


class _ParameterAction(argparse.Action):
    def __init__(self, *args: Any, spec: Spec, **options: Any) -> None:
        super().__init__(*args, **options)
        self._spec = spec

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        setattr(namespace, self.dest, self._spec.coerce(value.strip()))


class _PoseAction(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        # Also as one word, "1,2" or "1 2", and as pasted from Python: "(1, 2)".
        words = re.split(r"[,\s]\s*", value[0].strip()) if len(value) == 1 else value
        pose = as_pose([word.strip(" ,()[]") for word in words], str(flag))
        if abs(pose[2]) > MAX_PLAIN_YAW:
            warnings.warn(f"the yaw of {flag}, {pose[2]:g}, is read as radians", stacklevel=1)
        setattr(namespace, self.dest, pose)
