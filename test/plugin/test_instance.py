"""The plugin's Python half, called as the bridge calls it."""

import gc
import weakref

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.grid import Terrain, memory
from robust_planner.plugin import Instance
from robust_planner.plugin.costmap import CostmapReader
from robust_planner.registry import all_specs
from robust_planner.tours import plan_through
from test import oracle
from test.nav2.scenes import MAIN_PLANNERS
from test.session.test_live_robot import LOADED, nav2_disc

START, GOAL = (1.0, 3.0, 0.0), (9.0, 3.0, 0.0)
DISC = nav2_disc(0.22, 0.01)
CART = np.array([[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]])


def costs(*boxes):
    """Nav2's costs for 10 m by 6 m, with boxes (x0, y0, x1, y1, cost) in metres."""
    cells = np.zeros((120, 200), np.uint8)
    for *box, cost in boxes:
        x0, y0, x1, y1 = (round(each / 0.05) for each in box)
        cells[y0:y1, x0:x1] = cost
    return cells


def ask(instance, cells, *poses, footprint=DISC, later=False, seconds=100):
    return instance.plan(
        costs=cells.tobytes(),
        shape=cells.shape,
        resolution=0.05,
        origin=(0.0, 0.0),
        frame="map",
        footprint=footprint.tolist(),
        poses=poses or (START, GOAL),
        now_ns=seconds * 10**9,
        is_later_leg=later,
        cancel=instance.new_token(),
    )


def declared(instance):
    return {name: value for name, value, *_ in instance.declarations()}


def test_costs_are_read_on_the_scale_that_nav2_publishes():
    grid = CostmapReader().read(bytes([0, 1, 2, 4, 128, 252, 253, 254, 255]), (1, 9), 0.05, (0, 0))
    assert grid.data.tolist() == [[0, 1, 1, 2, 50, 98, 99, 100, -1]]


def test_a_changed_costmap_reads_as_a_new_one_and_an_unchanged_one_is_the_same_grid():
    rng, reader, cells = np.random.default_rng(0), CostmapReader(), costs()
    for step in range(20):
        cells[tuple(rng.integers(100, size=(2, step % 4)))] = rng.integers(256)
        arguments = cells.tobytes(), cells.shape, 0.05, (step // 7, 0.0)
        grid = reader.read(*arguments)
        assert grid == CostmapReader().read(*arguments)
        assert reader.read(*arguments) is grid


def test_every_planner_parameter_is_declared_with_nav2s_defaults_and_names():
    values = declared(Instance({"tolerance": 1, "max_planning_time": 5.0}))
    assert set(all_specs()) - set(values) <= {"robot_radius", "footprint"}
    assert values["allow_unknown"] is True
    assert (values["tolerance"], values["goal_tolerance"], values["time_limit"]) == (1.0, 1.0, 5.0)
    assert isinstance(values["tolerance"], float)


@pytest.mark.parametrize("planner", rp.PLANNER_NAMES)
def test_what_was_declared_configures_the_same_plugin_again(planner):
    first = declared(Instance({"planner": planner, "minimum_turning_radius": 0.7}))
    second = Instance(first)
    assert declared(second) == first
    assert all(level == 0 for level, _ in second.take_log())


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"planner": "vdcp"}, "did you mean 'vcdp'"),
        ({"tolerance": -1.0}, "tolerance must be at least 0"),
        ({"tolerance": 0.1, "goal_tolerance": 0.2}, "one parameter"),
        ({"safety_weight": None}, "cannot be deleted"),
        ({"planner": "flow_cut", "width": 0.3}, "width"),
    ],
)
def test_a_bad_value_is_refused_with_the_reason(changes, reason):
    instance = Instance({})
    ask(instance, costs())
    assert reason in instance.refusal(changes)
    assert ask(instance, costs()).status.values["planner"] == "vcdp"


def test_a_corridor_need_fit_only_the_costmaps_robot():
    instance = Instance({"planner": "flow_cut", "width": 0.3})
    assert ask(instance, costs(), footprint=nav2_disc(0.1, 0.01)).code == ""


def test_a_change_shows_in_the_next_path():
    instance, covered = Instance({}), costs((8.9, 2.9, 9.1, 3.1, 254))
    assert ask(instance, covered).status.level == 1
    assert instance.complete({"tolerance": 0}) == {"tolerance": 0.0, "goal_tolerance": 0.0}
    instance.apply({"tolerance": 0})
    reply = ask(instance, covered)
    assert (reply.code, reply.status.values["outcome"]) == ("NO_VALID_PATH", "goal_occupied")
    instance.apply({"specific_error_codes": True})
    assert ask(instance, covered).code == "GOAL_OCCUPIED"


