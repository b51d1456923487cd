"""Say what a Nav2 parameter file needs so that its robot drives our paths.

The exit status is 0 if nothing is wrong, 1 if something is, and 2 if the file can't be read.
"""

from __future__ import annotations

import argparse
import json
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from robust_planner.advice.robot import block_for, describe, planner_of
from robust_planner.advice.rules import correct
from robust_planner.advice.stack import DISTROS, Finding, Stack
from robust_planner.cli import options
from robust_planner.cli.output import FOUND_FAULTS
from robust_planner.errors import InputError
from robust_planner.files.text import as_path, blamed_on
from robust_planner.parameters import CommonParameters, specs
from robust_planner.pipeline import Planner

_USUAL_ERROR = 0.05
_MOST_DOORS = 8


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    add = parser.add_argument
    add("file", metavar="NAV2_PARAMS.yaml", help="the file that you launch Nav2 with")
    add("--distro", type=str.lower, choices=DISTROS, help="default: ROS_DISTRO, or else a guess")
    add("--namespace", default="", help="the robot's, if the file is for several")
    add("--arg", action="append", default=[], metavar="NAME:=VALUE", help="for a $(var NAME)")
    add("--map", help="draw where the robot can go on this map_server YAML file, or bundled map")
    add("--plot", metavar="FILE", help="where to save that picture; default: reach.png")
    add(
        "--tracking-error",
        metavar="X",
        help=f"for the risky doors, in metres; default: the planner's, or else {_USUAL_ERROR}",
    )


def run(args: argparse.Namespace) -> int:
    """Check, print and draw."""
    if args.map is None and (args.plot or args.tracking_error):
        raise InputError("--plot and --tracking-error need --map")
    if malformed := [each for each in args.arg if ":=" not in each]:
        raise InputError(f"--arg must be NAME:=VALUE, not '{malformed[0]}'")
    with blamed_on(args.file):
        arguments = dict(each.split(":=", 1) for each in args.arg)
        stack = Stack(as_path(args.file), args.distro, args.namespace, arguments)
        correct(stack)
        planner, block = planner_of(stack), block_for(stack.planner)
    survey = [] if args.map is None else list(_survey(args, planner))

    when = "Once the findings are applied, the" if stack.findings else "The"
    _say(f"{when} plugin plans with {planner.name} for {describe(planner)}.")
    print("\nPaste this under planner_server, in place of the block of that name:\n")
    print(f"    {stack.planner.id}:")
    for name, value in block.items():
        print(f"      {name}: {_as_yaml(value)}")
    _print_findings(list(stack.findings.values()), stack.distro.title())
    for note in dict.fromkeys(stack.notes):
        _say(f"Note: {note}")
    for line in survey:
        print(line)
    return FOUND_FAULTS if stack.findings else 0


def _print_findings(findings: list[Finding], distro: str) -> None:
    print(f"\nOn {distro}, set these:" if findings else f"\nNothing is wrong for {distro}.")
    for reason in dict.fromkeys(finding.reason for finding in findings):
        print()
        _say(reason, "  ")
        for node, key, value, _ in (each for each in findings if each.reason == reason):
            print(f"    {node}  {key}: {_as_yaml(value)}")


def _survey(args: argparse.Namespace, planner: Planner[Any]) -> Iterator[str]:
    """Draw the picture, and yield the lines that go with it."""
    from robust_planner.advice.picture import plot_reach
    from robust_planner.advice.reach import RISKY, reach_of

    error = args.tracking_error or planner.parameters.tracking_error or _USUAL_ERROR
    error = specs(CommonParameters)["tracking_error"].coerce(error)
    grid, args.plot = options.read_map(args), args.plot or "reach.png"
    options.check_plot(args, args.file)
    reach = reach_of(planner, grid, error)
    title = f"Where the robot can go, with a tracking error of {error:g} m"
    plot_reach(args.plot, grid, reach, planner.robot.footprint, title)

    reached, fits = np.cumsum([reach.reached.sum(), reach.cut_off.sum()]) * grid.resolution**2
    yield f"\nThe robot can reach {reached:.1f} of the {fits:.1f} square metres where it fits."
    risk = f"Doors with a risk over {RISKY:.0%} at a tracking error of {error:g} m"
    for heading, doors in ("Doors that it can't pass", reach.closed), (risk, reach.risky):
        yield f"{heading}: {len(doors)}"
        for (x, y), width, _ in doors[:_MOST_DOORS]:
            yield f"  {width:.2f} m wide at ({x:.2f}, {y:.2f})"
        if doors[_MOST_DOORS:]:
            yield f"  and {len(doors) - _MOST_DOORS} more"
    yield f"The picture is {args.plot}"


def _as_yaml(value: Any) -> str:
    """Write a value so that ROS reads it in its own type. JSON is YAML too."""
    return json.dumps(value, ensure_ascii=False)


def _say(text: str, indent: str = "") -> None:
    print(textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent))
