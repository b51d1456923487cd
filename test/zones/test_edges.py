"""Zones and the speed filter in a session, the plugin and the command line."""

import json
import math

import pytest

import robust_planner as rp
from robust_planner.cli.main import main
from robust_planner.maps import STOCKROOM_ZONES
from robust_planner.plugin import Instance
from robust_planner.session import FramedPose, Session
from robust_planner.session.speed_filter import FilterInfo, SpeedFilter
from test.session import messages
from test.zones.sites import AISLE, CART, floor, lane, ring, zone_set

START, GOAL = (1.0, 1.0, 0.0), (11.0, 1.0, 0.0)


def session_on(grid, **values):
    session = Session({"time_limit": 60, **values}, clock=messages.Clock())
    session.feed_grid(messages.grid(grid.data))
    return session


def plan(session):
    return session.plan_through([FramedPose(GOAL)], FramedPose(START)).plan


def test_a_new_set_blocks_a_kept_route_and_a_bad_one_changes_nothing():
    session = session_on(ring(), zones=zone_set(lane(AISLE)))
    assert plan(session).length < 11
    session.configure({"zones": zone_set(lane(AISLE, math.pi))})
    assert session.is_blocked()
    for bad in {"zones": zone_set(lane(AISLE, 180))}, {"planner": "wavefront"}:
        with pytest.raises(rp.InputError):
            session.configure(bad)
    assert plan(session).length > 15
    session.configure({"zones": ""})
    assert plan(session).length < 11


@pytest.mark.parametrize(
    ("info", "limit"),
    [
        ((1, 0, 0.2), 0.1),
        ((1, 100, -0.5), 0.25),
        ((2, 0.1, 0.001), 0.2),
        ((1, 0, 2), 0.5),
        ((2, 1, -1), 0.5),
    ],
)
def test_a_mask_in_its_own_frame_slows_the_robot(info, limit):
    session = session_on(floor(12, 2))
    session.feed_transforms(messages.transform("map", "site", (9, -1, math.pi / 2)), static=True)
    mask = rp.Grid([[0] * 4, *[[100] * 4] * 3, [-1] * 4], resolution=1.0)
    session.feed_speed_filter(SpeedFilter(FilterInfo(*info), mask, "site"))
    assert plan(session).arrival_times[-1] == pytest.approx(7 / 0.5 + 3 / limit, rel=0.01)
    parameters = session.configured_planner().parameters
    session.feed_speed_filter(SpeedFilter(FilterInfo(*info), mask, "site"))
    assert session.configured_planner().parameters is parameters, "would drop the kept route"


def test_the_plugin_reads_a_mask_and_draws_the_zones():
    def ask(mask):
        return instance.plan(
            costs=(ring().data.astype("u1") // 100 * 254).tobytes(),
            shape=(140, 240),
            resolution=0.05,
            origin=(0.0, 0.0),
            frame="map",
            footprint=CART,
            poses=[START, GOAL],
            speed_mask=mask,
            now_ns=0,
            is_later_leg=False,
            cancel=instance.new_token(),
        ).poses

    instance, cells = Instance({"time_limit": 60.0}), (bytes([10] * 3), (1, 3), 2.0, [3, 0, 0])
    assert ask(((1, 0.0, 1.0), *cells))[:, 1].max() > 5
    assert ask(None)[:, 1].max() < 2
    assert ask(((0, 0.0, 1.0), *cells))[:, 1].max() < 2
    assert "speed mask was ignored" in instance.take_log()[-1][1]
    instance.apply({"zones": str(STOCKROOM_ZONES), "allow_partial": True})
    ask(None)
    assert "one-way lanes" in [drawing.name for drawing in instance.drawings()]


def test_the_command_line_plans_and_plots_with_the_bundled_set(capsys, tmp_path):
    query = ["plan", "stockroom", "--start", "-2", "2.2", "--goal", "-5", "2.2", "--json", "--plot"]
    assert main([*query, str(tmp_path / "plan.svg"), "--zones", str(STOCKROOM_ZONES)]) == 0
    assert json.loads(capsys.readouterr().out)["length"] > 14
    assert "one-way lanes" in (tmp_path / "plan.svg").read_text()
