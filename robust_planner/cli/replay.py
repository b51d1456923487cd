"""Run a recorded bag through the planner, as the node would have seen it. Needs no ROS."""

from __future__ import annotations

import argparse
import contextlib
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from robust_planner.cli import options
from robust_planner.errors import InputError
from robust_planner.files import check_output, written_whole
from robust_planner.parameters import specs
from robust_planner.replay.bag import Bag
from robust_planner.replay.player import Attempt, Player
from robust_planner.replay.recording import recording
from robust_planner.replay.report import Baseline, Entry, Tolerances, entry_of, report_writer
from robust_planner.replay.topics import Roles, assign_roles
from robust_planner.session import Settings

_TOPICS = {
    "map_topic": "the OccupancyGrid; its patches are on TOPIC_updates",
    "goal_topic": "the PoseStamped goals",
    "tf_topic": "the transforms; static ones are on TOPIC_static",
    "plan_topic": "the recorded Path to set beside ours",
    "reward_topic": "an OccupancyGrid of rewards for spatial_network",
}
_SETTINGS = (
    "grid_kind",
    "footprint",
    "robot_base_frame",
    "transform_tolerance",
    "keep_route",
    "route_slack",
)
_MOST_LINES = 20


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    parser.usage = "%(prog)s BAG [--start X Y [YAW]] [--goal X Y [YAW]] [options]"
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder or file, or a ROS 1 bag")
    options.add_pose(parser, "--start", "the start while the bag has none", required=False)
    options.add_pose(parser, "--goal", "the goal while the bag has none", required=False)
    parser.add_argument("--report", metavar="FILE", help="save every plan as JSON")
    parser.add_argument(
        "--output", metavar="BAG", help="save the paths: NAME.mcap, NAME.bag or a rosbag2 folder"
    )
    options.add_plot(parser)
    parser.add_argument(
        "--baseline", metavar="REPORT", help="exit with 1 if a plan is worse than in this report"
    )
    topics = parser.add_argument_group("topics", "Found unless there are several; '' means none.")
    for name, text in _TOPICS.items():
        topics.add_argument(f"--{name.replace('_', '-')}", metavar="TOPIC", help=text)
    settings = [specs(Settings)[name] for name in _SETTINGS]
    options.add_parameters(parser, more=[*settings, *specs(Tolerances).values()])


def run(args: argparse.Namespace) -> int:
    """Replay, save what was asked for, and sum up."""
    values = options.read_parameters(args)
    tolerances = Tolerances(**{key: values.pop(key) for key in specs(Tolerances) if key in values})
    baseline = None if args.baseline is None else Baseline(args.baseline, tolerances)
    bag = Bag(args.bag)
    _check_outputs(args, bag)
    with bag:
        flags = {name: vars(args)[name] for name in _TOPICS if vars(args)[name] is not None}
        roles = assign_roles(bag.counts, flags, values, has_goal=args.goal is not None)
        print("reading", ", ".join(f"{topic} ({role})" for (topic, _), role in roles.items()))
        player = Player(bag, roles, values, args.start, args.goal)
        tally = _Tally()
        try:
            _replay(
                args,
                bag,
                roles,
                player,
                values,
                [tally.add, *([baseline.compare] if baseline else [])],
            )
        finally:
            for name, fault in bag.damage.items():
                warnings.warn(f"{name}: {fault}; replayed what could be read", stacklevel=1)
    for text, count in player.notes.items():
        print(f"note: {text}" + f" ({count} times)" * (count > 1))
    print(tally)
    return _verdict(baseline) if baseline else int(not tally.outcomes["success"])


def _check_outputs(args: argparse.Namespace, bag: Bag) -> None:
    taken: list[str | Path] = [bag.path, *filter(None, (args.params, args.baseline))]
    if bag.path.is_file() and bag.path.with_name("metadata.yaml").exists():
        taken.append(bag.path.parent)  # The file is one part of a recording.
    options.check_plot(args, *taken)
    outputs = [path for path in (args.report, args.output, args.plot) if path is not None]
    if len({check_output(path, taken) for path in outputs}) < len(outputs):
        raise InputError("--report, --output and --plot need different names")
    if (
        args.output
        and Path(args.output).is_file()
        and Path(args.output).suffix not in (".bag", ".mcap")
    ):
        raise InputError(f"cannot write the folder {args.output}: a file of that name exists")


