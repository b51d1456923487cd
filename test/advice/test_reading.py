"""A file is read as ROS reads it, and one that can't be read gets status 2 and the cause."""

import pytest

from test.advice.nav2_files import CART, CONTROLLER, GLOBAL, LOCAL, MPPI, nodes, text_of

SERVERS = """
planner_server: {ros__parameters: {planner_plugins: [Mine], Mine: {tolerance: 2e-1}}}
controller_server: {ros__parameters: {FollowPath.plugin: "dwb_core::DWBLocalPlanner"}}
"""
PLAIN = f"""{SERVERS}
global_costmap: {{global_costmap: {{ros__parameters: {{robot_radius: 0.3}}}}}}
local_costmap: {{local_costmap: {{ros__parameters: {{robot_radius: 0.3}}}}}}
"""


def nested(key, text):
    return f"{key}:" + text.replace("\n", "\n  ") + "\n"


SPELLINGS = {
    "plain": PLAIN,
    "one wildcard for both costmaps": SERVERS + "/**: {ros__parameters: {robot_radius: 0.3}}",
    "a later section wins": "/**: {ros__parameters: {robot_radius: 0.9}}" + PLAIN,
    "a later line wins": PLAIN.replace("robot_radius", "robot_radius: 0.9, robot_radius"),
    "under a wildcard": nested("/**", PLAIN),
    "under a namespace": nested("/site/robot1", PLAIN),
    "a substitution's default": PLAIN.replace("0.3", "$(var radius 0.3)"),
    "a placeholder that is not read": PLAIN.replace("0.3", "0.3, global_frame: <ns>/map"),
    "Windows": ("\N{ZERO WIDTH NO-BREAK SPACE}" + PLAIN.replace("\n", "\r\n")).encode(),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_gives_the_same_robot(checked, text):
    report = checked(text)
    assert (report.status, report.block["goal_tolerance"]) == (0, 0.2)
    assert "a disc of radius 0.31 m" in report.words
    assert "Mine:" in report.words


def test_a_namespace_chooses_among_robots(checked):
    text = nested("small", PLAIN) + nested("large", PLAIN.replace("0.3", "0.4"))
    assert "/small and /large" in checked(text).errors
    assert "radius 0.41 m" in checked(text, "--namespace", "large").words


def test_substitutions_are_filled_in(checked, tmp_path, monkeypatch):
    share = tmp_path / "share" / "lattices"
    share.mkdir(parents=True)
    (share / "car.json").write_text(
        '{"lattice_metadata": {"motion_model": "ackermann", "turning_radius": 1.5}}'
    )
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("KIND", "car")
    text = PLAIN.replace("0.3", "$(var radius)").replace(
        "tolerance: 2e-1", "lattice_filepath: $(find-pkg-share lattices)/$(env KIND).json"
    )
    words = checked(text, "--arg", "radius:=0.4").words
    assert "radius 0.41 m with its padding, which steers with a turning radius of 1.5 m" in words


def test_a_value_of_the_wrong_type_is_a_finding(checked):
    changes = {LOCAL: {"width": 3.0, "inflation_layer.inflation_radius": 1}}
    text = text_of(nodes(footprint=CART, changes=changes)).replace(f"'{CART}'", CART, 1)
    findings = checked(text).findings
    assert findings[GLOBAL] == {"footprint": CART}
    assert sorted(map(repr, findings[LOCAL].values())) == ["1.0", "3"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (PLAIN + "\tkey: 1", "line 7: not valid YAML"),
        (PLAIN.encode() + b"# Gr\xf6\xdfe", "only UTF-8"),
        (SERVERS + "global_costmap: {ros__parameters: {width: 3}}", "and then 'global_costmap:'"),
        (PLAIN.replace("0.3", "$(var radius)"), "robot_radius is '$(var radius)'"),
        (PLAIN.replace("0.3", "wide"), "robot_radius must be a number"),
        (PLAIN.replace("robot_radius: 0.3", "footprint: '[[1, 2]]'"), "three or more corners"),
        (PLAIN.replace("[Mine]", "3"), "planner_plugins must be a list"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_unreadable_file_gets_its_cause(checked, content, cause):
    report = checked(content)
    assert (report.status, report.output) == (2, "")
    assert cause in report.errors
    assert "nav2.yaml" in report.errors


def test_the_distro_is_the_flag_or_the_sourced_one_or_a_guess(checked, monkeypatch):
    lyrical = nodes(controller=MPPI, changes={CONTROLLER: {"path_handler_plugins": ["Handler"]}})
    assert "for Lyrical" in checked(lyrical).words
    monkeypatch.setenv("ROS_DISTRO", "kilted")
    assert "for Kilted" in checked(lyrical).words
    assert "for Humble" in checked(lyrical, "--distro", "Humble").words
