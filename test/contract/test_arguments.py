"""Bad arguments get an InputError that names them, and leave the planner usable."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.parameters import specs
from robust_planner.registry import all_specs, planner_class
from test import worlds
from test.contract.cases import checked_plan, every_planner, make

GRID = rp.Grid(worlds.floor(40, 60))
START, GOAL = (0.6, 1.0, 0.0), (2.4, 1.0, 0.0)


@every_planner
@pytest.mark.parametrize(
    "pose", [(np.nan, 1, 0), (1, np.inf, 0), (1, 1, np.nan), (1,), (1, 1, 1, 1), "12", None]
)
def test_a_bad_pose(name, pose):
    planner = make(name)
    with pytest.raises(rp.InputError, match="start"):
        planner.plan(GRID, pose, GOAL)
    with pytest.raises(rp.InputError, match="goal"):
        planner.plan(GRID, START, pose)
    checked_plan(planner, GRID, START, GOAL)


def test_an_array_is_not_a_grid():
    with pytest.raises(rp.InputError, match="must be a Grid"):
        make("vcdp").plan(GRID.data, START, GOAL)


@every_planner
def test_a_robot_of_too_many_cells(name):
    with pytest.raises(rp.InputError, match="limit"):
        make(name, robot_radius=14, width=28).prepare(GRID)


@every_planner
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (2, 2)])
def test_a_grid_too_small_for_the_robot(name, shape):
    with pytest.raises(rp.PlanningError, match="start"):
        make(name).plan(rp.Grid(np.zeros(shape)), (0.01, 0.01), (0.04, 0.03))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("vdcp", {}, "did you mean 'vcdp'"),
        ("vcdp", {"robot_raduis": 0.2}, "did you mean 'robot_radius'"),
        ("vcdp", {"robot_radius": -1}, "robot_radius must be at least 0 m"),
        ("vcdp", {"robot_radius": float("nan")}, "finite"),
        ("vcdp", {"robot_radius": True}, "a number"),
        ("vcdp", {"allow_unknown": "perhaps"}, "true or false"),
        ("vcdp", {"gates": 2.5}, "whole number"),
        ("vcdp", {"turning_radius": -1}, "turning_radius"),
        ("flow_cut", {"width": 0.3}, "width"),
    ],
)
def test_a_bad_parameter(name, options, message):
    with pytest.raises(rp.InputError, match=message):
        rp.make_planner(name, **options)


def test_values_are_coerced():
    settings = rp.make_planner("VCDP", time_limit=1, gates=12.0, robot_radius="5e-2").parameters
    assert [repr(settings.time_limit), repr(settings.gates)] == ["1.0", "12"]
    assert settings.robot_radius == 0.05


@every_planner
def test_each_parameter_has_one_definition_and_a_range(name):
    for spec in specs(planner_class(name).Parameters).values():
        assert spec == all_specs()[spec.name]
        assert spec.help
        if spec.type in (int, float):
            assert spec.low <= spec.default <= spec.high
