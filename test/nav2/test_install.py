"""What colcon has installed."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree as ET

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def prefix(nav2):
    from ament_index_python.packages import get_package_prefix

    return Path(get_package_prefix("robust_planner"))


def test_the_library_and_the_program_have_the_manifests_version(prefix, tmp_path):
    def output(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    version = ET.parse(ROOT / "package.xml").findtext("version")
    assert (
        output(sys.executable, "-c", "import robust_planner as r; print(r.__version__)") == version
    )
    assert output(prefix / "bin/robust-planner", "--version") == f"robust-planner {version}"


def test_every_shipped_file_is_where_ros_looks(prefix):
    patterns = "behavior_trees/*.xml", "config/**/*.*", "launch/*.py"
    files = [each.relative_to(ROOT) for pattern in patterns for each in ROOT.glob(pattern)]
    assert Path("config/nav2.yaml") in files
    assert [each for each in files if not (prefix / "share/robust_planner" / each).exists()] == []
