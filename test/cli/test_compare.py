import json
import re
from pathlib import Path

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.maps import bundled_map
from test import oracle
from test.cli.test_plan import QUERY

COMPARE = f"compare office {QUERY} --time-limit 60"


def test_the_table_has_a_row_for_each_planner(run):
    status, out, _ = run(COMPARE)
    header, *rows = (re.split(r"\s{2,}", line) for line in out.splitlines())
    assert status == 0
    assert header[1:5] == ["length", "least clearance", "mean clearance", "tightest turn"]
    assert [row[0] for row in rows] == list(rp.PLANNER_NAMES)
    assert {len(row) for row in rows} == {len(header)}


def test_the_figures_agree_with_an_independent_measure(run):
    steering = "--turning-radius 0.5 --steering-reserve 0"
    _, out, _ = run(f"{COMPARE} --planners dubins,wavefront {steering} --json")
    plans = json.loads(out)
    for plan in plans.values():
        clearance = oracle.clearance_along(bundled_map(), np.array(plan["poses"]))
        assert plan["mean_clearance"] == pytest.approx(clearance.mean(), rel=0.01)
        assert plan["min_clearance"] == pytest.approx(clearance.min(), abs=0.05)
    assert plans["dubins"]["tightest_turn"] == pytest.approx(0.5, rel=0.01)
    assert plans["wavefront"]["tightest_turn"] < 0.1


def test_a_path_of_one_pose_has_no_turn(run):
    status, out, _ = run("compare office --start 1.2 1.2 --goal 1.2 1.2 --planners vcdp")
    assert status == 0
    assert re.search(r"vcdp +0\.00 m +1\.\d\d m +1\.05 m +none", out)


def test_planners_that_fail_are_rows_and_panels_beside_the_others(run):
    pytest.importorskip("matplotlib")
    flags = "--planners flow_cut dubins vcdp --width 0.1 --position-tolerance 0.7"
    status, out, _ = run(f"{COMPARE} {flags} --plot all.svg")
    assert status == 0
    assert re.search(r"flow_cut +bad_input: .*\ndubins +no_path: .*\nvcdp +\d", out)
    assert Path("all.svg").read_text().count('<g id="axes_') == 3


def test_it_fails_only_if_every_planner_does(run):
    assert run(f"{COMPARE} --goal 2.9 6.9")[0] == 1
    assert run(f"{COMPARE} --robot-radius 99")[0] == 2
    assert "did you mean 'dubins'?" in run(f"{COMPARE} --planners dubin")[2]
