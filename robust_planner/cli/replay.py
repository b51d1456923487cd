"""Run a recorded bag through the planner, as the node would have seen it. Needs no ROS."""

from __future__ import annotations

import argparse
import contextlib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from robust_planner.arrays import as_pose
from robust_planner.cli import options
from robust_planner.errors import InputError
from robust_planner.files import check_output, load_goals, written_whole
from robust_planner.parameters import specs
from robust_planner.replay.bag import Bag
from robust_planner.replay.definitions import Record
from robust_planner.replay.player import Player
from robust_planner.replay.recording import FILE_SUFFIXES, recording
from robust_planner.replay.report import Baseline, Entry, Tolerances, entry_of, report_writer
from robust_planner.replay.summary import Summary
from robust_planner.replay.topics import assign_roles
from robust_planner.replay.tracking import describe
from robust_planner.session import FramedPose, Settings

_TOPICS = {
    "map_topic": "the OccupancyGrid; its patches are on TOPIC_updates",
    "goal_topic": "the PoseStamped goals",
    "tf_topic": "the transforms; static ones are on TOPIC_static",
    "plan_topic": "the recorded Path to set beside ours",
    "reward_topic": "an OccupancyGrid of rewards for spatial_network",
    "covariance_topic": "the localiser's PoseWithCovarianceStamped, for the tracking error",
}
_SETTINGS = (
    "grid_kind",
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
    either = parser.add_mutually_exclusive_group()
    options.add_pose(either, "--goal", "the goal while the bag has none", required=False)
    either.add_argument(
        "--nearest", metavar="GOALS.csv", help="the same, as the cheapest of these to reach"
    )
    parser.add_argument(
        "--frame", default="", metavar="NAME", help="of --start and --goal, if not the grid's"
    )
    parser.add_argument("--report", metavar="FILE", help="save every plan as JSON")
    parser.add_argument(
        "--output", metavar="BAG", help="save the paths: a .mcap, .db3 or .bag, or a folder"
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
    start, goal = (pose and FramedPose(pose, args.frame) for pose in (args.start, args.goal))
    choice = [] if args.nearest is None else load_goals(args.nearest)
    nearest_of = [FramedPose(as_pose(each, "goal"), args.frame) for each in choice]
    flags = {name: vars(args)[name] for name in _TOPICS if vars(args)[name] is not None}
    bag, summary = Bag(args.bag, _with_progress), Summary()
    _check_outputs(args, bag)
    with bag:
        try:
            roles = assign_roles(bag.counts, flags, values, has_goal=bool(goal or nearest_of))
            print("reading", ", ".join(f"{topic} ({role})" for (topic, _), role in roles.items()))
            player = Player(bag, roles, values, start, goal, nearest_of)
            _replay(args, player, [summary.add, *([baseline.compare] if baseline else [])])
        finally:
            for name, fault in bag.damage.items():
                warnings.warn(f"{name}: {fault}; replayed what could be read", stacklevel=1)
    for text, count in player.notes.items():
        print(f"note: {text}" + f" ({count} times)" * (count > 1))
    print(summary)
    if measured := player.tracking.result():
        print(describe(measured))
    return _verdict(baseline) if baseline else int(not summary.outcomes["success"])


def _check_outputs(args: argparse.Namespace, bag: Bag) -> None:
    taken: list[str | Path] = [bag.path, *filter(None, (args.params, args.baseline, args.nearest))]
    if bag.path.is_file() and bag.path.with_name("metadata.yaml").exists():
        taken.append(bag.path.parent)  # The file is one part of a recording.
    options.check_plot(args, *taken)
    outputs = [path for path in (args.report, args.output, args.plot) if path is not None]
    if len({check_output(path, taken) for path in outputs}) < len(outputs):
        raise InputError("--report, --output and --plot need different names")
    if (
        args.output
        and (folder := Path(args.output)).suffix not in FILE_SUFFIXES
        and folder.exists()
    ):
        raise InputError(f"cannot write the folder {folder}: a file of that name exists")


def _replay(
    args: argparse.Namespace, player: Player, readers: list[Callable[[Entry], None]]
) -> None:
    """Play the bag, and pass each plan's entry to `readers` and to the outputs."""
    # All files are closed before any is moved into place, so a failure leaves none of them.
    with contextlib.ExitStack() as drafts, contextlib.ExitStack() as files:
        output = picture = None
        if args.report is not None:
            draft = drafts.enter_context(written_whole(args.report))
            readers = [*readers, files.enter_context(report_writer(draft, player.describe))]
        if args.output is not None:
            draft = drafts.enter_context(written_whole(args.output))
            output = files.enter_context(recording(draft, from_ros1=player.bag.is_ros1))
        if args.plot is not None:
            from robust_planner.replay.picture import Picture

            picture = Picture()

        for attempt in player.play(output.copy if output else lambda _: None):
            entry = entry_of(attempt, player.bag.start_ns)
            for read in readers:
                read(entry)
            if output:
                output.add(attempt)
            if picture:
                picture.add(attempt)
        if picture and player.session.grid:
            title = "{planner} on {bag}".format(**player.describe())
            picture.save(args.plot, player.session.grid, title)


def _with_progress(records: Iterator[Record], total: int | None) -> Iterable[Record]:
    if not sys.stderr.isatty():
        return records
    from tqdm import tqdm

    task = "surveying" if total is None else "replaying"
    bar: Iterable[Record] = tqdm(records, task, total, leave=False, unit=" messages")
    return bar


def _verdict(baseline: Baseline) -> int:
    regressions = baseline.regressions()
    print(f"{len(regressions) or 'no'} regressions against the baseline")
    for line in regressions[:_MOST_LINES]:
        print(f"  {line}")
    if len(regressions) > _MOST_LINES:
        print(f"  and {len(regressions) - _MOST_LINES} more")
    return int(bool(regressions))
