import re
from pathlib import Path

import pytest

import robust_planner as rp
from robust_planner.files import load_parameters
from robust_planner.session.settings import all_settings, footprint_radius
from test.files.saving import every_way_of_saving

VALUES = {"planner": "dubins", "robot_radius": 0.05, "allow_unknown": True}
LINES = "planner: dubins\nrobot_radius: 0.05\nallow_unknown: true\n"


def section(node, lines=LINES):
    return f"{node}:\n  ros__parameters:\n" + re.sub(r"(?m)^(?=.)", "    ", lines)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "params.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_parameters(path, all_settings())

    return read


@every_way_of_saving
@pytest.mark.parametrize("text", [LINES, section("robust_planner")], ids=["plain", "ros"])
def test_however_it_is_saved(read, encode, text):
    assert read(encode(text)) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "Planner: DUBINS\nRobot-Radius: 5e-2\nALLOW_UNKNOWN: Yes",
        "planner: 'dubins'\nrobot_radius: \"0.05\"\nallow_unknown: 1",
        "planner: dubins\nrobot_radius: 0,05\nallow_unknown: on",
        '{"planner": "dubins", "robot_radius": 0.05, "allow_unknown": true}',
        f"---\n{LINES}...\n",
        section("/**"),
        section("/robot1/robust_planner"),
        section("renamed_node"),
        section("robust_planner", f"{LINES}use_sim_time: true\n"),
        section("robust_planner").replace("    ", "\t"),
        section("amcl", "robot_radius: 9\nalpha1: 0.2\n") + section("robust_planner"),
        section("robust_planner") + section("/**", "robot_radius: 9\nframe_rate: 3\n"),
        "robot1:\n" + re.sub(r"(?m)^(?=.)", "  ", section("robust_planner")),
    ],
)
def test_however_it_is_laid_out(read, text):
    assert read(text) == VALUES


def test_text_stays_text(read):
    assert read("robot_base_frame: no\nmap_topic: 007") == {
        "robot_base_frame": "no",
        "map_topic": "007",
    }


def test_a_footprint_needs_no_quotes(read):
    assert footprint_radius(read("footprint: [[3, 4], [0, -1], [-1, 0]]")["footprint"]) == 5


def test_the_shipped_files_load():
    files = list((Path(__file__).parents[2] / "config").glob("*.yaml"))
    assert files
    assert all(load_parameters(file, all_settings()) for file in files)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("robot_raduis: 0.3", "did you mean 'robot_radius'?"),
        ("planner: dubbins", "did you mean 'dubins'?"),
        (section("/**", "robot_raduis: 1\n") + section("amcl", "a: 1\n"), "'robot_radius'?"),
        ("robot_radius: -1", "robot_radius must be at least 0 m"),
        ("robot_radius: .nan", "robot_radius must be a number"),
        ("robot_radius:", "robot_radius must be a number"),
        ("time_limit: 1,500", "time_limit: '1,500' is ambiguous"),
        ("width: 1\nWidth: 2", "'width' is given twice"),
        ("width: 1\nwidth: 2", "line 2: 'width' is given twice"),
        ("robot_radius 0.4\nwidth: 1", "line 1: write 'robot_radius: value'"),
        ("robot_radius:0.4\nwidth: 1", "line 1: write 'robot_radius: value'"),
        ("robot_radius = 0.4", "line 1: write 'robot_radius: value'"),
        (section("/**") + "width: 2", "'width' is outside every section"),
        (section("/**") + "robust_planner:\n  width: 2", "'width' is outside every section"),
        (section("/**") + "  width: 2", "'width' stands beside ros__parameters"),
        (
            section("/**") + section("robust_planner").replace("__", "_"),
            "did you mean 'ros__parameters'?",
        ),
        (section("amcl") + section("map_server"), "no section for robust_planner"),
        (
            section("a/robust_planner") + section("b/robust_planner", "width: 1\n"),
            "have different parameters",
        ),
        ("width: 1\n---\nwidth: 2", "2 YAML documents"),
        ("width: [1\nplanner: vcdp", "line 2: not valid YAML"),
        ("# nothing\n", "the file is empty"),
    ],
)
def test_the_message_names_the_cause(read, text, cause):
    with pytest.raises(rp.InputError, match=f"params.yaml: .*{re.escape(cause)}"):
        read(text)


def test_yaml_runs_no_code(read, tmp_path):
    with pytest.raises(rp.InputError, match="is not allowed"):
        read(f"planner: !!python/object/apply:os.mkdir ['{tmp_path}/made']")
    assert not (tmp_path / "made").exists()
