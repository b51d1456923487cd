"""Every release's documented programs and commands still run."""

import importlib.util
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest

import robust_planner as rp
from robust_planner.cli.main import main
from test import worlds
from test.released import RECORD, lines_of, run

PROGRAMS = sorted(RECORD.glob("*/*.py.txt"))
COMMANDS = lines_of("commands.txt")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_record_is_whole_and_holds_nothing_twice():
    assert Counter(program.parent.name for program in PROGRAMS) == {"44392b2": 13, "da8d6d3": 6}
    assert Counter(release for release, _ in COMMANDS) == {"44392b2": 9, "da8d6d3": 6}
    assert len({program.read_bytes() for program in PROGRAMS}) == len(PROGRAMS)
    assert len({line for _, line in COMMANDS}) == len(COMMANDS)


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda file: f"{file.parent.name}-{file.name}")
def test_its_python_runs(program, monkeypatch):
    monkeypatch.setattr(sys, "argv", [program.name])
    run(program)


def status_of(line):
    if importlib.util.find_spec("matplotlib") is None:
        line = line.partition(" --plot")[0]
    return main([*line.split(), "--time-limit", "60"])


@pytest.mark.parametrize("line", [line for _, line in COMMANDS if not line.startswith("replay")])
def test_its_commands_run(line):
    Path("goals.csv").write_text("x,y\n1.2,1.2\n14.4,5.2\n1.0,8.0\n13.6,1.2\n6.4,8.9\n")
    shutil.copytree(Path(rp.__file__).parent / "maps", "robust_planner/maps")
    assert status_of(line) == 0


def test_its_replay_commands_run_in_turn():
    pytest.importorskip("rosbags")
    from test.replay import bags

    Path("planner.yaml").write_text("robot_radius: 0.2\n")
    bags.write(Path("my_bag"), bags.drive())
    floor = bags.grid(worlds.floor(120, 120))
    floor.info.origin = bags.bare_pose(-3.0, -3.0)
    bags.write(Path("slam"), [(0.0, "/map", floor)], "mcap")
    next(Path("slam").glob("*.mcap")).rename("slam_run.mcap")
    for _, line in COMMANDS:
        if line.startswith("replay"):
            assert status_of(line) == 0, line
