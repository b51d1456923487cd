"""The requests about a path's ends, from the command line."""

import json
from pathlib import Path

START = "office --start 1.2 1.2 1.57 --time-limit 60"


def test_the_nearest_of_a_file_of_goals_is_named(run):
    Path("goals.csv").write_text("x,y\n14.4,5.2\n40,2\n1.0,8.0\n")
    status, out, _ = run(f"plan {START} --nearest goals.csv")
    assert (status, "goal 3 of 3, at (1.00, 8.00)" in out) == (0, True)
    assert (
        json.loads(run(f"plan {START} --nearest goals.csv --json")[1])["details"]["goal_index"] == 2
    )
    assert run(f"plan {START} --nearest goals.csv --goal 1 8")[0] == 2
    assert run(f"plan {START} --nearest missing.csv")[0] == 2


def test_a_partial_path_and_a_start_in_a_wall_are_noted(run):
    assert run(f"plan {START} --goal 40 2")[0] == 1
    assert "note: the path is partial" in run(f"plan {START} --goal 40 2 --allow-partial")[1]
    _, out, _ = run("plan office --start 0.13 1.2 --goal 1.2 1.2 --start-tolerance 0.1")
    assert "inside an obstacle" in out


def test_a_tour_in_the_order_given_ends_at_the_last_goal_in_reach(run):
    Path("goals.csv").write_text("x,y\n14.4,5.2\n1.0,8.0\n7.4,3.3\n13.6,1.2\n")
    assert run("tour office goals.csv --in-order --time-limit 60")[0] == 1
    line = "tour office goals.csv --start 1.2 1.2 --time-limit 60 --allow-partial"
    details = json.loads(run(f"{line} --in-order --json")[1])["details"]
    assert (details["order"], details["partial"], details["last_reached_index"]) == (
        [0, 1],
        True,
        1,
    )
    status, out, _ = run(line)
    assert (status, "3 goals" in out, "skipped goal 3" in out) == (0, True, True)
    Path("goals.csv").write_text("x,y\n40,2\n")
    assert "partial" in run(line)[1]
    Path("goals.csv").write_text("x,y\n1.0,8.0\n40,2\n")
    assert "partial" in run(f"{line} --in-order")[1]


def test_a_robot_that_may_slide_keeps_its_heading_for_a_step_aside(run):
    line = f"plan {START} --goal 1.6 1.2 1.57 --allow-sideways"
    assert {round(yaw, 3) for _, _, yaw in json.loads(run(f"{line} --json")[1])["poses"]} == {1.57}
    assert run(f"{line} --turn-in-place false")[0] == 2
