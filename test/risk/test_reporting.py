"""Where a plan's risk shows: tours, kept routes, layers, markers, pictures and the command line."""

import json
import re

import numpy as np
import pytest
from PIL import Image

import robust_planner as rp
from robust_planner import tours
from robust_planner.cli.main import main
from robust_planner.plan import RISK_LAYERS
from robust_planner.routes.active import Leg
from robust_planner.routes.following import is_blocked
from robust_planner.routes.keeping import plan_keeping
from robust_planner.session.drawing import drawings
from test.risk.floors import GOAL, START, floor, line, takes_the_narrow_door, two_doors

ONE_DOOR = floor(10, 4, (5, 0, 5.2, 1.6), (5, 2.4, 5.2, 4))
DOOR = 5.1, 2


def test_a_tour_has_the_risk_of_all_its_legs_and_max_risk_covers_them_all():
    planner, goals = rp.make_planner(tracking_error=0.1), [(3, 3, 0), GOAL, START]
    tour = tours.plan_through(planner, ONE_DOOR, START, goals)
    risk, legs = tour.details["collision_risk"], tour.details["legs"]
    assert risk == pytest.approx(planner.risk(ONE_DOOR, tour.poses).chance, rel=0.03)
    assert len(tour.details["step_risks"]) == len(tour.poses) - 1
    assert tour.details["riskiest_place"] == pytest.approx(DOOR, abs=0.15)
    assert max(leg["collision_risk"] for leg in legs) < 0.7 * risk
    with planner.overriding(max_risk=0.7 * risk), pytest.raises(rp.PlanningError, match="leg 3"):
        tours.plan_through(planner, ONE_DOOR, START, goals)


def test_a_kept_route_has_its_own_risk_and_is_left_if_that_is_too_high():
    grid, planner = two_doors(4, 1.0), rp.make_planner(tracking_error=0.1)
    old = planner.certify(grid, line(START[:2], GOAL[:2]))
    ending = {"goal_moved": 0.0, "goal_turned": 0.0, "partial": False}
    legs = [Leg(GOAL, rp.Plan(old.poses, old.length, old.min_clearance, old.details | ending))]
    narrower = two_doors(4, 0.8)

    def replan(start):
        return plan_keeping(planner, planner.request(narrower, start, GOAL), [GOAL], legs, 100)[0]

    kept = replan((2.1, 2, 0))
    assert kept.details["kept_route"]
    assert kept.details["collision_risk"] > 5 * old.details["collision_risk"]
    assert not is_blocked(planner, narrower, legs[0])
    with planner.overriding(max_risk=0.03):
        assert is_blocked(planner, narrower, legs[0])
        assert not takes_the_narrow_door(replan(START))


def test_the_path_is_coloured_where_the_risk_lies(tmp_path):
    plan = rp.make_planner(tracking_error=0.1).plan(ONE_DOOR, START, GOAL)
    drawn = [each for each in drawings(plan.layers()) if each.name in RISK_LAYERS]
    assert [each.rgba[:3] for each in drawn][-1] == [*RISK_LAYERS.values()][-1][1]
    assert max(np.linalg.norm(each.points - DOOR, axis=1).max() for each in drawn) < 0.6
    assert rp.make_planner().plan(ONE_DOOR, START, GOAL).risk_layers() == []

    pytest.importorskip("matplotlib")
    from robust_planner.plot import plot_plan

    plot_plan(tmp_path / "plan.png", ONE_DOOR, plan)
    pixels = np.asarray(Image.open(tmp_path / "plan.png").convert("RGB")) / 255
    above_the_legend = pixels[: len(pixels) * 3 // 4]
    assert (np.abs(above_the_legend - drawn[-1].rgba[:3]).max(axis=2) < 0.03).any()


@pytest.mark.parametrize("command", ["plan", "compare"])
def test_the_command_line_prints_the_risk_only_with_a_tracking_error(command, tmp_path, capsys):
    Image.fromarray(np.where(ONE_DOOR.data[::-1], 0, 254).astype(np.uint8)).save(tmp_path / "m.png")
    about = {"image": "m.png", "resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    about |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (tmp_path / "m.yaml").write_text(json.dumps(about))
    words = [command, str(tmp_path / "m.yaml"), "--start", "2", "2", "--goal", "8", "2"]
    words += ["--time-limit", "60", *["--planners", "vcdp"] * (command == "compare")]
    assert main(words) == 0
    assert "risk" not in capsys.readouterr().out
    assert main([*words, "--tracking-error", "0.1"]) == 0
    [percent] = re.findall(r"([\d.]+)%", capsys.readouterr().out)
    expected = rp.make_planner(tracking_error=0.1).plan(ONE_DOOR, START, GOAL)
    assert float(percent) == pytest.approx(100 * expected.details["collision_risk"], abs=0.01)
