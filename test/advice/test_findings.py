"""Each fault gets its key and value for the distro, and a file that has taken them is clean."""

import itertools
import json

import numpy as np
import pytest

from robust_planner.advice.stack import DISTROS
from robust_planner.plugin.instance import Instance
from robust_planner.plugin.parameters import plugin_specs
from test.advice.nav2_files import (
    CAR,
    CART,
    CONTROLLER,
    DWB,
    FORKLIFT,
    GLOBAL,
    LOCAL,
    MPPI,
    NAVFN,
    OURS,
    PLANNER,
    RPP,
    SMOOTHER,
    changed,
    dotted,
    nodes,
    shimmed,
)

OMNI, REVERSING = OURS | {"allow_sideways": True}, OURS | {"allow_reverse": True}
ACKERMANN = MPPI | {
    "motion_model": "Ackermann",
    "AckermannConstraints.min_turning_r": 1.0,
    "PathAlignCritic.use_path_orientations": True,
}
BACKING = {"PathAlignCritic.use_path_orientations": True, "PreferForwardCritic.enabled": False}
BEFORE_LYRICAL = BACKING | {
    "motion_model": "Ackermann",
    "AckermannConstraints.min_turning_r": 0.8,
    "enforce_path_inversion": True,
}
HANDLER = {"PathHandler.enforce_path_inversion": True}


def following(values, **others):
    return {CONTROLLER: dotted("FollowPath", values) | others}


def planning(**values):
    return {PLANNER: dotted("GridBased", values)}