def test_the_robot_is_the_costmaps_at_each_request():
    instance, door = Instance({}), costs((5, 0, 5.1, 2.55, 254), (5, 3.45, 5.1, 6, 254))
    reply = ask(instance, door)
    assert reply.status.values["margin"] == "0.23"
    grid = rp.Grid((door == 254) * 100)
    assert oracle.clearance_along(grid, reply.poses).min() >= 0.23 - 1e-6
    assert ask(instance, door, footprint=LOADED).code == "NO_VALID_PATH"
    assert ask(instance, door).code == ""
    instance.apply({"footprint_padding": 0.25})
    assert ask(instance, door).code == "NO_VALID_PATH"


@pytest.mark.parametrize("keep_route", [True, False])
def test_each_leg_keeps_its_side_of_an_obstacle_while_they_are_asked_for_in_turn(keep_route):
    instance, sides = Instance({"keep_route": keep_route}), set()
    for step in range(8):
        # The blocks lean one way and then the other, as a costmap's noise makes them.
        lean = 0.05 * (-1) ** step
        cells = costs(*((x, 2.5 + lean, x + 1, 3.5 + lean, 254) for x in (2.5, 6.5)))
        first = ask(instance, cells, START, (5.0, 3.0, 0.0), seconds=step)
        second = ask(instance, cells, tuple(first.poses[-1]), GOAL, later=True, seconds=step)
        assert (second.poses[0, :2] == first.poses[-1, :2]).all()
        sides.add(tuple(leg.poses[:, 1].mean() > 3 for leg in (first, second)))
    assert len(sides) == (1 if keep_route else 2)


def test_a_fault_fails_one_request_with_its_message(monkeypatch):
    instance = Instance({})
    with monkeypatch.context() as patched:
        patched.setattr(rp.Planner, "plan", lambda *_, **__: 1 / 0)
        reply = ask(instance, costs())
    assert (reply.code, reply.status.level) == ("UNKNOWN", 2)
    assert "ZeroDivisionError" in reply.status.message
    assert "Traceback" in instance.take_log()[-1][1]
    assert not instance.drawings()
    assert ask(instance, costs((4, 2, 5, 4, 254))).code == ""
    assert instance.drawings()


def tour(instance, cells, start, *goals, seconds=100):
    """Ask for the legs in turn, as planner_server does, and return the replies up to a failure."""
    replies = []
    for goal in goals:
        replies.append(ask(instance, cells, start, goal, later=bool(replies), seconds=seconds))
        if replies[-1].code:
            break
        start = tuple(replies[-1].poses[-1])
    return replies


def length(replies):
    return sum(float(reply.status.values["length"]) for reply in replies)


@pytest.mark.parametrize("planner", MAIN_PLANNERS)
def test_a_robot_just_inside_a_keep_out_zone_leaves_it_as_with_navfn(planner):
    reply = ask(Instance({"planner": planner}), costs((0, 0, 1.05, 6, 254)))
    assert reply.poses[:, 0].min() >= START[0]
    assert "0.05 m inside an obstacle" in reply.status.message


@pytest.mark.parametrize(
    ("given", "heading"),
    [
        ({"use_final_approach_orientation": True, "goal_heading_mode": "DEFAULT"}, "any"),
        ({"goal_heading_mode": "BIDIRECTIONAL"}, "either"),
        ({"goal_heading_mode": "ALL_DIRECTION"}, "any"),
    ],
)
def test_nav2s_ways_to_free_the_heading_work(given, heading):
    instance = Instance(given | {"planner": "dubins"})
    values = declared(instance)
    assert (values["goal_heading"], values["waypoint_heading"]) == (heading, heading)
    assert declared(Instance(values)) == values
    assert length([ask(instance, costs(), START, (8.0, 3.0, np.pi))]) < 7.05
    instance.apply(instance.complete({"goal_heading_mode": "DEFAULT"}))
    assert length([ask(instance, costs(), START, (8.0, 3.0, np.pi))]) > 8


