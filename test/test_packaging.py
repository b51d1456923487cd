import configparser
import importlib
from pathlib import Path
from xml.etree import ElementTree as ET

ROOT = Path(__file__).parents[1]
MANIFEST = ET.parse(ROOT / "package.xml")
SETUP = configparser.ConfigParser()
SETUP.read(ROOT / "setup.cfg")


def test_pip_and_colcon_are_told_the_same():
    for key in ("name", "version", "description", "license"):
        assert MANIFEST.findtext(key) == SETUP["metadata"][key]


def test_each_script_names_a_function():
    scripts = SETUP["options.entry_points"]["console_scripts"].strip().splitlines()
    assert len(scripts) == 2
    for script in scripts:
        module, function = script.split(" = ")[1].split(":")
        assert callable(getattr(importlib.import_module(module), function))


def test_rosdep_brings_no_simulator_or_desktop_to_a_robot():
    needed = {each.text for each in MANIFEST.iter() if each.tag.endswith("depend")}
    assert not needed & {"nav2_bringup", "navigation2", "rviz2"}
