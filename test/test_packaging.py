import configparser
import importlib
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree as ET

import pytest

import robust_planner

ROOT = Path(__file__).parents[1]
MANIFEST = ET.parse(ROOT / "package.xml")
SETUP = configparser.ConfigParser()
SETUP.read(ROOT / "setup.cfg")

# Followed through each distro's released package.xml files, none of these leads to a simulator or
# to RViz. Before adding a name, look at `apt-cache depends --recurse` of it on each distro.
HEADLESS = """
    ament_cmake ament_cmake_pytest ament_cmake_python ament_index_python launch launch_ros pluginlib
    rclcpp rclcpp_components rclcpp_lifecycle rclpy ros2launch rosidl_default_generators
    nav2_core nav2_costmap_2d nav2_msgs nav2_navfn_planner nav2_planner
    action_msgs bond builtin_interfaces composition_interfaces diagnostic_msgs geometry_msgs
    lifecycle_msgs map_msgs nav_msgs rcl_interfaces rosgraph_msgs sensor_msgs std_msgs tf2_msgs
    visualization_msgs
    cython3 python3-dev python3-matplotlib python3-numpy python3-pil python3-pytest python3-scipy
    python3-setuptools python3-tqdm python3-yaml
"""


def test_pip_and_colcon_are_told_the_same():
    for key in ("name", "description", "license"):
        assert MANIFEST.findtext(key) == SETUP["metadata"][key]
    assert MANIFEST.findtext("version") == robust_planner.__version__


def test_an_install_has_the_manifests_version_and_every_file_of_config(tmp_path):
    pytest.importorskip("setuptools")
    source, prefix = tmp_path / "source", tmp_path / "prefix"
    without_kernels = shutil.ignore_patterns("*.pyx", "*.so", "__pycache__")
    for name in ("robust_planner", "config", "resource"):
        shutil.copytree(ROOT / name, source / name, ignore=without_kernels)
    for name in ("setup.py", "setup.cfg", "README.md"):
        shutil.copy(ROOT / name, source)
    raised = ET.parse(ROOT / "package.xml")
    raised.find("version").text = "7.8.9"
    raised.write(source / "package.xml")
    (source / "config/a/b").mkdir(parents=True)
    (source / "config/a/b/deep.yaml").touch()

    def run(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=source, text=True).strip()

    def files_in(folder):
        return {each.relative_to(folder) for each in folder.rglob("*")}

    run("setup.py", "-q", "build_py", "-d", prefix / "lib", "install_data", "-d", prefix)
    assert run("setup.py", "--version") == "7.8.9"
    read = "import runpy, sys; print(runpy.run_path(sys.argv[1])['__version__'])"
    assert run("-c", read, prefix / "lib/robust_planner/_version.py") == "7.8.9"
    assert files_in(prefix / "share/robust_planner/config") == files_in(source / "config")


def test_each_script_names_a_function():
    scripts = SETUP["options.entry_points"]["console_scripts"].strip().splitlines()
    assert len(scripts) == 2
    for script in scripts:
        module, function = script.split(" = ")[1].split(":")
        assert callable(getattr(importlib.import_module(module), function))


def test_rosdep_brings_no_simulator_or_desktop_to_a_robot():
    needed = {each.text for each in MANIFEST.iter() if each.tag.endswith("depend")}
    assert needed <= set(HEADLESS.split())