def test_waypoints_are_told_from_the_last_goal_once_the_request_is_repeated():
    instance = Instance({"planner": "dubins", "waypoint_heading": "any"})
    goals = [(3.5, 3.0, np.pi), (6.0, 3.0, np.pi), GOAL]
    assert length(tour(instance, costs(), START, *goals)) > 10
    for left in (goals, goals[1:]):
        replies = tour(instance, costs(), START, *left)
        assert length(replies) < 8.05
        assert replies[-1].poses[-1].tolist() == list(GOAL)


@pytest.mark.parametrize("planner", MAIN_PLANNERS)
def test_a_partial_path_is_marked_and_fails_before_the_robot_gets_to_its_end(planner):
    instance, far = Instance({"planner": planner, "allow_partial": True}), (40.0, 3.0, 0.0)
    reply = ask(instance, costs(), START, far)
    assert reply.poses[-1, 0] > 9
    assert "partial" in instance.take_log()[-1][1]
    reply = ask(instance, costs(), (8.5, 3.0, 0.0), far)
    assert reply.code == "NO_VALID_PATH"
    assert "partial_stop_distance" in reply.status.message


def test_a_partial_tour_ends_at_the_last_goal_that_can_be_reached():
    instance, cells = Instance({"allow_partial": True}), costs((7, 0, 7.2, 6, 254))
    goals = [(3.0, 4.0, 0.0), (5.0, 2.0, 0.0), GOAL, (2.0, 2.0, 0.0)]
    replies = tour(instance, cells, START, *goals)
    assert [reply.code for reply in replies] == [""] * 4
    assert [reply.poses.tolist() for reply in replies[2:]] == [[list(goals[1])]] * 2
    assert replies[-1].status.level == 1
    assert tour(instance, cells, (4.0, 2.0, 0.0), *goals[1:])[-1].code == "NO_VALID_PATH"
    beyond = tour(instance, costs(), (4.0, 2.0, 0.0), goals[1], (40.0, 2.0, 0.0))
    assert beyond[-1].poses[-1, 0] > 9


@pytest.mark.parametrize("goals", [[GOAL], [(5.0, 3.0, 0.0), GOAL]])
def test_a_deadline_counts_down_over_replans_and_covers_every_leg(goals):
    instance = Instance({"planner": "spatial_network", "speed": 1.0, "deadline": 12.0})
    # The 8 m take 8 s, so a robot that stands still is too late after 4 s.
    codes = [tour(instance, costs(), START, *goals, seconds=t)[-1].code for t in (100, 103, 105)]
    assert codes == ["", "", "NO_VALID_PATH"]
    assert tour(instance, costs(), START, (9.0, 1.0, 0.0), seconds=106)[-1].code == ""


def test_a_former_waypoint_becomes_a_last_goal_with_its_own_yaw():
    instance, dock = Instance({"waypoint_heading": "any"}), (4.0, 3.0, 1.5)
    tour(instance, costs(), START, dock, GOAL)
    ask(instance, costs(), START, dock, seconds=101)
    assert ask(instance, costs(), START, dock, seconds=102).poses[-1, 2] == 1.5


def test_a_partial_tour_that_comes_back_to_the_robot_fails():
    instance, cells = Instance({"allow_partial": True}), costs((7, 0, 7.2, 6, 254))
    replies = tour(instance, cells, START, (4.0, 3.0, 0.0), (1.1, 3.0, 0.0), GOAL)
    assert [reply.code for reply in replies] == ["", "", "NO_VALID_PATH"]


def test_max_risk_holds_for_all_the_legs_together():
    instance, door = (
        Instance({"tracking_error": 0.06}),
        costs((5, 0, 5.1, 2.65, 254), (5, 3.35, 5.1, 6, 254)),
    )
    there, back = (
        float(r.status.values["collision_risk"]) for r in tour(instance, door, START, GOAL, START)
    )
    assert back == pytest.approx(2 * there, rel=0.2)
    instance.apply({"max_risk": 1.4 * there})
    assert [reply.code for reply in tour(instance, door, START, GOAL, START)] == [
        "",
        "NO_VALID_PATH",
    ]


def as_a_tour(instance, start, goals):
    """The library's path through the goals, by the plugin's own planner and on its last grid."""
    session = instance._session
    return plan_through(session.configured_planner(), session.grid, start, goals)


