"""A robot in real Gazebo drives the node's paths. Run it with `make test-gazebo`."""

import math

import numpy as np
import pytest

from test import oracle, worlds
from test.contract.cases import main_planners
from test.gazebo import world
from test.gazebo.simulator import installed_root
from test.ros.conftest import generated  # noqa: F401

needs_gazebo = pytest.mark.skipif(not installed_root(), reason="run by make test-gazebo")


@pytest.fixture
def drive(generated):  # noqa: F811
    from test.gazebo.drive import drive

    return lambda planner, **options: drive(installed_root(), generated, planner, **options)


def assert_arrived_untouched(journey):
    assert journey.contacts == 0
    assert journey.arrived
    assert math.dist(journey.driven[-1, :2], journey.goal[:2]) < 0.1
    assert oracle.angle_between(journey.driven[-1, 2], journey.goal[2]) < 0.2
    assert oracle.clearance_along(journey.grid, journey.driven).min() > world.BODY_RADIUS


def test_the_blocks_cover_the_obstacles_once_and_nothing_else():
    mask = worlds.clutter(np.random.default_rng(3), 60, 80, most=30) == 100
    covered = np.zeros(mask.shape, int)
    for block in world.rectangles(mask):
        covered[block] += 1
    assert mask.any()
    assert np.array_equal(covered, mask)


@needs_gazebo
@main_planners
def test_the_robot_arrives_with_no_contact(drive, name):
    journey = drive(name)
    assert_arrived_untouched(journey)
    assert len(journey.paths) == 1


@needs_gazebo
@main_planners
def test_the_node_replans_round_a_box_that_appears(drive, name):
    journey = drive(name, box=True)
    assert_arrived_untouched(journey)
    blocked, replanned = journey.paths
    assert oracle.clearance_along(journey.grid, blocked).min() == 0
    assert oracle.clearance_along(journey.grid, replanned).min() > world.BODY_RADIUS


@needs_gazebo
def test_without_replanning_the_bumper_feels_the_box(drive):
    journey = drive("vcdp", box=True, replan=False)
    assert journey.contacts > 0
    assert not journey.arrived
    [gap] = oracle.clearance(journey.grid, journey.driven[-1:])
    assert gap == pytest.approx(world.BODY_RADIUS, abs=0.02)
