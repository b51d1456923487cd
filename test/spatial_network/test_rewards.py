"""Spare budget is spent on rewards, however they are given."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree

import robust_planner as rp
from robust_planner.methods.spatial_network.rewards import Rewards
from test import oracle, worlds
from test.contract.cases import checked_plan, make

START, GOAL, PATCH = (1.0, 2.0, 0.0), (11.0, 2.0, 0.0), (6.0, 5.0)
HALL = rp.Grid(worlds.floor(160, 240), kind="occupancy")


def disc(centre=PATCH, radius=0.6, frame=HALL):
    points = frame.to_world(np.indices(frame.shape)[::-1].transpose(1, 2, 0) + 0.5)
    return 100 * (np.linalg.norm(points - centre, axis=2) < radius)


def planned(rewards, grid=HALL, **options):
    planner = make("spatial_network", **{"reward_map": rewards, "max_steps": 16} | options)
    return checked_plan(planner, grid, START, GOAL)


def nearest(plan, point=PATCH):
    return np.linalg.norm(plan.poses[:, :2] - point, axis=1).min()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("radius", [0.1, 0.6, 1.5])
def test_a_patch_is_passed_through_smoothly(seed, radius):
    plan = planned(disc(radius=radius), seed=seed)
    inside = np.linalg.norm(oracle.samples(plan.poses, 0.002) - PATCH, axis=1) < radius
    assert inside.any()
    assert plan.details["reward"] == pytest.approx(inside.mean() * plan.length, rel=0.1, abs=0.1)
    assert plan.details["reward"] > radius
    assert oracle.angle_between(plan.poses[1:-1, 2], plan.poses[:-2, 2]).max() < 0.6


@pytest.mark.parametrize("metres", np.linspace(11.35, 11.8, 6))
def test_a_patch_that_the_budget_barely_reaches_is_still_visited(metres):
    plan = planned(disc(), max_steps=12, max_step=metres / 12)
    assert nearest(plan) < 0.6
    assert plan.length <= metres + 1e-9


@pytest.mark.parametrize(
    ("rewards", "options"),
    [
        (disc(), {"max_steps": 11, "max_step": 0.97}),
        (disc(), {"reward_weight": 0}),
        (disc(), {"distance_weight": 1000}),
        (0 * disc(), {}),
        (rp.Grid(disc(), origin=(500, 0, 0)), {}),
    ],
)
def test_a_reward_that_is_out_of_reach_or_not_worth_it_bends_nothing(rewards, options):
    assert planned(rewards, **options).length == pytest.approx(10)


def test_rewards_in_other_rooms_are_visited_as_far_as_the_budget_goes():
    data = worlds.floor(160, 240)
    data[70:73] = data[70:, 120:123] = 100
    data[70:73, 30:55] = data[70:73, 190:215] = 0
    grid, poor, rich = rp.Grid(data, kind="occupancy"), (4, 6), (8, 6)
    rewards = disc(poor) // 2 + disc(rich)
    visits = [
        [nearest(plan, patch) < 0.6 for patch in (poor, rich)]
        for plan in (planned(rewards, grid, max_steps=steps) for steps in (12, 20, 40))
    ]
    assert visits == [[False, False], [False, True], [True, True]]


def test_a_grid_of_rewards_has_its_own_place_and_resolution():
    frame = rp.Grid(worlds.floor(30, 30), 0.2, (5.0, 1.0, 0.6))
    assert nearest(planned(rp.Grid(disc(frame=frame), 0.2, frame.origin))) < 0.4


def test_arrays_and_files_give_the_same_plan(tmp_path):
    np.save(tmp_path / "rewards.npy", disc())
    Image.fromarray(np.where(disc(), 0, 254).astype(np.uint8)[::-1]).save(tmp_path / "rewards.png")
    (tmp_path / "rewards.yaml").write_text(
        "image: rewards.png\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    expected = planned(disc()).poses
    files = tmp_path / "rewards.npy", str(tmp_path / "rewards.yaml")
    for rewards in disc() > 0, disc() / 100, disc().tolist(), rp.Grid(disc()), *files:
        np.testing.assert_array_equal(planned(rewards).poses, expected)


def test_new_rewards_keep_the_prepared_map():
    planner = make("spatial_network", max_steps=16, reward_map=disc())
    terrain = planner.terrain(HALL)
    assert nearest(planner.plan(HALL, START, GOAL)) < 0.6
    planner.parameters = replace(planner.parameters, reward_map=disc((3, 5)))
    assert nearest(planner.plan(HALL, START, GOAL), (3, 5)) < 0.6
    assert planner.terrain(HALL) is terrain
    assert pickle.loads(pickle.dumps(planner.parameters)) == planner.parameters


@pytest.mark.parametrize(
    ("rewards", "message"),
    [
        (np.zeros((3, 3)), "shape"),
        (np.zeros(3), "2D"),
        (7, "2D"),
        ([[1], [1, 2]], "differ"),
        (np.full((160, 240), 101), "100"),
        (np.full((160, 240), np.nan), "nan"),
        ("missing.yaml", "missing.yaml"),
        ("missing.npy", "missing.npy"),
    ],
)
def test_bad_rewards_are_named(rewards, message):
    with pytest.raises(rp.InputError, match=f"reward_map.*{message}"):
        planned(rewards)


@pytest.mark.parametrize("content", [b"", b"not an array", b"\x93NUMPY\x01\x00\x40\x00{'descr"])
def test_a_damaged_array_file_is_named(tmp_path, content):
    (tmp_path / "bad.npy").write_bytes(content)
    with pytest.raises(rp.InputError, match=r"bad\.npy"):
        planned(tmp_path / "bad.npy")


def sharpest_curvature(plan):
    points = oracle.samples(plan.poses, 0.01)[::20]
    chords = np.diff(points[:, 0] + 1j * points[:, 1])
    return (abs(np.angle(chords[1:] / chords[:-1])) / abs(chords[:-1]))[:-1].max()


def swept_area(plan, rewards, width=0.8):
    """The rewarded area within half a lane of the path, in square metres."""
    centres = HALL.to_world(np.argwhere(rewards)[:, ::-1] + 0.5)
    gaps = cKDTree(oracle.samples(plan.poses, 0.02)).query(centres)[0]
    return (gaps < width / 2).sum() * HALL.resolution**2


@pytest.mark.parametrize("seed", range(6))
def test_a_large_patch_is_swept_in_gentle_lanes_that_do_not_overlap(seed):
    rng = np.random.default_rng(seed)
    rewards = disc(rng.uniform((4, 3), (8, 5)), 1.6) | disc(rng.uniform((4, 3), (8, 5)), 2.2)
    plan = planned(rewards, max_steps=int(rng.integers(22, 60)), seed=seed)
    area = swept_area(plan, rewards)
    assert sharpest_curvature(plan) < 2.5
    assert area > 0.45 * np.count_nonzero(rewards) * HALL.resolution**2
    assert plan.details["reward"] * 0.8 <= 1.25 * area


def test_a_patch_that_is_used_up_leaves_the_rest_of_the_budget_unspent():
    assert planned(disc(radius=1), max_steps=1000).length < 20


def test_a_place_earns_once_and_a_richer_pass_earns_the_difference():
    values = np.zeros((60, 200), int)
    values[:10], values[10:] = 40, 100
    grid = rp.Grid(values)
    rewards = Rewards(grid, grid, 16, np.empty((0, 2)))

    def there_and_back(y):
        line = np.array([(0, 5), (150, 5), (150, y), (0, y)], float)
        return rewards.earned(line) - rewards.earned(line[:3])

    assert rewards.earned(np.array([(0, 5), (150, 5.0)])) == pytest.approx(0.4 * 150)
    assert there_and_back(5) == pytest.approx(0, abs=1)
    assert there_and_back(15) == pytest.approx(0.6 * (150 - 16), rel=0.05)  # After the turn.
    assert there_and_back(35) == pytest.approx(150, rel=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"reward_spacing": 1e-6},
        {"reward_spacing": 1e6},
        {"reward_weight": 1e6, "distance_weight": 0},
        {"max_steps": 0, "deadline": 1e9, "speed": 1e6},
        {"primary_paths": 1},
    ],
)
def test_the_ends_of_the_parameters_ranges_still_earn_the_reward(options):
    assert planned(disc(), **options).details["reward"] > 0.5