def test_a_later_leg_has_what_is_left_of_max_risk_as_in_a_tour():
    # Each wall has a near, narrow door and a far, wide one. Only one narrow door is affordable.
    walls = [(x, y0, x + 0.1, y1, 254) for x in (3, 7) for y0, y1 in ((0, 0.6), (1.4, 4), (5.6, 6))]
    instance = Instance({"tracking_error": 0.1, "risk_weight": 0.0})
    start, goals = (1.0, 1.0, 0.0), [(5.0, 1.0, 0.0), (9.0, 1.0, 0.0)]
    one_door = float(ask(instance, costs(*walls), start, goals[0]).status.values["collision_risk"])
    instance.apply({"max_risk": 1.5 * one_door})
    replies = tour(instance, costs(*walls), start, *goals)
    assert [reply.code for reply in replies] == ["", ""]
    assert [reply.poses[:, 1].max() > 4 for reply in replies] == [False, True]
    assert float(replies[1].status.values["collision_risk"]) <= 1.5 * one_door
    assert length(replies) == pytest.approx(as_a_tour(instance, start, goals).length, abs=1e-3)


def test_a_budget_is_shared_among_the_legs_as_in_a_tour():
    cells = costs(*((x, 1.5, x + 1, 4.5, 200) for x in (2, 4.5, 7)))
    instance = Instance({"planner": "spatial_network", "speed": 1.0, "deadline": 11.0})
    goals = [(3.8, 3.0, 0.0), (6.3, 3.0, 0.0), GOAL]
    instance.apply({"keep_route": False})
    for _ in range(3):  # Each repeat tells of more of the goals.
        replies = tour(instance, cells, START, *goals)
    legs = as_a_tour(instance, START, goals).legs
    assert [length([reply]) for reply in replies] == pytest.approx(
        [leg["length"] for leg in legs], abs=1e-3
    )


def test_a_later_leg_to_a_goal_off_the_grid_keeps_its_side_too():
    instance, sides = Instance({"allow_partial": True}), set()
    for step in range(4):
        lean = 0.05 * (-1) ** step
        cells = costs((5.5, 2.5 + lean, 6.5, 3.5 + lean, 254))
        replies = tour(instance, cells, START, (3.0, 3.0, 0.0), (40.0, 3.0, 0.0), seconds=step)
        sides.add(replies[1].poses[:, 1].mean() > 3)
    assert len(sides) == 1


@pytest.mark.parametrize("planner", MAIN_PLANNERS)
def test_a_failed_request_leaves_no_fields_for_the_garbage_collector(planner):
    instance, walled = Instance({"planner": planner}), costs((5, 0, 5.2, 6, 254))
    gc.disable()
    try:
        assert ask(instance, walled).code
        cost = weakref.ref(instance._session.configured_planner()._preparation._kept[0].arrays.cost)
        instance.apply({"cost_weight": 1.5})
        assert not ask(instance, costs()).code
        assert cost() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("footprint", [DISC, CART])
@pytest.mark.parametrize("planner", rp.PLANNER_NAMES)
def test_a_cleanup_frees_the_fields_at_once(planner, footprint):
    def terrains():
        return sum(isinstance(each, Terrain) for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before, instance = terrains(), Instance({"planner": planner, "tracking_error": 0.05})
        for cells in (costs((4, 2, 5, 4, 254)), costs((5, 0, 5.2, 6, 254)), costs()):
            ask(instance, cells, footprint=footprint)
            instance.drawings()
        instance.close()
        assert (terrains(), memory._spare) == (before, [])
    finally:
        gc.enable()


def test_an_instance_holds_itself_in_no_cycle():
    gc.disable()
    try:
        instance = Instance({})
        ask(instance, costs())
        kept = [weakref.ref(instance), weakref.ref(instance._session)]
        del instance
        assert [each() for each in kept] == [None, None]
    finally:
        gc.enable()


def test_a_trip_of_partial_paths_draws_one_warning():
    instance = Instance({"allow_partial": True})
    for step in range(10):
        assert ask(instance, costs(), START, (40.0 + step, 3.0, 0.0)).status.level == 1
    assert sum(level for level, _ in instance.take_log()) == 1


def test_a_failures_message_is_safe_as_a_format_for_printf():
    door = costs((5, 0, 5.1, 2.65, 254), (5, 3.35, 5.1, 6, 254))
    reply = ask(Instance({"tracking_error": 0.1, "max_risk": 0.001}), door)
    assert "percent" in reply.status.message
    assert "%" not in reply.status.message