def _replay(
    args: argparse.Namespace,
    bag: Bag,
    roles: Roles,
    player: Player,
    values: dict[str, Any],
    readers: list[Callable[[Entry], None]],
) -> None:
    """Play the bag, and pass each plan's entry to `readers` and to the outputs."""

    def about() -> dict[str, Any]:
        return {
            "bag": bag.path.resolve().name,
            "topics": {topic: role for (topic, _), role in roles.items()},
            "parameters": values,
            "damage": bag.damage,
            "notes": player.notes,
        }

    with contextlib.ExitStack() as drafts, contextlib.ExitStack() as files:
        output = picture = None
        if args.report is not None:
            draft = drafts.enter_context(written_whole(args.report))
            readers = [*readers, files.enter_context(report_writer(draft, about))]
        if args.output is not None:
            output = files.enter_context(
                recording(drafts.enter_context(written_whole(args.output)))
            )
        if args.plot is not None:
            from robust_planner.replay.picture import Picture

            picture = Picture()

        def attempts() -> Iterator[Attempt]:
            for record in _with_progress(bag.records(roles), sum(bag.counts[key] for key in roles)):
                yield from player.play(record)
                if output:
                    output.copy(record, from_ros1=bag.is_ros1)
            yield player.finish()

        for attempt in attempts():
            entry = entry_of(attempt, bag.start_ns)
            for read in readers:
                read(entry)
            for sink in filter(None, (output, picture)):
                sink.add(attempt)
        if picture and player.session.grid:
            planner = player.session.settings.planner
            picture.save(args.plot, player.session.grid, f"{planner} on {about()['bag']}")


def _with_progress(items: Iterator[Any], total: int) -> Iterator[Any]:
    if not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    return iter(tqdm(items, total=total, unit=" messages", leave=False))


class _Tally:
    """The figures of the last lines that are printed."""

    def __init__(self) -> None:
        self.outcomes: Counter[str] = Counter()
        self._first_failures: dict[str, Entry] = {}
        self._slowest = 0.0
        self._pairs = 0
        self._lengths = [0.0, 0.0]
        self._clearances = [float("inf")] * 2

    def add(self, entry: Entry) -> None:
        self.outcomes[entry["outcome"]] += 1
        self._slowest = max(self._slowest, entry["planning_time"])
        if entry["outcome"] != "success":
            self._first_failures.setdefault(entry["outcome"], entry)
        elif entry["recorded"]:
            self._pairs += 1
            for side, path in enumerate((entry, entry["recorded"])):
                self._lengths[side] += path["length"]
                self._clearances[side] = min(self._clearances[side], path["min_clearance"])

    def __str__(self) -> str:
        lines = [
            f"{self.outcomes['success']} of {self.outcomes.total()} plans succeeded; "
            f"the slowest took {self._slowest * 1e3:.1f} ms"
        ]
        lines += [
            f"  {self.outcomes[outcome]} {outcome}, first at {entry['time']:.2f} s: {entry['message']}"
            for outcome, entry in self._first_failures.items()
        ]
        if self._pairs:
            lines.append(f"beside {self._pairs} recorded plans:")
            lines += [
                f"  {name:9}{length / self._pairs:.2f} m long on average, at least {clearance:.2f} m clear"
                for name, length, clearance in zip(
                    ("ours", "recorded"), self._lengths, self._clearances, strict=True
                )
            ]
        return "\n".join(lines)


def _verdict(baseline: Baseline) -> int:
    regressions = baseline.regressions()
    print(f"{len(regressions) or 'no'} regressions against the baseline")
    for line in regressions[:_MOST_LINES]:
        print(f"  {line}")
    if len(regressions) > _MOST_LINES:
        print(f"  and {len(regressions) - _MOST_LINES} more")
    return int(bool(regressions))
