"""Picks the subcommand, and turns failures into messages and exit statuses.

A subcommand is a line in COMMANDS and a module of that name with two functions:
`configure(parser)` adds its arguments, and `run(args)` returns the exit status.
"""

from __future__ import annotations

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from robust_planner import __version__
from robust_planner.cli.output import BAD_INPUT, INTERRUPTED, NO_PLAN, PIPE_CLOSED
from robust_planner.errors import InputError, PlanningError, did_you_mean

PROGRAM = "robust-planner"
COMMANDS = {
    "check": "say what a Nav2 parameter file needs so that its robot drives our paths",
    "plan": "plan one path on a map",
    "compare": "run the planners side by side on one query",
    "tour": "visit many goals in a good order",
    "replay": "run a recorded bag through the planner",
}
_EXTRAS = {"matplotlib": "plot"} | dict.fromkeys(("rosbags", "tqdm", "lz4", "backports"), "replay")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except PlanningError as error:
        return _fail(NO_PLAN, f"no plan ({error.reason}): {error}")
    except InputError as error:
        return _fail(BAD_INPUT, f"error: {error}")
    except ImportError as error:
        package = (error.name or "").partition(".")[0]
        if package not in _EXTRAS:
            raise
        remedy = f"install it, or this package's '{_EXTRAS[package]}' extra"
        return _fail(BAD_INPUT, f"error: this needs {package}; {remedy}")
    except MemoryError:
        return _fail(BAD_INPUT, "error: out of memory; crop the map or use coarser cells")
    except KeyboardInterrupt:
        return _fail(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        # Python flushes once more as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    return status


def _run(words: list[str]) -> int:
    if not words or words[0].startswith("-"):
        overview = _overview()
        overview.parse_args(words)
        overview.print_help(sys.stderr)
        return BAD_INPUT
    name = words[0]
    if name not in COMMANDS:
        raise InputError(f"unknown command '{name}'; {did_you_mean(name, COMMANDS)}")
    command = importlib.import_module(f"robust_planner.cli.{name}")
    parser = argparse.ArgumentParser(
        prog=f"{PROGRAM} {name}", description=command.__doc__, allow_abbrev=False
    )
    command.configure(parser)
    args, unknown = parser.parse_known_args([_normalised(word) for word in words[1:]])
    if unknown:
        word = unknown[0].partition("=")[0].strip()
        flags = set(re.findall(r"--[a-z][\w-]+", parser.format_help()))
        hint = f"; {did_you_mean(word, flags)}" if word.startswith("-") else ""
        raise InputError(f"unknown argument '{word}'{hint}")
    return int(command.run(args))


def _normalised(word: str) -> str:
    """Let a flag be spelt as its parameter is, and keep argparse from taking -1e-3 for a flag."""
    if word.startswith("--"):
        flag, equals, value = word.partition("=")
        return flag.replace("_", "-") + equals + value
    return f" {word}" if re.match(r"-(\.?\d|inf$|nan$)", word) else word


def _overview() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=PROGRAM,
        description="Global path planners that state their margin and check it.",
        epilog="Exit status: 0 on success, 1 for no plan or a failed check, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"{PROGRAM}: warning: {message}", file=sys.stderr)


def _fail(status: int, message: str) -> int:
    print(f"{PROGRAM}: {message}", file=sys.stderr)
    return status
