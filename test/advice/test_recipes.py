"""The recipes and Nav2's own file are clean, and the drives benchmark drives what it says."""

import itertools
import os
from pathlib import Path

import numpy as np
import pytest

from benchmarks.drives.sampling import GAP_METRES, LEAST_METRES, sampled_trips
from benchmarks.drives.setups import before_and_after, read_setups
from benchmarks.drives.world import World
from robust_planner.advice.stack import DISTROS
from robust_planner.maps import FOLDER
from robust_planner.plugin.instance import Instance
from test.advice.nav2_files import OURS, RECIPES, ROOT, check, nodes

SETUPS = {(each.robot, each.controller, each.planner): each for each in read_setups()}


@pytest.mark.parametrize("distro", DISTROS)
@pytest.mark.parametrize("recipe", RECIPES, ids=lambda file: file.stem)
def test_a_recipe_is_clean(recipe, distro):
    report = check(recipe, "--distro", distro)
    assert (report.status, report.findings) == (0, {})
    assert "Note" not in report.output


def test_the_installed_stock_file_is_clean():
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    files = [Path(prefix, "share/nav2_bringup/params/nav2_params.yaml") for prefix in prefixes]
    if not (installed := [file for file in files if file.is_file()]):
        pytest.skip("nav2_bringup is not installed")
    assert check(installed[0]).status == 0


@pytest.mark.parametrize("robot", ["car", "forklift"])
def test_a_recipe_is_smacs_block_with_only_the_plugin_changed(robot):
    ours, smac = (SETUPS[robot, "rpp", each].planner_parameters for each in ("ours", "hybrid"))
    assert Instance(ours).declarations() == Instance(smac | OURS).declarations()


@pytest.mark.parametrize("robot", ["car", "forklift"])
def test_the_benchmarks_mppi_for_a_robot_that_steers_is_clean(checked, robot):
    setup = SETUPS[robot, "mppi", "ours"]
    given = nodes(
        setup.planner_parameters,
        setup.controller_parameters,
        "[[0.3, 0.2], [0.3, -0.2], [-0.3, 0.0]]",
    )
    assert checked(given).status == 0


@pytest.mark.parametrize("robot", ["cart", "car", "forklift"])
def test_a_naive_file_is_driven_by_its_real_robot_before_and_after(robot):
    given, corrected = before_and_after(ROOT / f"benchmarks/drives/config/naive/{robot}.yaml")
    recipe = SETUPS[robot, "rpp", "ours"]
    assert given.body == corrected.body == recipe.body
    assert corrected.controller_parameters == recipe.controller_parameters
    assert given.parameters_by_node() != corrected.parameters_by_node()


def test_the_benchmarks_trips_repeat_and_keep_their_gap():
    world, body = World(FOLDER / "stockroom.yaml"), SETUPS["car", "rpp", "ours"].body
    first, again = (np.array([*itertools.islice(sampled_trips(world, body, 1), 4)]) for _ in "12")
    assert first.shape == (4, 2, 3)
    assert np.array_equal(first, again)
    assert np.hypot(*(first[:, 0] - first[:, 1]).T[:2]).min() >= LEAST_METRES - 0.01
    gaps = [world.gaps(body, pose[None])[0] for pose in first.reshape(-1, 3)]
    assert min(gaps) >= GAP_METRES - world.resolution