CASES = {
    "MPPI ignores a car's headings": (
        "jazzy",
        nodes(
            OURS | {"planner": "dubins", "turning_radius": 1.0},
            ACKERMANN | {"PathAlignCritic.use_path_orientations": False},
        ),
        following({"PathAlignCritic.use_path_orientations": True}),
    ),
    "MPPI for a forklift on Humble": (
        "humble",
        nodes(FORKLIFT, MPPI),
        following(BEFORE_LYRICAL | {"PathAngleCritic.forward_preference": False}),
    ),
    "MPPI for a forklift on Kilted": (
        "kilted",
        nodes(FORKLIFT, MPPI),
        following(BEFORE_LYRICAL | {"PathAngleCritic.mode": 2}),
    ),
    "MPPI for a forklift on Lyrical": (
        "lyrical",
        nodes(FORKLIFT, MPPI | {"enforce_path_inversion": True}),
        following(
            BACKING
            | {"PathAngleCritic.mode": 2, "motion_model": "ackermann"}
            | {"ackermann.plugin": "mppi::AckermannMotionModel", "ackermann.min_turning_r": 0.8},
            **HANDLER,
        ),
    ),
    "Jazzy's motion model on Lyrical": (
        "lyrical",
        nodes(NAVFN, MPPI | {"motion_model": "Omni"}),
        following({"Omni.plugin": "mppi::OmniMotionModel"}),
    ),
    "RPP for a forklift on Lyrical": (
        "lyrical",
        nodes(FORKLIFT, RPP),
        following({"use_rotate_to_heading": False, "allow_reversing": True}, **HANDLER),
    ),
    "a cart that reverses on Lyrical": (
        "lyrical",
        nodes(REVERSING, RPP | {"allow_reversing": True}, CART),
        {CONTROLLER: HANDLER | {"PathHandler.enforce_path_rotation": True}},
    ),
    "Humble's RPP can't both reverse and turn": (
        "humble",
        nodes(REVERSING, RPP | {"allow_reversing": True}),
        planning(allow_reverse=False),
    ),
    "DWB in reverse": ("jazzy", nodes(REVERSING, DWB), following({"min_vel_x": -0.26})),
    "DWB for a car": ("jazzy", nodes(CAR, DWB), following(RPP | {"use_rotate_to_heading": False})),
    "a shim for a car": (
        "jazzy",
        nodes(CAR, shimmed(RPP | {"use_rotate_to_heading": False}, "jazzy")),
        following({"angular_dist_threshold": 3.2}),
    ),
    "Lyrical's shim nests its controller": (
        "lyrical",
        nodes(REVERSING, shimmed(RPP, "lyrical")),
        following(
            {"use_path_orientations": True, "primary_controller.allow_reversing": True}, **HANDLER
        ),
    ),
    "only the controller knows that it is a car": (
        "jazzy",
        nodes(NAVFN, ACKERMANN | {"vx_min": 0.0}),
        planning(turn_in_place=False, turning_radius=1.0, allow_reverse=False),
    ),
    "the planner turns too tightly": ("jazzy", nodes(CAR, ACKERMANN), planning(turning_radius=1.0)),
    "MPPI for a cart": (
        "jazzy",
        nodes(NAVFN, MPPI, CART),
        following({"CostCritic.consider_footprint": True}),
    ),
    "MPPI considers a footprint that is not there": (
        "jazzy",
        nodes(NAVFN, MPPI | {"CostCritic.consider_footprint": True}),
        following({"CostCritic.consider_footprint": False}),
    ),
    "nothing slides": (
        "jazzy",
        nodes(
            OMNI,
            MPPI,
            changes={
                CONTROLLER: {"min_y_velocity_threshold": 0.5},
                SMOOTHER: {"max_velocity": [0.4, 0.0, 1.0], "min_velocity": [-0.4, -0.1, -1.0]},
            },
        ),
        following({"motion_model": "Omni"}, min_y_velocity_threshold=0.001)
        | {
            SMOOTHER: {
                "max_velocity": [0.4, 0.4, 1.0],
                "max_accel": [2.5, 2.5, 3.2],
                "max_decel": [-2.5, -2.5, -3.2],
            }
        },
    ),
    "DWB stops short of the goal checker": (
        "humble",
        nodes(NAVFN, DWB, changes={CONTROLLER: {"goal_checker.xy_goal_tolerance": 0.1}}),
        following({"xy_goal_tolerance": 0.1}),
    ),
    "a radius is left in one costmap": (
        "jazzy",
        nodes(changes={GLOBAL: {"footprint": CART}}),
        {LOCAL: {"footprint": CART}},
    ),
    "the controller pads more": (
        "jazzy",
        nodes(changes={LOCAL: {"footprint_padding": 0.1}}),
        {GLOBAL: {"footprint_padding": 0.1}},
    ),
    "no inflation": (
        "jazzy",
        nodes(changes={LOCAL: {"plugins": ["voxels"]}}),
        {
            LOCAL: {
                "plugins": ["voxels", "inflation_layer"],
                "inflation_layer.plugin": "nav2_costmap_2d::InflationLayer",
            }
        },
    ),
    "too little inflation": (
        "jazzy",
        nodes(changes={GLOBAL: {"inflation_layer.inflation_radius": 0.2}}),
        {GLOBAL: {"inflation_layer.inflation_radius": 0.53}},
    ),
    "MPPI needs inflation out to the corners": (
        "humble",
        nodes(
            NAVFN,
            MPPI | {"CostCritic.consider_footprint": True},
            CART,
            {each: {"inflation_layer.inflation_radius": 0.55} for each in (GLOBAL, LOCAL)},
        ),
        {LOCAL: {"inflation_layer.inflation_radius": 0.9}},
    ),
    "the window is too small": (
        "jazzy",
        nodes(changes={LOCAL: {"width": 1}}),
        {LOCAL: {"width": 4}},
    ),
    "a value that the plugin refuses": (
        "jazzy",
        nodes(OURS | {"keep_side": "middle"}),
        planning(keep_side="none"),
    ),
    "a slip of the keys": (
        "jazzy",
        nodes(OURS | {"planner": "hybrid_aster", "allow_unknown": "flase"}),
        planning(planner="hybrid_astar", allow_unknown=False),
    ),
    "whole numbers in a list of speeds": (
        "jazzy",
        nodes(
            REVERSING,
            RPP | {"allow_reversing": True},
            changes={SMOOTHER: {"min_velocity": [-1, 0, -2]}},
        ),
        {SMOOTHER: {"min_velocity": [-1.0, 0.0, -2.0]}},
    ),
    "partial paths on Lyrical": (
        "lyrical",
        nodes(OURS | {"allow_partial": True}),
        planning(partial_stop_distance=5.0),
    ),
}


@pytest.mark.parametrize(("distro", "given", "findings"), CASES.values(), ids=CASES)
def test_a_fault_gets_its_keys_and_values(checked, distro, given, findings):
    report = checked(given, "--distro", distro)
    assert (report.status, report.findings) == (1, findings)
    assert checked(changed(given, findings), "--distro", distro).status == 0


