"""The report, the baseline, the bag of paths, the picture and the progress bar."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from robust_planner.replay.recording import PLAN_TOPIC
from robust_planner.session import Session, read_poses
from test.replay import bags

# Wavefront's report on bags.drive() and RECORDED. Users keep such files, so never edit it.
SAMPLE = Path(__file__).with_name("report_v1.json")
RECORDED = (1.1, "/plan", bags.path([bags.START, (2.0, 0.8), bags.GOAL]))


@pytest.fixture
def bag(tmp_path):
    return bags.write(tmp_path / "drive", sorted([*bags.drive(), RECORDED], key=lambda e: e[0]))


@pytest.fixture
def baseline(tmp_path, replay, bag):
    file = tmp_path / "baseline.json"
    file.write_text(json.dumps(replay(bag).report))
    return file


def contents(folder):
    return {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")}


def test_a_stored_report_of_version_1_still_serves_as_a_baseline(replay, bag):
    same = replay(bag, "--baseline", SAMPLE, "--planner", "wavefront")
    assert same.status == 0, same.out
    worse = replay(bag, "--baseline", SAMPLE, "--planner", "wavefront", "--robot-radius", 0.45)
    assert worse.status == 1
    assert "at 2.00 s: longer" in worse.out


def test_a_footprint_that_comes_nearer_to_obstacles_is_a_regression(tmp_path, replay, bag):
    robot = "--footprint", "[[0.3, 0.1], [0.3, -0.1], [-0.3, -0.1], [-0.3, 0.1]]"
    report = replay(bag, *robot, "--plot", tmp_path / "drive.png").report
    report["plans"][0]["footprint_clearance"] += 0.1
    (tmp_path / "roomier.json").write_text(json.dumps(report))
    run = replay(bag, *robot, "--baseline", tmp_path / "roomier.json")
    assert run.status == 1
    assert "the footprint's clearance" in run.out


def test_a_new_report_has_every_field_of_the_stored_one_with_its_type(replay, bag):
    def types(record):
        return {key: type(value) for key, value in record.items()}.items()

    old, new = json.loads(SAMPLE.read_text()), replay(bag).report
    assert (new["format"], new["version"]) == (old["format"], old["version"])
    assert types(old) <= types(new)
    assert types(old["plans"][0]) <= types(new["plans"][0])
    assert types(old["plans"][0]["recorded"]) <= types(new["plans"][0]["recorded"])


def test_the_same_run_has_no_regression_even_after_a_json_tool_rounded_it(replay, bag, baseline):
    baseline.write_text(json.dumps(json.loads(baseline.read_text(), parse_int=float)), "utf-16")
    run = replay(bag, "--baseline", baseline, "--length-tolerance", 0, "--clearance-tolerance", 0)
    assert run.status == 0
    assert "no regressions" in run.out


@pytest.mark.parametrize(
    ("change", "line", "excuse"),
    [
        ("--planner bug1", "at 2.00 s: longer: ", "--length-tolerance 9 --clearance-tolerance 1"),
        (
            "--safety-weight 0 --wall-weight 0",
            "at 2.00 s: tighter: clearance ",
            "--clearance-tolerance 0.5 --length-tolerance 0.1",
        ),
        ("--robot-radius 0.49", "at 2.00 s: now fails (no_path): no corridor", None),
    ],
)
def test_a_worse_plan_is_a_regression_unless_tolerated(replay, bag, baseline, change, line, excuse):
    run = replay(bag, "--baseline", baseline, *change.split())
    assert run.status == 1
    assert line in run.out
    if excuse:
        assert replay(bag, "--baseline", baseline, *change.split(), *excuse.split()).status == 0


def test_a_missing_plan_is_a_regression_and_a_mended_one_is_not(tmp_path, replay, bag, baseline):
    shorter = bags.write(tmp_path / "shorter", bags.drive()[:-1])
    assert "at 3.00 s: no plan was attempted" in replay(shorter, "--baseline", baseline).out
    report = json.loads(baseline.read_text())
    report["plans"][2] |= {"outcome": "no_path", "length": None, "min_clearance": None}
    baseline.write_text(json.dumps(report))
    assert [replay(each, "--baseline", baseline).status for each in (bag, shorter)] == [0, 0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"plans": [', '"plans": ', "not JSON"),
        ('"plans": [', '"plans": ' + "[" * 100_000, "not JSON"),
        ('"format"', '"kind"', "not a report"),
        ('"version": 1', '"version": 2', "has version 2"),
        ('"plans"', '"plan"', "lists no plans"),
        ('"length": ', '"length": NaN, "was": ', "plan 0 lacks"),
    ],
    ids=range(6),
)
def test_a_bad_baseline_is_refused(tmp_path, replay, bag, old, new, words):
    (file := tmp_path / "bad.json").write_text(SAMPLE.read_text().replace(old, new))
    run = replay(bag, "--baseline", file)
    assert run.status == 2
    assert words in run.err


@pytest.mark.parametrize("kind", ["sqlite", "ros1"])
@pytest.mark.parametrize("name", ["out", "out.mcap", "out.db3", "out.bag"])
def test_the_output_has_the_paths_and_what_a_viewer_needs(tmp_path, replay, kind, name):
    run = replay(bags.write(tmp_path / "bag", bags.drive(), kind), "--output", tmp_path / name)
    with AnyReader([tmp_path / name]) as reader:
        assert {"/map", "/map_updates", "/tf", "/tf_static"} < set(reader.topics)
        written = [
            (time_ns, reader.deserialize(data, connection.msgtype))
            for connection, time_ns, data in reader.messages(reader.topics[PLAN_TOPIC].connections)
        ]
    for plan, (time_ns, path) in zip(run.plans, written, strict=True):
        assert (time_ns, path.header.frame_id) == (plan["time_ns"], "map")
        assert np.allclose([each.pose for each in read_poses(path)], plan["poses"])
    again = replay(tmp_path / name).plans
    assert [plan["recorded"]["length"] for plan in again] == pytest.approx(
        [plan["length"] for plan in run.plans]
    )


def test_the_picture_shows_our_paths_and_the_recorded_one(tmp_path, replay, bag):
    pytest.importorskip("matplotlib")
    picture = tmp_path / "replay.svg"
    assert replay(bag, "--plot", picture).status == 0
    assert all(label in picture.read_text() for label in ("recorded", "earlier plans", "last plan"))
    assert replay(bag, "--plot", picture, "--robot-radius", 2, "--plan-topic", "").status == 1
    assert "last plan" not in picture.read_text()


@pytest.mark.parametrize(
    "words",
    [
        "drive --output drive",
        "drive --report drive/metadata.yaml",
        "drive --report link/drive.db3",
        "drive/drive.db3 --report drive/metadata.yaml",
        "drive --baseline baseline.json --report baseline.json",
        "drive --output baseline.json",
        "drive --output same.bag --report same.bag",
        "drive --output missing/out.bag",
        "drive --plot picture.txt",
    ],
)
def test_no_output_replaces_an_input_or_another(tmp_path, monkeypatch, replay, baseline, words):
    monkeypatch.chdir(tmp_path)
    Path("link").symlink_to("drive")
    Path("report.json").unlink()
    before = contents(tmp_path)
    assert replay(*words.split()).status == 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["out", "out.mcap", "out.bag"])
def test_an_interrupted_replay_leaves_every_output_as_it_was(
    tmp_path, monkeypatch, replay, bag, name
):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Session, "feed_patch", interrupt)
    (tmp_path / "old.json").write_text("earlier")
    before = contents(tmp_path)
    run = replay(bag, "--report", tmp_path / "old.json", "--output", tmp_path / name)
    assert run.status == 130
    assert contents(tmp_path) == before


def test_progress_shows_on_a_terminal_only(monkeypatch, replay, bag):
    assert replay(bag).err == ""
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True)
    assert "replaying:   0%" in replay(bag).err
