import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import robust_planner as rp
from robust_planner.cli.main import COMMANDS
from robust_planner.maps import FOLDER, bundled_map
from robust_planner.registry import all_specs
from test import oracle

START, GOAL = (1.2, 1.2, 1.57), (14.4, 5.2, 1.57)
QUERY = "--start 1.2 1.2 1.57 --goal 14.4 5.2 1.57"
PLAN = f"plan office {QUERY}"


@pytest.fixture
def own_map(tmp_path):
    for name in ("office.yaml", "office.png"):
        shutil.copy(FOLDER / name, tmp_path)
    return tmp_path / "office.yaml"


@pytest.mark.parametrize("name", rp.PLANNER_NAMES)
def test_json_is_one_object_with_a_safe_path(run, own_map, name):
    status, out, _ = run(f"plan {own_map.name} {QUERY} --planner {name} --time-limit 60 --json")
    plan = json.loads(out, parse_constant=pytest.fail)
    poses = np.array(plan["poses"])
    assert status == 0
    assert set(plan) == {"poses", "length", "min_clearance", "details"}
    assert plan["details"]["planner"] == name
    assert (tuple(poses[0, :2]), tuple(poses[-1])) == (START[:2], GOAL)
    assert plan["length"] == pytest.approx(np.hypot(*np.diff(poses[:, :2].T)).sum())
    measured = oracle.clearance_along(bundled_map(), poses).min()
    assert 0.22 - 1e-6 <= plan["min_clearance"] <= measured + 1e-6


def test_flags_override_the_parameter_file_and_reach_the_planner(run):
    Path("robot.yaml").write_text("planner: wavefront\nrobot_radius: 0.3\nsafety_weight: 9")
    _, out, _ = run(f"{PLAN} --params robot.yaml --planner VCDP --safety_weight=0 --json")
    wanted = rp.make_planner("vcdp", robot_radius=0.3, safety_weight=0)
    assert json.loads(out)["poses"] == wanted.plan(bundled_map(), START, GOAL).poses.tolist()


@pytest.mark.parametrize("start", ["-8.6 -3.6", "-86e-1 -3.6 -0", "-8.6,-3.6", "(-8.6, -3.6, 0)"])
def test_ways_to_write_a_pose(run, start):
    _, out, _ = run(f"plan stockroom --start {start} --goal -8 -3 --json")
    assert json.loads(out)["poses"][0][:2] == [-8.6, -3.6]


def test_the_summary_says_when_the_goal_moved(run):
    status, out, _ = run("plan office --start 1.2 1.2 --goal 0.3 1.2")
    assert status == 0
    assert re.match(r"vcdp: 0\.\d\d m in \d+ poses", out)
    assert "note: the goal can't be had" in out


def test_warnings_stay_out_of_the_json(run, tmp_path):
    shutil.copy(FOLDER / "garden.png", tmp_path)
    Path("g.yaml").write_text((FOLDER / "garden.yaml").read_text().replace("0.196", "0.25"))
    _, out, err = run("plan g.yaml --start -3.66 -4.28 --goal 4.06 4.6 90 --json")
    assert json.loads(out)["length"] > 0
    assert re.search("warning: .*grey 205", err)
    assert "warning: the yaw of --goal, 90, is read as radians" in err


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("--start 2.9 6.9 --goal 1.2 1.2", "start_occupied"),
        ("--start 1.2 1.2 --goal 2.9 6.9", "goal_occupied"),
        ("--start -1 1 --goal 1.2 1.2", "start_outside_map"),
        ("--start 1.2 1.2 --goal 1e9 1", "goal_outside_map"),
        (f"{QUERY} --robot-radius 0.9", "no_path"),
        (f"{QUERY} --time-limit 0", "timeout"),
    ],
)
def test_no_plan_exits_with_1(run, arguments, reason):
    status, out, err = run(f"plan office {arguments} --json")
    assert (status, json.loads(out)["reason"]) == (1, reason)
    assert err.startswith(f"robust-planner: no plan ({reason}): ")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "usage:"),
        ("pln", "did you mean 'plan'?"),
        ("plan office --start 1 1", "--goal"),
        (f"plan absent.yaml {QUERY}", "absent.yaml: No such file"),
        (f"{PLAN} --planner vdcp", "did you mean 'vcdp'?"),
        (f"{PLAN} --safety-wieght 2", "did you mean '--safety-weight'?"),
        (f"{PLAN} --robot-radius -1", "robot_radius must be at least 0"),
        (f"{PLAN} --robot-radius 99", "the limit is"),
        (f"{PLAN} --planner flow_cut --width 0.1", "width"),
        (f"{PLAN} --params absent.yaml", "absent.yaml: No such file"),
        (f"{PLAN} --start nan 1", "--start must be finite"),
        (f"{PLAN} --goal 1 -inf", "--goal must be finite"),
        (f"{PLAN} --goal 1", "--goal must be (x, y) or (x, y, yaw)"),
        (f"{PLAN} --goal 1,5 2", "--goal must be (x, y) or (x, y, yaw)"),
    ],
)
def test_bad_input_exits_with_2(run, line, cause):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"check"}))
def test_help_has_a_flag_for_each_parameter(run, command):
    if command == "replay":
        pytest.importorskip("rosbags")
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert [name for name in all_specs() if f"--{name.replace('_', '-')} " not in out] == []


def test_plot_saves_a_picture_in_the_format_of_its_name(run):
    pytest.importorskip("matplotlib")
    assert run(f"{PLAN} --plot plan.PNG")[0] == run(f"{PLAN} --plot plan.svg")[0] == 0
    with Image.open("plan.PNG") as picture:
        assert picture.format == "PNG"
    assert "<svg" in Path("plan.svg").read_text()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("office.png", "would change the input"),
        ("a/b.png", "no folder"),
        ("b.pgn", "unknown format"),
    ],
)
def test_a_bad_plot_is_refused_before_planning(run, own_map, name, cause):
    pytest.importorskip("matplotlib")
    status, out, err = run(f"plan {own_map} {QUERY} --plot {name}")
    assert (status, out) == (2, "")
    assert cause in err
    assert rp.load_map(own_map) == bundled_map()


def test_without_matplotlib_only_the_plot_is_refused(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "robust_planner.plot", raising=False)
    assert run(PLAN)[0] == 0
    status, _, err = run(f"{PLAN} --plot plan.png")
    assert status == 2
    assert "'plot' extra" in err


def test_as_a_process_it_ends_quietly_when_its_reader_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "robust_planner.cli", *PLAN.split(), "--json"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
