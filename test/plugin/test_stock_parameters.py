"""A user changes the `plugin` line, and leaves the old planner's parameters behind."""

import json

import pytest

from robust_planner.plugin import Instance
from robust_planner.session.stock_planners import carried_over
from test.plugin.test_instance import declared

SMAC_TUNING = {
    "analytic_expansion_max_length": 3.0,
    "change_penalty": 0.0,
    "downsample_costmap": False,
    "max_iterations": 1000,
    "non_straight_penalty": 1.2,
    "smoother.tolerance": 1e-10,
    "smoother.w_smooth": 0.3,
}


def warnings(given):
    return [text for level, text in Instance(given).take_log() if level]


@pytest.fixture
def lattice(tmp_path):
    metadata = {"motion_model": "diff", "turning_radius": 0.9, "num_of_headings": 32}
    (file := tmp_path / "lattice.json").write_text(json.dumps({"lattice_metadata": metadata}))
    return {"lattice_filepath": str(file)}


def test_all_that_is_ignored_draws_one_line_with_advice_only_for_a_slip():
    [line] = warnings(SMAC_TUNING | {"cost_penalty": 2.0, "safety_wieght": 2})
    assert all(name in line for name in SMAC_TUNING)
    assert "cost_penalty" not in line
    assert line.count("did you mean") == line.count("did you mean 'safety_weight'") == 1


@pytest.mark.parametrize(
    ("name", "given", "taken"),
    [
        ("reverse_penalty", 0.3, 1),
        ("reverse_penalty", 200, 100),
        ("minimum_turning_radius", 0, 0.01),
    ],
)
def test_a_value_that_only_smac_takes_becomes_the_nearest_of_ours(name, given, taken):
    assert declared(Instance({name: given}))[name] == taken
    assert [name in line for line in warnings({name: given})] == [True]
    assert taken in carried_over({"plugin": "SmacPlannerHybrid", name: given}).values()


@pytest.mark.parametrize(
    ("given", "planner", "turns"),
    [
        ({"minimum_turning_radius": 0.9, "use_astar": False}, "dubins", False),
        ({"angle_quantization_bins": 64}, "dubins", False),
        (SMAC_TUNING, "dubins", False),
        ({"rotation_penalty": 3.0, "change_penalty": 0.1}, "hybrid_astar", False),
        ({"max_iterations": 1000, "smoother.w_smooth": 0.3}, "vcdp", True),
        (SMAC_TUNING | {"cost_travel_multiplier": 2.0}, "vcdp", True),
        (SMAC_TUNING | {"motion_model_for_search": "MOORE"}, "vcdp", True),
        ({"reverse_penalty": 3.0}, "vcdp", True),
    ],
)
def test_the_names_tell_whether_the_robot_steers(given, planner, turns):
    values = declared(Instance(given))
    assert (values["planner"], values["turn_in_place"]) == (planner, turns)
    assert declared(Instance(given | values)) == values


def test_only_a_car_pays_more_for_a_cusp_and_the_users_own_price_counts():
    car = {"motion_model_for_search": "REEDS_SHEPP"}
    prices = [
        declared(Instance(each))["cusp_penalty"] for each in ({}, car, car | {"cusp_penalty": 0.5})
    ]
    assert prices == [1.0, 3.0, 0.5]


def test_an_omnidirectional_lattice_file_lets_the_robot_slide(lattice, tmp_path):
    metadata = {"motion_model": "omni", "turning_radius": 0.5}
    (file := tmp_path / "omni.json").write_text(json.dumps({"lattice_metadata": metadata}))
    omni = {"lattice_filepath": str(file)}
    assert declared(Instance(omni))["allow_sideways"]
    assert carried_over(omni)["allow_sideways"]
    for other in lattice, omni | {"allow_sideways": False}, omni | {"turn_in_place": False}:
        assert not declared(Instance(other))["allow_sideways"]


def test_a_lattice_files_radius_outranks_a_leftover_but_not_our_own_name(lattice):
    def radius(given):
        return declared(Instance(given | {"minimum_turning_radius": 0.2}))["turning_radius"]

    assert radius(lattice) == 0.9
    assert radius(lattice | {"turning_radius": 1.5}) == 1.5
    assert radius({"lattice_filepath": ""}) == 0.2
    hybrid = {"plugin": "nav2_smac_planner::SmacPlannerHybrid", "minimum_turning_radius": 0.2}
    assert carried_over(hybrid | lattice)["turning_radius"] == 0.2


@pytest.mark.parametrize("name", ["cost_penalty", "cost_travel_multiplier", "w_traversal_cost"])
def test_each_planners_weight_of_soft_costs_counts(name):
    assert declared(Instance({name: 7}))["cost_weight"] == 7
    assert declared(Instance({name: 7, "cost_weight": 1}))["cost_weight"] == 1
    assert carried_over({name: 1e6})["cost_weight"] == 1000


def test_a_quarter_turn_on_the_spot_costs_what_it_did(lattice):
    values = declared(Instance(lattice | {"rotation_penalty": 10.0}))
    assert values["cusp_penalty"] == pytest.approx(10 * 8 * 0.05)


def test_smac_could_read_the_heading_mode_that_we_leave_declared():
    assert declared(Instance({"goal_heading": "either"}))["goal_heading_mode"] == "BIDIRECTIONAL"