@pytest.mark.parametrize("distro", DISTROS)
@pytest.mark.parametrize("controller", [RPP, MPPI, DWB], ids=["rpp", "mppi", "dwb"])
def test_a_round_robot_with_usual_settings_is_clean(checked, distro, controller):
    report = checked(nodes(NAVFN, controller), "--distro", distro)
    assert (report.status, report.findings, report.block) == (0, {}, OURS)
    assert "vcdp for a disc of radius 0.23 m" in report.words


@pytest.mark.parametrize("distro", DISTROS)
def test_any_file_is_clean_once_it_has_its_findings_and_its_block(checked, distro):
    rng, faulty = np.random.default_rng(DISTROS.index(distro)), 0
    forklift = "[[1.1, 0.35], [1.1, -0.35], [-0.3, -0.35], [-0.3, 0.35]]"
    sizes = [
        {"footprint": CART},
        {"footprint": forklift, "footprint_padding": 0.05},
        {"robot_radius": 0.8, "inflation_layer.enabled": False},
        {"plugins": ["inflation_layer"]},
    ]
    planners = NAVFN, CAR, FORKLIFT, OMNI, REVERSING
    controllers = RPP, RPP | {"use_rotate_to_heading": False}, DWB, MPPI, ACKERMANN
    for planner, controller in itertools.product(planners, controllers):
        changes = {GLOBAL: rng.choice(sizes), LOCAL: rng.choice(sizes)}
        changes[SMOOTHER] = {"min_velocity": [0.0, 0.0, -1.0]}
        changes[CONTROLLER] = {"goal_checker.yaw_goal_tolerance": float(rng.choice([0.05, 6.3]))}
        plugin = shimmed(controller, distro) if rng.random() < 0.3 else controller
        given = nodes(planner, plugin, changes=changes)
        report = checked(given, "--distro", distro)
        faulty += report.status == 1
        mended = changed(given, report.findings)
        for each in mended, mended | planning(**report.block):
            again = checked(each, "--distro", distro)
            assert (again.status, again.findings, again.block) == (0, {}, report.block), given
    assert faulty >= 20


@pytest.mark.parametrize(
    "old",
    [
        NAVFN | {"tolerance": 0.1, "allow_unknown": False},
        CAR | {"cost_penalty": 2.5, "goal_heading_mode": "BIDIRECTIONAL", "back_out_distance": 5.0},
        FORKLIFT | {"reverse_penalty": 0.5, "max_planning_time": 4.0},
        {"plugin": "nav2_smac_planner::SmacPlannerLattice", "lattice_filepath": "omni.json"},
    ],
)
def test_the_block_means_to_the_plugin_what_the_old_one_does(checked, tmp_path, old):
    lattice = {"lattice_metadata": {"motion_model": "omni", "turning_radius": 1.0}}
    (tmp_path / "omni.json").write_text(json.dumps(lattice))
    block = checked(nodes(old, MPPI)).block
    assert block.keys() <= {"plugin", *plugin_specs()}
    assert Instance(block).declarations() == Instance(old | OURS).declarations()


def test_it_says_when_the_plugin_line_alone_would_lose_the_robot(checked):
    assert "Paste the whole block" in checked(nodes({"plugin": CAR["plugin"]})).words
    assert "Paste the whole block" not in checked(nodes(CAR)).words


def test_it_says_what_it_leaves_unchecked_or_ignored(checked):
    changes = {CONTROLLER: {"controller_plugins": ["Dock", "FollowPath"]}}
    report = checked(nodes(OURS | {"safety_wieght": 2.0}, {"plugin": "teb::Teb"}, changes=changes))
    assert report.status == 0
    for words in "only FollowPath is checked", "teb::Teb, which is not", "mean 'safety_weight'":
        assert words in report.words


def test_of_two_footprints_that_cross_neither_is_cut_down(checked):
    shapely = pytest.importorskip("shapely")
    broad, long = shapely.box(-0.3, -0.4, 0.3, 0.4), shapely.box(-0.5, -0.2, 0.5, 0.2)
    outlines = [str(np.array(each.exterior.coords)[:-1].tolist()) for each in (broad, long)]
    changes = {GLOBAL: {"footprint": outlines[0]}, LOCAL: {"footprint": outlines[1]}}
    findings = checked(nodes(changes=changes)).findings
    for costmap in GLOBAL, LOCAL:
        assert shapely.Polygon(json.loads(findings[costmap]["footprint"])).covers(broad | long)


def test_a_list_within_a_list_of_names_is_refused(checked):
    assert checked(nodes(changes={GLOBAL: {"plugins": [["static_layer"]]}})).status == 2
